"""Sum cells into samples."""
