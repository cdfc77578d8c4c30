"""Rebuild what is not stored, from a result and the AnnData that holds it: its samples, and their expression."""
