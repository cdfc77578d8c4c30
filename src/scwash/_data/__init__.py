"""AnnData to arrays, and results back to AnnData."""
