"""Parameter descriptions that the methods on arrays share."""

from .._docs import documented

ARRAYS = """y
    Samples by genes, dense or sparse, all finite.
design
    Samples by covariates, of full rank, the intercept included.
contrasts
    Weights over the design's columns: one vector, or a row for each contrast.
values
    Whether `y` holds counts or is on a log scale already."""

doc = documented(
    arrays=ARRAYS,
    n_factors="n_factors\n    The number of hidden factors, zero allowed, or ``'auto'``.",
    controls="controls\n    A boolean for each gene: true for those known not to change.",
    fdr="fdr\n    Shrink the estimates with ASH, or turn p-values into Storey's or Benjamini and Hochberg's q-values.",
    options="options\n    The settings. Default: ``Options()``.",
    classical="options\n    The settings. Default: ``Options.paper(normalize=True, likelihood='t')``.",
    rng="rng\n    A seed or generator, for permutations and subsamples.",
    returns="Returns\n-------\nA :class:`Fit` for each contrast.",
)
