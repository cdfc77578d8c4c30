"""A file to cells of text, and cells to values. Nothing here knows a gene from a sample."""
