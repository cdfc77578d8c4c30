"""Parameter descriptions that the methods on arrays share."""

from .._docs import documented

_DESIGN = """design
    Samples by covariates, of full rank, the intercept included.
contrasts
    Weights over the design's columns: one vector, or a row for each contrast."""
_SIZE_FACTORS = """size_factors
    What to divide each sample's counts by, in place of the estimate from the counts. Only their ratios matter."""
_ARRAYS = f"""y
    Samples by genes, dense or sparse, all finite.
{_DESIGN}
values
    Whether `y` holds counts, is on a log scale already, or holds unlogged intensities. MOUTHWASH, BACKWASH and OLS fit
    around NaN in the last two, and zeros in the last. A gene whose values cannot tell of a contrast gets NaN.
{_SIZE_FACTORS}"""
CALIBRATION = """calibration
    Rescale the standard errors by the median size of the statistics, or by their mean square over the controls."""
CONFOUNDING = """confounding
    From 0 to 1: the largest share of the tested variable that a hidden batch may explain. Pass 0 if
    groups were randomised or batches balanced. Default: that of `options`, which is 0.65, or 1 for the paper's."""
FDR = """fdr
    Shrink the estimates with ASH, or turn the p-values into Storey's or Benjamini and Hochberg's q-values."""
N_FACTORS = "n_factors\n    The number of hidden factors, zero allowed, or ``'auto'``."
OPTIONS = "options\n    The settings. Default: ``Options()``."
CLASSICAL_OPTIONS = "options\n    The settings. Default: ``Options.paper(normalize=True, likelihood='t')``."
RNG = "rng\n    A seed or generator. With the same seed, the same call gives the same result."
_EXAMPLE = """Examples
--------
>>> import numpy as np, scwash as sw
>>> adata = sw.datasets.geuvadis()
>>> design = np.column_stack([np.ones(85), adata.obs["sex"] == "male"])"""

doc = documented(
    arrays=_ARRAYS,
    design=_DESIGN,
    size_factors=_SIZE_FACTORS,
    blocks="blocks\n    A label for each sample, such as its person. Each block gets a random intercept.",
    confounding=CONFOUNDING,
    n_factors=N_FACTORS,
    controls="controls\n    A boolean for each gene: true for those known not to change.",
    calibration=CALIBRATION,
    fdr=FDR,
    options=OPTIONS,
    classical=CLASSICAL_OPTIONS,
    rng=RNG,
    example=_EXAMPLE,
    returns="Returns\n-------\nA :class:`Fit` for each contrast.",
)
