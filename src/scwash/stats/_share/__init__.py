"""Shrink several fits of the same genes together. `docs/sharing.md` has the mathematics."""
