"""From columns of `obs` to a design matrix and its contrasts."""
