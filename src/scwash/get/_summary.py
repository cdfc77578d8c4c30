"""A result in plain words."""

from anndata import AnnData

from .._words._summary import Summary, summarise
from ..stats._calls import THRESHOLD
from ._docs import doc


@doc
def summary(
    adata: AnnData,
    key: str | None = None,
    *,
    group: object = None,
    contrast: object = None,
    threshold: float = THRESHOLD,
    min_effect: float = 0,
) -> Summary:
    """Say what was compared with what, which samples and genes were used, and what came out.

    It describes fits, shared or not, and also comparisons and calibrations. A few of its lines follow each fit in a
    notebook or terminal; ``sw.settings.summary = False`` silences them.

    Parameters
    ----------
    $fits
    threshold
        The share of errors to allow among the genes that are called. A comparison keeps its own.
    min_effect
        Count the genes whose effect exceeds this log2 fold change, as :func:`results` does.

    Returns
    -------
    Text to print, which a notebook shows with tables. Its `table` holds the numbers, a row for each fit.

    Examples
    --------
    $fitted
    >>> print(sw.get.summary(adata))  # doctest: +ELLIPSIS
    MOUTHWASH of sex: male against female. Up means higher in male.
    85 samples were used. ...
    """
    return summarise(adata, key, group=group, contrast=contrast, threshold=threshold, min_effect=min_effect)
