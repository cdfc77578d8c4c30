"""Matrices with missing values: the usual model, N(0, σ²Σ), restricted to the samples that each gene has."""
