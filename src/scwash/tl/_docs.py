"""Parameter descriptions that the functions on AnnData share."""

from .._docs import documented
from ..stats._docs import CALIBRATION, CLASSICAL_OPTIONS, CONFOUNDING, FDR, N_FACTORS, OPTIONS, RNG

_DESIGN = """adata
    Samples, or cells, by genes. It may be backed or lazy.
test
    A column of `obs`. For numbers the slope is tested, and for labels each level against `reference`. With `design`,
    also one of the design's columns, or a mapping from names to contrasts: vectors, or mappings over its columns.
reference
    The baseline level. Default: the first category, else the first in sorted order.
covariates
    Columns of `obs` to adjust for. The intercept is always there.
design
    In place of `covariates`: a formulaic formula, or a design matrix indexed like `obs`.
layer
    Where the values are. Default: `X`."""
_VALUES = """values
    Whether those are counts or log values. ``'auto'`` decides from the data, and logs and stores its choice."""
_SUBSETS = """sample
    The column that names replicates, such as donors. Cells are first summed by it, by `within` and by a `test` of
    labels. Sums of fewer than 10 cells are left out.
within
    A column with a separate analysis for each level, such as cell type.
mask
    The genes to analyse, in place of the expression filter: a column of `var`, booleans or names."""
_WRITES = """Notes
-----
Results are written to `adata`, as :doc:`/storage` describes. Read them with :func:`scwash.get.results`."""
_EXAMPLE = """Examples
--------
>>> import scwash as sw
>>> adata = sw.datasets.geuvadis()"""

doc = documented(
    data=f"{_DESIGN}\n{_VALUES}\n{_SUBSETS}",
    count_data=f"{_DESIGN}\n{_SUBSETS}",
    controls="controls\n    Genes known not to change, in the same forms as `mask`.",
    n_factors=N_FACTORS,
    confounding=CONFOUNDING,
    calibration=CALIBRATION,
    fdr=FDR,
    options=OPTIONS,
    classical=CLASSICAL_OPTIONS,
    key_added="key_added\n    The key of the results. Default: the function's name.",
    rng=RNG,
    example=_EXAMPLE,
    writes=_WRITES,
)
