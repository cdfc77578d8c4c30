"""The sample sheet, and its join to the counts."""
