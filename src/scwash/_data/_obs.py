"""Read columns of `obs` as numbers or as labels."""

import re
from collections import defaultdict

import numpy as np
import pandas as pd

from .._messages import logger, warn
from ._names import listed, require

_MISSING_AS_TEXT = ("", "nan", "NaN", "<NA>", "NaT")  # what `astype(str)` and blank cells leave behind
_INDIVIDUAL = r"donor|patient|subject|individual|participant|person|animal|mouse"
_LABEL = re.compile(rf"{_INDIVIDUAL}|batch|plate|lane|cluster|(^|[\W_])(id|run|site|sample|group)($|[\W_])", re.I)


def column(obs: pd.DataFrame, name: str, what: str, *, as_labels: bool = False) -> pd.Series:
    """Return a column as floats, or as a categorical of strings in its own order. Missing values become NaN."""
    require(name, obs.columns, what, "adata.obs")
    values = obs[name]
    if not as_labels and is_number(values):
        numbers = values.to_numpy(float, na_value=np.nan)
        return pd.Series(np.where(np.isfinite(numbers), numbers, np.nan), obs.index, name=name)
    return pd.Series(labels(values), obs.index, name=name)


def is_number(values: pd.Series) -> bool:
    return values.dtype.kind in "iuf" and not isinstance(values.dtype, pd.CategoricalDtype)


def labels(values: pd.Series) -> pd.Categorical:
    """Return `values` with string levels: a categorical's own order, else sorted. Unused levels are kept."""
    categorical = pd.Categorical(values)
    texts = [label(level) for level in categorical.categories]
    levels = [text for text in dict.fromkeys(texts) if text.strip() not in _MISSING_AS_TEXT]
    position = {text: code for code, text in enumerate(levels)}
    recode = np.array([position.get(text, -1) for text in texts] + [-1])
    return pd.Categorical.from_codes(recode[categorical.codes], pd.Index(levels, dtype=object))


def label(level: object) -> str:
    """Write a level as text. A column of whole numbers with gaps holds floats, but its levels are still 1 and 2."""
    return str(int(level)) if isinstance(level, float) and level.is_integer() else str(level)


def used_levels(values: pd.Series) -> list[str]:
    codes = values.cat.codes.to_numpy()
    counts = np.bincount(codes[codes >= 0], minlength=len(values.cat.categories))
    return list(values.cat.categories[counts > 0])


def names_individuals(name: object) -> bool:
    return re.search(_INDIVIDUAL, str(name), re.I) is not None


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
        warn(f"Levels of {values.name!r} differ only by case or outer spaces, and are kept apart: {listed(twins)}.")


def _review_numbers(values: pd.Series) -> None:
    distinct, counts = np.unique(values.dropna(), return_counts=True)
    if len(distinct) < 3 or (distinct != np.round(distinct)).any():
        return
    counted_off = distinct[0] in (0, 1) and np.ptp(distinct) == len(distinct) - 1 and counts.min() > 1
    if counted_off or _LABEL.search(str(values.name)):
        warn(
            f"{values.name!r} is read as a number, with one slope, but its {len(distinct)} whole values look like "
            f"labels. If they are, use adata.obs[{values.name!r}].astype('category')."
        )


def complete_rows(table: pd.DataFrame) -> np.ndarray:
    """Return which rows have no missing value, with a warning that counts the others."""
    gaps = table.isna()
    complete = ~gaps.to_numpy().any(axis=1)
    if not complete.all():
        each = ", ".join(f"{count:,} in {name!r}" for name, count in gaps.sum().items() if count)
        warn(f"{(~complete).sum():,} of {len(table):,} rows have missing values and are left out: {each}.")
    return complete
