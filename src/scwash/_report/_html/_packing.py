"""Turn arrays and lists into short text for JSON. Each result names its `packing`, for `page/unpack.js`."""

import json
import zlib
from base64 import b64encode
from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

Packed: TypeAlias = dict[str, Any]

_DIGITS = 3
_LEVEL = 4  # zlib's higher levels take twice as long, and save a few parts in a hundred


def deflated(data: bytes) -> str:
    return b64encode(zlib.compress(data, _LEVEL)).decode()


def texts(values: Iterable[object]) -> Packed:
    return {"packing": "texts", "bytes": deflated(json.dumps(list(map(str, values))).encode())}


def rounded(values: ArrayLike, step: float = 1) -> Packed:
    """Keep numbers to the nearest `step`, flattened, and with NaN for any that is not finite.

    The code 0 is NaN, and the others count steps up from `origin`. All the lowest bytes come first, then all the next,
    and so on, as the higher ones are much alike and so compress well.
    """
    steps = np.rint(np.asarray(values, float).ravel() / step)
    known = np.isfinite(steps)
    origin = steps.min(initial=0, where=known) - 1
    codes = np.where(known, steps - origin, 0).astype("<u8")
    width = max((int(codes.max(initial=0)).bit_length() + 7) // 8, 1)
    planes = codes.view(np.uint8).reshape(-1, codes.itemsize)[:, :width].T
    return {"packing": "rounded", "bytes": deflated(planes.tobytes()), "width": width, "origin": origin, "step": step}


def significant(values: ArrayLike) -> Packed:
    """Keep the digits that the page shows, at any size: error rates go far below the least single-precision number."""
    values = np.asarray(values, float)
    logs = np.log10(np.abs(values), out=np.zeros(len(values)), where=np.isfinite(values) & (values != 0))
    powers = np.floor(logs) - (_DIGITS - 1)
    digits = np.where(np.isfinite(values), np.sign(values) * 10 ** (logs - powers), np.nan)
    return {"packing": "significant", "digits": rounded(digits), "powers": rounded(powers)}
