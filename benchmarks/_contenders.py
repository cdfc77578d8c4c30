"""The methods of the paper's study, each set up as the paper describes, and a few as they are used today."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

import scwash as sw

MODERATED = sw.Options.paper()
PLAIN = sw.Options.paper(moderate=False)


class Contender(NamedTuple):
    """A function of `sw.stats` and its arguments."""

    method: str
    arguments: dict[str, Any]
    uses_controls: bool = False
    shares_rank: bool = True
    """Whether it is given the number of factors that parallel analysis chose, as in the paper."""


_ESTIMATORS = {
    "OLS": Contender("ols", {"options": PLAIN}, shares_rank=False),
    "SVA": Contender("sva", {"options": MODERATED}),
    "LEAPP": Contender("leapp", {"options": PLAIN}),
    "CATErr": Contender("cate", {"options": PLAIN}),
    "CATErr+MAD": Contender("cate", {"options": PLAIN, "calibration": "mad"}),
    "RUV2": Contender("ruv", {"options": PLAIN, "version": 2}, True),
    "RUV3": Contender("ruv", {"options": MODERATED, "version": 3}, True),
    "RUV4": Contender("ruv", {"options": PLAIN, "version": 4}, True),
    "CATEnc": Contender("cate", {"options": PLAIN}, True),
    "CATEnc+MAD": Contender("cate", {"options": PLAIN, "calibration": "mad"}, True),
    "CATEnc+Cal": Contender("cate", {"options": PLAIN, "calibration": "controls"}, True),
    "CATEnc+t": Contender("cate", {"options": sw.Options.paper(likelihood="t")}, True),
}
CONTENDERS = {
    "MOUTHWASH default": Contender("mouthwash", {}, shares_rank=False),
    "MOUTHWASH confounding=0": Contender("mouthwash", {"confounding": 0}, shares_rank=False),
    "BACKWASH default": Contender("backwash", {}, shares_rank=False),
    "MOUTHWASH paper": Contender("mouthwash", {"options": MODERATED}),
    "BACKWASH paper": Contender("backwash", {"options": MODERATED}),
    "voom+BH": Contender("voom", {"fdr": "bh"}, shares_rank=False),
    "SVA+voom+BH": Contender("sva", {"fdr": "bh"}, shares_rank=False),
    **{
        f"{name}+{label}": estimator._replace(arguments=estimator.arguments | {"fdr": fdr})
        for name, estimator in _ESTIMATORS.items()
        for label, fdr in (("ASH", "ash"), ("qvalue", "qvalue"))
    },
}


def fits(
    counts: np.ndarray, design: np.ndarray, control_sets: dict[int, np.ndarray]
) -> Iterator[tuple[str, int, sw.stats.Fit | None]]:
    """Yield each contender's name, number of controls and fit; `None` where it refuses the data."""
    (first,) = sw.stats.cate(counts, design, [0, 1], values="counts", fdr="bh", options=PLAIN)
    for name, (method, arguments, uses_controls, shares_rank) in CONTENDERS.items():
        call = arguments | ({} if method == "voom" else {"values": "counts"})
        for size, controls in control_sets.items() if uses_controls else [(0, None)]:
            rank = {"n_factors": min(first.n_factors, size - 1) if size else first.n_factors} if shares_rank else {}
            given = {"controls": controls} if size else {}
            try:
                yield name, size, getattr(sw.stats, method)(counts, design, [0, 1], **call, **rank, **given)[0]
            except ValueError as error:
                print(f"{name} refused an experiment: {error}")
                yield name, size, None
