"""Reach the matrices and columns of an AnnData, however they are stored."""
