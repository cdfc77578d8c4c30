"""Parameter descriptions that the functions on AnnData share."""

from .._docs import documented
from ..stats._docs import CALIBRATION, CLASSICAL_OPTIONS, CONFOUNDING, FDR, N_FACTORS, OPTIONS, RNG

_DESIGN = """adata
    Samples, or cells, by genes. It may be backed or lazy.
test
    A column of `obs`. For numbers the slope is tested, and for labels each level against `reference`. With `design`,
    also a term, such as ``"a:b"``, for a fit of each of its columns; one such column; or a mapping from names to
    contrasts, which are vectors or mappings over the columns. See :doc:`/designs`.
reference
    The baseline level, or ``'rest'`` for the mean of the other levels. Default: the first category, else the first in
    sorted order.
covariates
    Columns of `obs` to adjust for. The intercept is always there.
design
    In place of `covariates`: a formulaic formula, or a design matrix indexed like `obs`.
block
    The column that names people or animals who gave several samples. Each gets a random intercept, as with
    ``(1 | person)`` in `design`. Only MOUTHWASH, BACKWASH and OLS can fit it.
layer
    Where the values are: a layer, or ``'raw'`` for `adata.raw`. Default: `X`."""
_VALUES = """values
    Whether those are counts, log values, or intensities: positive, unlogged measurements in which zero or NaN means
    not seen. ``'auto'`` decides from the data, and logs and stores its choice. For gaps, see :doc:`/proteins`."""
_SUBSETS = """lengths
    A layer or `obsm` entry with each gene's effective length in each sample, as pytximport writes. A change of
    length then does not pass for a change of expression.
size_factors
    A column of `obs` to divide the counts by, in place of the estimate from the counts.
sample
    The column that names replicates, such as donors. Cells are first summed by it, by `within` and by a `test` of
    labels.
within
    A column with a separate analysis for each level, such as cell type.
min_cells
    Sums of fewer cells are left out. Default: 10, unless no sum has that many.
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
