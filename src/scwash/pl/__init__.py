"""Plots. Those of one panel take `ax` and return it; those of several return their figure."""

import lazy_loader as _lazy

# Matplotlib is slow to import, so each plot is loaded when it is first used. `__init__.pyi` lists them.
__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
