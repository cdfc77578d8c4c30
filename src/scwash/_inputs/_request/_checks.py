"""Checks of the arguments that do not depend on the data."""

from numbers import Integral, Real
from typing import Any

import numpy as np

from ..._messages import InputError, arg
from ...stats._options import Options


def check_options(options: object) -> None:
    if not isinstance(options, Options | None):
        raise InputError(f"{arg('options')} must be a sw.Options; got {type(options).__name__}.")


def check_rng(rng: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(f"{arg('rng')} must be a non-negative whole number or a Generator; got {rng!r}.") from None


def check_pull(value: float | None) -> float:
    """Return `mock_confounding`: how closely mock groups follow a hidden factor."""
    if value is not None and not (isinstance(value, Real) and 0 <= value <= 1):
        raise InputError(f"{arg('mock_confounding')} must be a number from 0 to 1; got {value!r}.")
    return 0.0 if value is None else value


def check_count(value: object, name: str, least: int) -> None:
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{arg(name)} must be a whole number from {least} up; got {value!r}.")
