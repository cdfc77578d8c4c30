"""Write a table of results for spreadsheets and pipelines."""

from pathlib import Path

import pandas as pd

from .._messages import InputError, warn

_SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": "\t"}
_FORMULA = r"\s*(?:[=@]|[+-].*[(|!])"  # not every sign: "-Dox" and "+/+" are ordinary labels


def check_table_name(path: Path) -> None:
    _separator(path)


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Write `table` as text. A name that a spreadsheet would run as a formula gets a leading apostrophe."""
    table = table.copy()
    for name in table.select_dtypes(exclude="number"):
        text = table[name].astype("string")
        if (risky := text.str.match(_FORMULA, na=False)).any():
            warn(f"In the table, {text[risky].iloc[0]!r} and names like it start with ', so that they stay text.")
            table[name] = text.mask(risky, "'" + text)
    table.to_csv(path, sep=_separator(path), index=False)


def _separator(path: Path) -> str:
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if suffix not in _SEPARATORS:
        raise InputError(f"The table's name must end in .csv, .tsv or .txt, with or without .gz; got {path.name!r}.")
    return _SEPARATORS[suffix]
