"""Read columns of `obs` as numbers or as labels."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd
from anndata import AnnData

from ..._messages import InputError, arg, logger, slot, warn
from ..._names import listed, require
from ...stats._types import Bools, Floats
from ._matrix import loaded

WIDEST = 1e50
"""Numbers in a design stay within this factor of 1, so that products of their squares stay finite."""

_MISSING_AS_TEXT = ("", "nan", "NaN", "<NA>", "NaT")  # what `astype(str)` and blank cells leave behind
_INDIVIDUAL = "donor|patient|subject|individual|participant|person|volunteer|animal|mouse|mice"
_INDIVIDUAL += r"|(^|[\W_])(subj|indiv|ind|pid|rat)|(^|cell[\W_]?)line"
_IDENTIFIER = r"s?[\W_]?(id|name|no|nr|num|number|code)?$"  # so that `donor_id` names donors, and `donor_age` does not
_NAMES_INDIVIDUALS = re.compile(f"({_INDIVIDUAL}){_IDENTIFIER}", re.I)
_NAMES_LABELS = re.compile(
    rf"({_INDIVIDUAL}|batch|plate|lane|cluster|(^|[\W_])(id|run|site|sample|group)){_IDENTIFIER}", re.I
)
_NUMBER_KINDS = ("integer", "floating", "mixed-integer-float", "decimal")


def observations(adata: AnnData) -> pd.DataFrame:
    """Return `obs` in memory, checked to have one column of each name."""
    obs = loaded(adata.obs)
    if not obs.columns.is_unique:
        raise InputError(f"{slot('obs')} has repeated column names: {listed(obs.columns[obs.columns.duplicated()])}.")
    return obs


def column(obs: pd.DataFrame, name: str, what: str, *, as_labels: bool = False) -> pd.Series:
    """Return a column as floats, or as a categorical of strings in its own order. Missing values become NaN."""
    require(name, obs.columns, what, slot("obs"))
    values = obs[name]
    if as_labels or not is_number(values):
        return pd.Series(labels(values), obs.index, name=name)
    numbers = as_floats(values)
    numbers = np.where(np.isfinite(numbers), numbers, np.nan)
    if (size := np.fmax.reduce(np.abs(numbers), initial=0)) and not 1 / WIDEST < size < WIDEST:
        raise InputError(f"{name!r} has values of size {size:.1g}, too extreme to compute with. Rescale it.")
    return pd.Series(numbers, obs.index, name=name)


def grouping(obs: pd.DataFrame, name: str, what: str) -> pd.Series:
    """Return a column as labels, or for ``group:person``, a label for each combination."""
    parts = name.split(":") if isinstance(name, str) and name not in obs else [name]
    first, *others = (column(obs, part, what, as_labels=True) for part in parts)
    if not others:
        return first
    joined = first.str.cat([other.to_numpy(object) for other in others], sep=":")
    return pd.Series(labels(joined), obs.index, name=name)


def as_floats(values: pd.Series) -> Floats:
    return (values.where(values.notna(), np.nan) if values.dtype == object else values).to_numpy(float, na_value=np.nan)


def is_number(values: pd.Series) -> bool:
    if values.dtype == object:  # as a transposed or concatenated table leaves its numbers
        return pd.api.types.infer_dtype(values) in _NUMBER_KINDS
    return values.dtype.kind in "iuf" and not isinstance(values.dtype, pd.CategoricalDtype)


def labels(values: pd.Series) -> pd.Categorical:
    """Return `values` with string levels: a categorical's own order, else sorted. Unused levels are kept."""
    try:
        categorical = pd.Categorical(values.astype(np.float32) if values.dtype == np.float16 else values)
    except TypeError:
        raise InputError(f"{values.name!r} must hold one number or label in each row, not lists or the like.") from None
    texts = [label(level) for level in categorical.categories]
    levels = [text for text in dict.fromkeys(texts) if text.strip() not in _MISSING_AS_TEXT]
    position = {text: code for code, text in enumerate(levels)}
    recode = np.array([position.get(text, -1) for text in texts] + [-1])
    return pd.Categorical.from_codes(recode[categorical.codes], pd.Index(levels, dtype=object))


def label(level: object) -> str:
    """Write a level as text. A column of whole numbers with gaps holds floats, but its levels are still 1 and 2."""
    if isinstance(level, bytes):
        return level.decode(errors="replace")
    return str(int(level)) if isinstance(level, float | np.floating) and float(level).is_integer() else str(level)


def used_levels(values: pd.Series) -> list[str]:
    codes = values.cat.codes.to_numpy()
    counts = np.bincount(codes[codes >= 0], minlength=len(values.cat.categories))
    return list(values.cat.categories[counts > 0])


def names_individuals(name: object) -> bool:
    return _NAMES_INDIVIDUALS.search(str(name)) is not None


def review(values: pd.Series) -> None:
    """Log how a column was read, and warn where that may not be what was meant."""
    if is_number(values):
        logger.info("%r is read as a number.", values.name)
        _review_numbers(values)
        return
    levels = used_levels(values)
    logger.info("%r is read as labels, with %d levels.", values.name, len(levels))
    alike = defaultdict(list)
    for level in levels:
        alike[level.strip().casefold()].append(level)
    if twins := [level for group in alike.values() if len(group) > 1 for level in group]:
        warn(
            f"Levels of {values.name!r} differ only by case or outer spaces, and are kept apart: {listed(twins)}. "
            "If they mean the same, spell them alike."
        )


def review_term(values: pd.Series) -> None:
    """Review a column that enters the design, given a value for each sample."""
    review(values)
    if is_number(values) or _NAMES_LABELS.search(str(values.name)):
        return
    levels = pd.Series(used_levels(values))
    text = levels[pd.to_numeric(levels, errors="coerce").isna()]
    if len(levels) > max(len(values) / 2, 4) and len(text) < len(levels) / 2:
        mend = f"correct or blank {listed(text)}, and " if len(text) else ""
        warn(
            f"{values.name!r} is read as {len(levels)} separate labels, but they look like numbers. If they are, "
            f"{mend}store the column as numbers."
        )


def _review_numbers(values: pd.Series) -> None:
    distinct, counts = np.unique(values.dropna(), return_counts=True)
    if len(distinct) < 3 or (distinct != np.round(distinct)).any():
        return
    counted_off = distinct[0] in (0, 1) and np.ptp(distinct) == len(distinct) - 1 and counts.min() > 1
    if counted_off or _NAMES_LABELS.search(str(values.name)):
        warn(
            f"{values.name!r} is read as a number, with one slope, but its {len(distinct)} whole values look like "
            f"labels. If they are, make the column categorical, or write C({values.name}) in {arg('design')}; for "
            f"{arg('test')}, give a {arg('reference')}."
        )


def complete_rows(columns: Sequence[pd.Series], among: Bools | None = None) -> Bools:
    """Return which rows, of all or `among` some, have no missing value, with a warning that counts the others."""
    among = np.ones(len(columns[0]), bool) if among is None else among
    gaps = {values.name: values.isna().to_numpy() & among for values in columns}
    lost = np.logical_or.reduce(list(gaps.values()))
    each = ", ".join(f"{gap.sum():,} in {name!r}" for name, gap in gaps.items() if gap.any())
    if lost.any() and (lost == among).all():
        raise InputError(f"No observation is left, because each has a missing value: {each}.")
    if lost.any():
        warn(
            f"{lost.sum():,} of {among.sum():,} rows have missing values and are left out: {each}. "
            "To keep them, fill the values in."
        )
    return among & ~lost
