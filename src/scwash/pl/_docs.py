"""Docstring passages that the plots share."""

from .._docs import documented
from ..get._docs import PASSAGES

doc = documented(
    **PASSAGES,
    threshold="""threshold
    A gene is called at an s-value of this or less; or at a q-value, in a fit with ``fdr='bh'`` or ``'qvalue'``.""",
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
    figure="Returns\n-------\nThe figure.",
    close=""">>> import matplotlib.pyplot as plt
>>> plt.close()""",
)
