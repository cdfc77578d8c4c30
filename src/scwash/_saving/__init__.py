"""Saving what was computed: each file whole or not at all."""
