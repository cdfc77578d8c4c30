"""The settings that each method takes when given none."""

from dataclasses import replace

from ._options import Options


def default_options(method: str) -> Options:
    """Return the recommended settings; for a classical method, those that make it what its name suggests."""
    if method in ("mouthwash", "backwash"):
        return Options()
    if method == "ash":
        return Options(resolution=0)
    return Options.paper(normalize=True, likelihood="normal" if method == "cate" else "t")


def with_confounding(options: Options | None, confounding: float | None) -> Options:
    """Return the settings of MOUTHWASH and BACKWASH, where a given `confounding` wins over that of `options`."""
    options = options or Options()
    return options if confounding is None else replace(options, confounding=confounding)
