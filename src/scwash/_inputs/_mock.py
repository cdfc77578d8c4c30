"""How closely mock groups follow a hidden factor, which `tl.calibrate` and `pp.thin` take under two names."""

from numbers import Real

from .._messages import InputError, arg


def mock_confounding_of(new: float | None, old: float | None) -> float:
    """Return `mock_confounding`, given as that or as `confounding`.

    The old name raises no warning, which would stop a released program that treats warnings as errors.
    """
    if new is not None and old is not None:
        raise InputError(
            f"Here {arg('confounding')} is the older name of {arg('mock_confounding')}, so pass only one. What a fit "
            f"allows for is set in that fit, or for sw.tl.calibrate as {arg('method_args', {'confounding': old})}."
        )
    name, value = ("mock_confounding", new) if old is None else ("confounding", old)
    if value is None:
        return 0.0
    if not isinstance(value, Real) or not 0 <= value <= 1:
        raise InputError(f"{arg(name)} must be a number from 0 to 1; got {value!r}.")
    return value
