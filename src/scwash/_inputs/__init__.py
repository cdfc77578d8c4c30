"""From an AnnData and a request to arrays. Start at `_read.py`, which calls the rest in order.

Each part imports only from those above it:

_request/    What was asked for, checked without data.
_anndata/    Matrices and columns, however they are stored.
_pooling/    Cells summed into samples.
_values/     What the numbers are, and which genes can be tested.
_design/     The design matrix and its contrasts.
_samples.py  Which rows make each sample, and which samples each analysis.
_repeats.py  Warnings of samples that are not independent.
_copies.py   A warning of one library in two rows.
_dataset.py  What was read, and the arrays of each analysis.

`_estimates.py` reads another tool's estimates instead, and `_stand_in.py` describes a design to mock studies.
"""
