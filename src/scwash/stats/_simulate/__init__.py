"""Thinning and mock studies, whose truth is known."""
