"""Write a table of results for spreadsheets and pipelines."""

import gzip
from pathlib import Path

import pandas as pd

from .._messages import warn

_FORMULA = r"\s*(?:[=@]|[+-].*[(|!])"  # not every sign: "-Dox" and "+/+" are ordinary labels


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Write `table` as text. A name that a spreadsheet would run as a formula gets a leading apostrophe."""
    for name in table.select_dtypes(exclude="number"):
        text = table[name].astype("string")
        if (risky := text.str.match(_FORMULA, na=False)).any():
            warn(f"In the table, {text[risky].iloc[0]!r} and its like start with ', to stay text. Strip it in scripts.")
            table = table.assign(**{name: text.mask(risky, "'" + text)})
    name = path.name.lower()
    data = table.to_csv(sep="," if name.endswith((".csv", ".csv.gz")) else "\t", index=False, lineterminator="\n")
    path.write_bytes(gzip.compress(data.encode(), 6, mtime=0) if name.endswith(".gz") else data.encode())
