"""Have the library's messages name flags. They are made in these words, and no text is rewritten afterwards."""

import shlex
from dataclasses import fields

from .._messages import Wording
from ..stats._options import Options
from ._flags import FLAGS

OPTIONS = tuple(field.name for field in fields(Options))


class InFlags(Wording):
    """Name an argument as it would be typed in a shell."""

    def argument(self, name: str, value: object) -> str:
        if name in FLAGS:
            words = [] if value is ... else value if isinstance(value, list | tuple) else [value]
            return shlex.join([FLAGS[name], *map(str, words)])
        if name in OPTIONS:
            return shlex.join(["--option", name if value is ... else f"{name}={value}"])
        return super().argument(name, value)

    def either(self, python: str, otherwise: str) -> str:
        return otherwise
