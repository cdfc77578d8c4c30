"""Write a table of results for spreadsheets and pipelines."""

import gzip
from pathlib import Path

import pandas as pd

from .._messages import warn

_FORMULA = r"\s*(?:[=@]|[+-].*[(|!])"  # not every sign: "-Dox" and "+/+" are ordinary labels


def write_table(table: pd.DataFrame, path: Path, *, fits: pd.DataFrame) -> None:
    """Write `table` as its name asks. `fits` has a row for each `group` and `contrast`, to order a workbook by."""
    if not path.name.lower().endswith(".xlsx"):
        return _write_text(table, path)
    from ._workbook import write_workbook  # few runs need its library

    return write_workbook(_by_fit(table, fits), path)


def _by_fit(table: pd.DataFrame, fits: pd.DataFrame) -> list[tuple[list[str], pd.DataFrame]]:
    """Split `table`, with the labels that tell each part from the others, and with the tested genes first."""
    if "status" in table:
        table = table.sort_values("status", key=lambda status: status != "tested", kind="stable")
    if not (keys := [name for name in ("group", "contrast") if name in table]):
        return [([], table)]
    telling = [name for name in keys if fits[name].nunique() > 1] or keys
    parts = dict(iter(table.groupby(keys, sort=False)))
    return [
        (list(filter(None, fit[telling])), parts.get(tuple(fit), table[:0]))
        for _, fit in fits[keys].drop_duplicates().iterrows()
    ]


def _write_text(table: pd.DataFrame, path: Path) -> None:
    """Put an apostrophe before any name that a spreadsheet would run as a formula."""
    for name in table.select_dtypes(exclude="number"):
        text = table[name].astype("string")
        if (risky := text.str.match(_FORMULA, na=False)).any():
            warn(f"In the table, {text[risky].iloc[0]!r} and its like start with ', to stay text. Strip it in scripts.")
            table = table.assign(**{name: text.mask(risky, "'" + text)})
    name = path.name.lower()
    data = table.to_csv(sep="," if name.endswith((".csv", ".csv.gz")) else "\t", index=False, lineterminator="\n")
    path.write_bytes(gzip.compress(data.encode(), 6, mtime=0) if name.endswith(".gz") else data.encode())
