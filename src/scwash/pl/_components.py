"""The samples' principal components, for their plot and for the HTML report."""

import numpy as np

from ..stats._types import Floats
from ._obs import Stages

_GENES = 500  # as in DESeq2's plotPCA


def principal_components(y: Floats) -> tuple[Floats, Floats]:
    """Return the samples' scores on the first two components, and the share of the variance that each holds."""
    centred = np.nan_to_num(y - np.nanmean(y, axis=0))  # a gap adds nothing, so well-measured genes are preferred
    u, d, _ = np.linalg.svd(centred[:, np.argsort(-centred.var(0))[:_GENES]], full_matrices=False)
    scores, shares = np.zeros((len(y), 2)), np.zeros(2)
    scores[:, : len(d)], shares[: len(d)] = (u * d)[:, :2], d[:2] ** 2 / (d @ d or 1)
    return scores, shares


def samples_caption(stages: Stages) -> str:
    return (
        f"Principal components of the {_GENES} most variable genes. A noisy sample gets a low weight. {stages.removed} "
        "The tested difference stays, so groups that part only afterwards are no proof of an effect."
    )
