"""The design matrix and its contrasts. Start at `_build.py`, which puts them together from the rest.

_obs_columns.py   The columns that a request reads.
_from_formula.py  A formula's columns.
_contrasts.py     Levels against a reference, and weights that the user gives.
_effects.py       The contrasts for a formula's variable or term.
_matrix.py        The design, and the part of it that an analysis can use.
_aliasing.py      What can be estimated.
_blocks.py        Whether there are enough people for a random intercept.
"""
