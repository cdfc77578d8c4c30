"""What the getters of a shared result have in common."""

import pandas as pd
from anndata import AnnData

from .._inputs._anndata._matrix import check_adata
from .._messages import InputError, MissingNameError
from .._results._format import SHARE, is_record
from .._results._load import StoredFit
from .._results._select import shared_together, stored_fits


def shared_fits(adata: AnnData, key: str | None, contrast: object = None) -> list[StoredFit]:
    """Return the fits under `key`, where the default stands for the only shared result if there is one."""
    check_adata(adata)
    keys = [name for name, record in adata.uns.items() if is_record(record) and record.get("method") == SHARE]
    if not keys:
        raise MissingNameError("adata.uns has no shared results. Run sw.tl.share first.")
    if key is None or key == "shared":
        key = keys[0] if len(keys) == 1 else "shared"
    fits = stored_fits(adata, key, None, contrast)
    if fits[0].key not in keys:
        raise InputError(f"{fits[0].key!r} holds separate fits. Pass the shared result as `key`: {keys[0]!r}.")
    return fits


def shared_sets(adata: AnnData, key: str | None, contrast: object) -> tuple[str, list[list[StoredFit]]]:
    """Return what was shared across, "group" or "contrast", and the sets of fits that were shrunk together."""
    fits = shared_fits(adata, key, contrast)
    across = str(fits[0].params["across"])
    if across == "contrast" and contrast is not None:
        raise InputError(
            f"{fits[0].key!r} is shared across its contrasts, so this covers them all. Leave `contrast` out."
        )
    return across, shared_together(fits, across)


def scores(fit: StoredFit) -> pd.Series:
    """Return the signed evidence to hand to other tools. A shared fit's `stat` has nothing of the sharing."""
    table = fit.table
    if fit.record["method"] != SHARE:
        return table["stat"]
    return table["effect"] / table["effect_sd"].replace(0, 1)  # a gene with no spread is held at zero
