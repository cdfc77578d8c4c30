"""Sharing evidence among the fits of a call."""

from collections.abc import Sequence
from statistics import fmean

import numpy as np
from anndata import AnnData

from .._inputs._anndata._matrix import loaded
from .._messages import InputError, arg, warn
from .._names import listed
from .._results._format import SHARE
from .._results._load import StoredFit
from .._results._select import design_correlation, shared_together, stored_fits
from .._results._shared_layout import Shared, shared_output
from .._results._write import check_destination, store
from .._words._summary import announce
from ..stats._share._errors import Known
from ..stats._share._fit import Sharing, share_accounts
from ..stats._shrink._noise import Noise
from ..stats._types import Floats
from ._docs import doc


@doc
def share(adata: AnnData, key: str | None = "mouthwash", *, key_added: str = "shared") -> None:
    """Borrow strength across cell types, so that rare ones find more and "not called" is less often bad luck.

    It learns from all genes which types tend to respond together, and then judges each gene in each type in the light
    of the others. The types are the levels of `within`, taken for one contrast at a time. Without `within`, strength is
    shared across the contrasts. The separate fits are left as they are. See :doc:`/single_cell`.

    Parameters
    ----------
    adata
        An object that holds several fits from one call. Its values are not read again.
    key
        The `key_added` of that call, which may be of any method.
    key_added
        The key of the results. Every getter and plot takes it, and :func:`scwash.get.anywhere`,
        :func:`scwash.get.specific` and :func:`scwash.get.sharing` need it.

    $writes

    $example
    >>> adata.obs["fifth"] = list("abcde") * 17
    >>> sw.tl.mouthwash(adata, "sex", within="fifth")
    >>> sw.tl.share(adata)
    >>> fits = adata.uns["shared"]["fits"]
    >>> bool(fits["calls"].sum() > fits["separate_calls"].sum())
    True
    """
    fits = stored_fits(adata, key)
    _check_source(fits, key_added)
    check_destination(adata, key_added)
    across = "group" if len({fit.info["group"] for fit in fits}) > 1 else "contrast"
    sets = shared_together(fits, across)
    _advise(fits, sets)
    shared = [Shared(members, _shrink(members, across)) for members in sets]

    source = fits[0]
    params = {**source.params, "source": source.key, "source_method": source.record["method"], "across": across}
    params["options"] = {**source.params["options"], "prior": "normal"}  # the family of the stored priors
    store(adata, key_added, SHARE, params, shared_output(adata, key_added, shared))
    announce(adata, key_added)


def _check_source(fits: Sequence[StoredFit], key_added: str) -> None:
    key, record = fits[0].key, fits[0].record
    if record["method"] == SHARE:
        raise InputError(f"{key!r} is shared already. Pass the separate fits as `key`: {record['params']['source']!r}.")
    if key_added == key:
        raise InputError(
            f"Sharing under the key {key!r} would overwrite the separate fits. Choose another {arg('key_added')}."
        )
    if len(fits) == 1:
        why, fix = "", f"name the cell types or tissues as {arg('within')}"
        if len(loaded(record["fits"])) > 1:
            why, fix = ", as the rest were skipped", "merge the rarest types"
        raise InputError(
            f"Sharing needs two fits or more, and {key!r} has one{why}. Use it as it is, or {fix} and fit again."
        )
    if empty := [fit.label for fit in fits if not (fit.table["status"] == "tested").any()]:
        raise InputError(f"None of the genes tested in {listed(empty)} is left in adata. Share first, and then slice.")


def _advise(fits: Sequence[StoredFit], sets: Sequence[Sequence[StoredFit]]) -> None:
    if not all(fit.is_whole for fit in fits):
        warn(
            "Genes were removed from adata after the fit. Sharing learns from the genes that do not change too, so if "
            "the rest were chosen by their results or variance, the error rates are wrong. Share first, and then slice."
        )
    if alone := [members[0].label for members in sets if len(members) == 1]:
        warn(f"No other group has a fit of the same contrast as {listed(alone)}. Read these as separate fits.")


def _shrink(fits: list[StoredFit], across: str) -> Sharing:
    tables = [fit.table for fit in fits]
    estimate, se, sd = (
        np.array([table[name] for table in tables], float).T for name in ("estimate", "estimate_se", "effect_sd")
    )
    if fits[0].params.get("controls") is not None:
        # Controls were held at zero: they have no posterior spread, in a fit where other genes have some.
        estimate[((sd == 0) & (sd > 0).any(0)).any(1)] = np.nan
    df = [max(fit.info["df"], 1) for fit in fits]
    for column, table in enumerate(tables):
        if "df" in table:  # a gene with gaps has fewer degrees of freedom than its fit
            se[:, column] *= Noise(df[column]).widening(table["stat"].to_numpy(), table["df"].to_numpy())
    real, xi = (np.nan_to_num([fit.info.get(name, 0) for fit in fits]) for name in ("real_probability", "xi"))
    accounts, doubt = [(estimate.copy(), se.copy(), _known(fits, across, real, xi))], {}
    for column, fit in enumerate(fits):
        # An estimate leans to the likelier account. The real one is shared too, with the chance that this is wrong.
        for weight, values, errors, _, inflation in fit.accounts[1:]:
            estimate[:, column], se[:, column] = np.where(np.isnan(estimate[:, column]), np.nan, values), errors
            real[column], xi[column], doubt[column] = 1, inflation, min(weight, 1 - weight)
    if doubt:
        accounts.append((estimate, se, _known(fits, across, real, xi)))
    typical = fmean(doubt.values() or [0])
    return share_accounts(accounts, df, np.array([doubt.get(column, typical) for column in range(len(fits))]))


def _known(fits: list[StoredFit], across: str, real: Floats, xi: Floats) -> Known:
    """Gather what the separate fits say of their errors.

    Where a fit kept a broad difference as real, its typical gene shows that and not error. An inflation ξ is error,
    but only fits of the same donors are known to have it in common. Others may yet have donors in common that were
    never named, and what those add lies within the residual noise, which is 1/ξ of the variance.
    """
    error, noise = (np.sqrt(np.outer(share, share)) for share in (1 - real, 1 / np.fmax(xi, 1)))
    if across == "contrast":
        design = design_correlation(fits)
        return Known(design, credible=error, in_step=design)
    donors = [_donors(fit) for fit in fits]
    same = np.array([[not one.isdisjoint(other) for other in donors] for one in donors])
    return Known(np.eye(len(fits)), credible=error * np.where(same, 1, noise), in_step=np.where(same, 1, error))


def _donors(fit: StoredFit) -> set[object]:
    """Return a fit's donors, if its call named them."""
    samples, obs, block = fit.samples, fit.adata.obs, fit.params.get("block")
    if "sample" in samples:
        return set(samples["sample"])
    return set(obs.loc[obs.index.isin(samples.index), block]) if block in obs else set()
