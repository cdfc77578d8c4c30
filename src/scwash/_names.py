"""Look names up with helpful errors, and make names that are safe to save."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from difflib import get_close_matches

from ._messages import InputError, MissingNameError, arg

_SHOWN = 8
_LONGEST_SUFFIX = 60


def listed(names: Iterable[object]) -> str:
    """Quote the first few names for a message."""
    quoted = [repr(str(name)) for name in names]
    more = f" and {len(quoted) - _SHOWN:,} more" if len(quoted) > _SHOWN else ""
    return ", ".join(quoted[:_SHOWN]) + more


def hint(name: object, available: Iterable[object]) -> str:
    """Offer the closest of the `available` names, or else list them."""
    folded = {str(option).casefold().strip(): str(option) for option in available}
    if close := get_close_matches(str(name).casefold().strip(), folded):
        return f"Did you mean {listed(folded[match] for match in close)}?"
    return f"Available: {listed(folded.values())}." if folded else "There are none."


def require(name: object, available: Collection[object], what: str, where: str) -> None:
    """Raise unless `name` is available. `what` is the argument that gave it, and `where` the place it was sought."""
    if not isinstance(name, str):
        raise InputError(f"{what} must be a name in {where}; got {type(name).__name__}.")
    if name not in available:
        raise MissingNameError(f"{what} {name!r} is not in {where}. {hint(name, available)}")


def check_key(key: object) -> str:
    if not isinstance(key, str) or not re.fullmatch(r"[^\W_][^/\\\x00-\x1f]{0,99}", key) or key == "zarr.json":
        raise InputError(
            f"{arg('key_added')} must start with a letter or digit, hold no slash, and have at most 100 characters, "
            f"or it could not be saved; got {key!r}."
        )
    return key


def slug(label: str) -> str:
    """Reduce `label` to ASCII letters, digits and underscores."""
    plain = "".join(char for char in unicodedata.normalize("NFKD", label) if not unicodedata.combining(char))
    plain = plain.replace("+", "_pos_")  # CD4+ and CD4- are different cells
    return re.sub(r"[^A-Za-z0-9]+", "_", plain).strip("_")[:_LONGEST_SUFFIX] or "x"
