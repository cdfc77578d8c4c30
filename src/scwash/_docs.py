"""Docstring passages that several functions share."""

from collections.abc import Callable
from inspect import cleandoc
from string import Template
from typing import Any, TypeVar

F = TypeVar("F", bound=Callable[..., Any])


def documented(**passages: str) -> Callable[[F], F]:
    """Make a decorator that fills each ``$name`` in a docstring with its passage."""

    def fill(function: F) -> F:
        if function.__doc__:  # absent under python -OO
            function.__doc__ = Template(cleandoc(function.__doc__)).substitute(passages)
        return function

    return fill
