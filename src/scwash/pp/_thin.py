"""Add a known signal to real counts."""

from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from numpy.typing import ArrayLike

from .._inputs._anndata._matrix import check_adata, load, loaded, source
from .._inputs._anndata._obs import as_floats, column, is_number, observations
from .._inputs._request import check_rng
from .._inputs._request._checks import check_pull
from .._inputs._values._genes import per_gene
from .._inputs._values._scale import not_counts, read_scale
from .._memory import require_memory
from .._messages import InputError, arg, slot
from .._names import check_key
from ..stats._simulate import _thin
from ..stats._types import Floats, Seed


def thin(
    adata: AnnData,
    *,
    group: str | None = None,
    share: float = 0.1,
    effect_sd: float = 0.8,
    effects: ArrayLike | None = None,
    mock_confounding: float | None = None,
    layer: str | None = None,
    key_added: str = "group",
    rng: Seed = 0,
) -> AnnData:
    """Make an experiment with a known truth from real counts, by binomial thinning.

    The samples are split in two, and reads are dropped at random from one half or the other of each chosen gene. The
    data keep their own noise and hidden factors. Fractional counts are rounded.

    Parameters
    ----------
    adata
        Counts, samples by genes. It is not changed.
    group
        A column of `obs` with two levels, or with numbers, to use in place of a new split. Its real effects remain.
    share
        The share of genes that get an effect.
    effect_sd
        The SD of those effects, which are normal, in log2.
    effects
        Each gene's log2 effect, in place of `share` and `effect_sd`.
    mock_confounding
        From 0 to 1: the correlation of the leading hidden factor with the score that splits the samples. At 0, the
        default, the split is random.
    layer
        Where the counts are: a layer, or ``'raw'`` for `adata.raw`. Default: `X`.
    key_added
        The new column of `obs`, with levels ``a`` and ``b``.
    rng
        A seed or generator.

    Returns
    -------
    A new AnnData with the thinned counts in `X`, and the effects of ``b`` against ``a`` in ``var["true_effect"]``.

    Examples
    --------
    >>> import scwash as sw
    >>> spiked = sw.pp.thin(sw.datasets.geuvadis()[:20], mock_confounding=0.8)
    >>> sw.tl.mouthwash(spiked, "group")
    >>> called = spiked.varm["mouthwash"]["qvalue"] <= 0.05
    >>> bool((spiked.var["true_effect"][called] == 0).mean() < 0.1)
    True
    """
    check_adata(adata)
    pull = check_pull(mock_confounding)
    _thin.check_signal(share, effect_sd)
    generator = check_rng(rng)
    matrix, layer = source(adata, layer)
    counts = load(matrix)
    if read_scale(adata, counts, layer, "auto", summed=False).values != "counts":
        raise not_counts(adata, layer, "holds log or scaled values, and only counts can be thinned")
    require_memory(40 * counts.size, f"Thinning {counts.size:,} counts", "Take fewer observations or genes.")

    obs = observations(adata).copy()
    if group is not None:
        if pull:
            given = arg("mock_confounding")
            raise InputError(f"{given} shapes a new split of the samples, so it cannot be used with {arg('group')}.")
        x = _existing(obs, group)
    else:
        if check_key(key_added) in obs:
            raise InputError(
                f"{slot('obs')} already has {key_added!r}. Pass it as {arg('group')}, or choose another "
                f"{arg('key_added')}."
            )
        factor = _thin.leading_factor(counts, np.ones((adata.n_obs, 1))) if pull else np.zeros(adata.n_obs)
        x = (_thin.confounded_score(factor, pull, generator).argsort().argsort() >= adata.n_obs / 2) * 1.0
        obs[key_added] = pd.Categorical.from_codes(x.astype(int), ["a", "b"])

    drawn = effects is None
    truth = _thin.draw_effects(adata.n_vars, share, effect_sd, generator) if drawn else _given(effects, adata.var_names)
    return AnnData(_thin.thin(counts, x, truth, generator), obs=obs, var=loaded(adata.var).assign(true_effect=truth))


def _given(effects: Any, genes: pd.Index) -> Floats:
    values = per_gene(pd.Series(effects), genes, arg("effects"), "a number") if np.ndim(effects) == 1 else None
    if values is None or not is_number(values) or not np.isfinite(as_floats(values)).all():
        raise InputError(f"{arg('effects')} must be {len(genes):,} finite numbers, one for each gene.")
    return as_floats(values)


def _existing(obs: pd.DataFrame, group: str) -> Floats:
    values = column(obs, group, arg("group"))
    if values.hasnans:
        raise InputError(f"{group!r} has {values.isna().sum()} missing values. Leave those samples out first.")
    if is_number(values):
        return values.to_numpy()
    values = values.cat.remove_unused_categories()
    if len(values.cat.categories) != 2:
        raise InputError(f"{arg('group')} must have two levels, and {group!r} has {len(values.cat.categories)}.")
    return values.cat.codes.to_numpy(float)
