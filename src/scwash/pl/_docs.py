"""Docstring passages that the plots share."""

from .._docs import documented
from ..get._docs import PASSAGES, SHARED_PASSAGES

doc = documented(
    **PASSAGES,
    **SHARED_PASSAGES,
    threshold="""threshold
    The share of errors to allow among the genes that are called, as in :func:`scwash.get.results`.""",
    min_effect="""min_effect
    Call only the genes whose effect is surely beyond this log2 fold change, up or down.""",
    shrunk="""shrunk
    Whether to draw the shrunken `effect`, or the `estimate` before shrinkage. The calls are the same. Default: the
    former, unless no gene is called, since shrinkage then leaves nothing to see.""",
    grid="""ax
    Where to draw a single fit. Default: a new figure.

Returns
-------
The axes; or with several fits, a figure with a panel for each.""",
    genes="""genes
    How many of the most certain genes to show, or their names.""",
    labels="""labels
    How many of the most certain calls to name, or the genes to name. A name that finds no room is left out.""",
    color="""color
    A column of `obs` to colour the samples by. Numbers are averaged over a sample's cells. Default: the tested one.""",
    ax="""ax
    Where to draw. Default: a new figure.

Returns
-------
The axes.""",
    remove="""remove : bool | str | Sequence[str] | None
    Columns of `obs` whose effects to take out with the hidden factors, as in :func:`scwash.get.adjusted`: `True` for
    the fit's covariates and `block`, `False` for none, and `None` for the former where they can be removed.""",
    compared=f"""{PASSAGES["adata"]}
key
    The `key_added` of that call. Default: ``'compare'`` if it is there, else the only comparison.
{PASSAGES["which"]}""",
    example=f"Examples\n--------\n{PASSAGES['fitted']}",
    types=""">>> import anndata as ad, numpy as np, scwash as sw
>>> counts = sw.datasets.geuvadis()[:, :2000]
>>> rng = np.random.default_rng(0)
>>> common, myeloid = rng.normal(size=(2, 2000)) * (rng.random((2, 2000)) < 0.05)
>>> effects = {"T": common, "NK": common, "monocyte": common + myeloid, "DC": common + myeloid}
>>> made = {name: sw.pp.thin(counts[k::4], effects=effects[name]) for k, name in enumerate(effects)}
>>> adata = ad.concat(made, label="cell_type", merge="same")  # four mock cell types
>>> sw.tl.mouthwash(adata, "group", within="cell_type")""",
    figure="Returns\n-------\nThe figure.",
    close=""">>> import matplotlib.pyplot as plt
>>> plt.close()""",
)
