"""Storage format 1: where results go in an AnnData. `docs/storage.md` is its specification."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from .._inputs._anndata._matrix import loaded
from .._messages import InputError, slot
from ..stats._results import PER_GENE
from ..stats._share._posterior import PIECES

FORMAT = 1
OK = "ok"
SHARE = "share"
GENE_SETS = "gene_sets"
COLUMNS = (*PER_GENE, "estimate_ols", "mean_expression", "status")
PIECE_COLUMNS = {part: [f"{part}_{k + 1}" for k in range(PIECES)] for part in ("mass", "mean", "sd")}
"""The columns that hold each field of a shared fit's `Posterior`."""
ACCOUNTS = ("batch", "real")
"""The names of the two accounts that a fit may have averaged."""
DEFAULT_KEYS = ("mouthwash", "backwash", "ols", "voom", "sva", "cate", "ruv", "leapp", "ash", "compare", "shared")


def alpha_key(fit: str) -> str:
    return f"{fit}_alpha"


def factors_key(fit: str) -> str:
    return f"X_{fit}"


def posterior_key(fit: str) -> str:
    return f"{fit}_posterior"


def joint_key(fit: str) -> str:
    return f"{fit}_joint"


def correlation_key(fit: str) -> str:
    return f"{fit}_correlation"


def called_key(fit: str) -> str:
    return f"{fit}_called"


def entries(fit: str) -> set[tuple[str, str]]:
    """Return every place that a fit may fill, as the slot of the AnnData and the name in it."""
    per_gene = (fit, alpha_key(fit), posterior_key(fit), joint_key(fit), correlation_key(fit), called_key(fit))
    return {("obsm", factors_key(fit)), *(("varm", name) for name in per_gene)}


def is_record(value: object) -> bool:
    """Say whether an entry of `uns` was written by scwash, in any format."""
    return isinstance(value, Mapping) and {"format", "version", "params"} <= value.keys()


def check_format(record: Mapping[str, Any], key: str) -> None:
    if int(record["format"]) > FORMAT:
        raise InputError(
            f"{slot('uns', key)} is in storage format {record['format']}, from scwash {record['version']}. "
            f"This version reads formats up to {FORMAT}: upgrade scwash."
        )


def written_fits(record: Mapping[str, Any]) -> list[str]:
    """Return the names under which a record has entries in `varm` and `obsm`."""
    fits = loaded(record.get("fits"))
    return list(fits["fit"][fits["status"] == OK]) if isinstance(fits, pd.DataFrame) else []
