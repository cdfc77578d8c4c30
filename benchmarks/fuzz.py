"""Fit random small data sets and designs, degenerate ones included, and check how each call ends.

A call must give finite results or raise one of scwash's own errors, in time, with no warning but scwash's own.
Each case is made from its seed alone, so ``--first SEED --cases 1`` repeats one with its traceback.
"""

import argparse
import signal
import sys
import traceback
import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from inspect import signature
from typing import Any, NoReturn

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

import scwash as sw
from scwash._messages import InputError, MissingNameError

FITTING = ("mouthwash", "backwash", "ols", "voom", "sva", "cate", "ruv", "leapp")
FUNCTIONS = (*FITTING, "mouthwash", "mouthwash", "ash", "calibrate", "compare")
RATES = ["lfsr", "lfdr", "svalue", "qvalue", "pvalue"]
SIZES = ["effect", "effect_sd", "estimate", "estimate_se", "stat", "estimate_ols", "mean_expression"]
OPTIONS: dict[str, Sequence[Any]] = {
    "likelihood": ("t", "normal"),
    "df": (1, 2.5, 1e6),
    "prior": ("normal", "uniform", "halfuniform"),
    "grid": ((1.0,), (1e-6, 1e6), (0.1, 0.3, 1, 3)),
    "resolution": (0, 10),
    "null_weight": (1, 1000),
    "xi": ("bounded", "free", 0.01, 1, 100),
    "xi_penalty": (1, 100),
    "gamma": (0.5, 1),
    "moderate": (True, False, "trend"),
    "factor_analysis": ("pca", "scaled_pca", "ml"),
    "rank_rule": ("edge", "permutation"),
    "subsample": (10, 50),
    "normalize": (True, False),
    "sample_weights": (True, False),
    "shift": (True, False),
    "max_iter": (1, 20),
}
FORMULAS = (
    "~ group",
    "~ group + x",
    "~ batch + group",
    "~ group * x",
    "~ 0 + group",
    "~ group * batch",
    "~ x + np.log(x)",
)


class Dice:
    """Random choices from one seed."""

    def __init__(self, seed: int) -> None:
        self.rng = np.random.default_rng(seed)

    def pick(self, *options: Any) -> Any:
        """Return one of the options."""
        return options[self.rng.integers(len(options))]

    def usually(self, ordinary: Any, *hopeless: Any) -> Any:
        """Return `ordinary`, or now and then something that should end the call early."""
        return self.pick(*hopeless) if self.chance(0.04) else ordinary

    def chance(self, probability: float) -> bool:
        """Return true this often."""
        return bool(self.rng.random() < probability)

    def some(self, size: int) -> np.ndarray:
        """Return a mask that marks few, many or all of `size` things."""
        return self.rng.random(size) < self.pick(0.05, 0.05, 0.2, 0.2, 0.5, self.usually(0.8, 1))


def random_obs(dice: Dice, n: int) -> pd.DataFrame:
    """Make a sample sheet whose columns may be constant, aliased, extreme or incomplete."""
    rng = dice.rng
    levels = dice.usually(dice.pick(2, 2, 2, 3, 4) if n > 7 else 2, 1, 4)
    group = np.arange(n) % levels if dice.chance(0.85) else rng.integers(levels, size=n)
    x = dice.pick(rng.normal(size=n), rng.random(n), rng.integers(3, size=n), np.arange(n) == 0)
    x = dice.usually(x, group, np.ones(n), x * 1e200)
    obs = pd.DataFrame(
        {
            "group": np.array(list("abcd"))[group],
            "x": x * dice.pick(1.0, 1.0, 1.0, 1e-9, 1e9) + dice.pick(0, 0, 0, 1e9),
            "batch": dice.usually(dice.pick(rng.integers(2, size=n), np.arange(n) // 4 % 2), group).astype(str),
            "donor": (np.arange(n) // dice.pick(1, 2, 3)).astype(str),
            "kind": rng.choice(["T", "L2/3"], n, p=dice.pick([0.5, 0.5], [0.9, 0.1])),
        },
        [f"s{i}" for i in range(n)],
    )
    if dice.chance(0.1):
        name = dice.pick(*obs)
        obs[name] = obs[name].mask(dice.some(n))
    return obs


def random_values(dice: Dice, group: np.ndarray, p: int, *, counts: bool) -> np.ndarray:
    """Make counts or log values with effects and hidden factors, and then damage them."""
    rng, n, q = dice.rng, len(group), dice.pick(0, 1, 3)
    factors = rng.normal(size=(n, q)) * dice.pick(1, 1, 0) + dice.pick(0, 1, 3) * group[:, None]
    effects = rng.normal(dice.pick(0, 0, 2), dice.pick(0, 1, 4), p) * dice.some(p)
    logs = rng.normal(dice.pick(0, 3, 6, 6, 12), dice.pick(0, 2, 2), p) + np.outer(group, effects)
    logs += factors @ rng.normal(0, 0.4, (q, p)) + dice.pick(0, 1e-9, 0.3, 0.3, 0.3, 2) * rng.normal(size=(n, p))
    if counts:
        y = rng.poisson(2 ** np.minimum(logs, 40)) * dice.pick(1.0, 1.0, 1.0, 1.0, 0.37, 1e6)
    else:
        y = dice.pick(logs, logs, logs.round(), logs - logs.mean(0))
        y *= dice.usually(dice.pick(1, 1, 1, 1e-6, 1e6), 1e-200, 1e-90, 1e80)
    for _ in range(dice.pick(0, 0, 1, 1, 2)):
        genes, rows = dice.some(p), dice.some(n)
        wild = dice.usually(dice.pick(0, 0, 7, np.nan, np.inf, -np.inf, 1e12), -1, 1e90, 1e300)
        where, value = dice.pick(
            (np.s_[:, genes], wild),
            (np.s_[:, genes], y[:, [0]]),
            (np.s_[:, genes], group[:, None]),
            (np.s_[rows], y[0]),
            (np.s_[rows], dice.pick(0, 0, np.nan, 7)),
            (np.s_[0, genes], wild),
            (np.s_[rng.integers(n), rng.integers(p)], wild),
            (np.ix_(group == 0, genes), 0),
        )
        y[where] = value
    return y


def random_data(dice: Dice, name: str) -> AnnData:
    """Make a data set for the function `name`, in a random storage form."""
    n = dice.usually(dice.pick(4, 5, 6, 6, 8, 8, 12, 12, 12, 20, 20, 30, 60), 1, 2, 3, 1010)
    p = dice.usually(dice.pick(10, 12, 20, 30, 30, 80, 80, 80, 200, 200), 1, 9)
    obs, counts = random_obs(dice, n), dice.chance(0.95 if name in ("voom", "calibrate") else 0.6)
    y = random_values(dice, (obs["group"] == "b").to_numpy(float), p, counts=counts)
    if dice.chance(0.2):
        with np.errstate(over="ignore"):
            y = y.astype(np.float32)
    return AnnData(dice.pick(np.asarray, np.asarray, sparse.csr_matrix, sparse.csc_array)(y), obs=obs)


def random_options(dice: Dice) -> sw.Options | None:
    """Change a few of the recommended or the published settings."""
    if dice.chance(0.35):
        return None
    changes = {name: dice.pick(*values) for name, values in OPTIONS.items() if dice.chance(0.15)}
    if "df" in changes:
        changes["likelihood"] = dice.usually("t", "normal")
    return dice.pick(sw.Options, sw.Options.paper)(**changes)


def random_arguments(dice: Dice, adata: AnnData, function: Callable[..., Any]) -> dict[str, Any]:
    """Choose among the arguments that `function` takes."""
    p, name = adata.n_vars, function.__name__
    test, other = dice.pick(*[("group", "x")] * 3, ("x", "group"))
    offers = {
        "test": (1, test),
        "covariates": (0.35, dice.pick([other], ["batch"], ["donor"], ["batch", "donor"], ["batch", other])),
        "values": (0.15, dice.pick("counts", "log", "log")),
        "sample": (0.08, "donor"),
        "within": (0.2 * (adata.n_obs > 6), "kind"),
        "mask": (0.2, ~dice.some(p) if dice.chance(0.5) else np.ones(p, bool)),
        "controls": (1 if name == "ruv" else 0.15, dice.rng.random(p) < dice.pick(0.1, 0.3, 0.3, 0.9)),
        "n_factors": (0.4, dice.pick(0, 1, 1, 2, 3, 5, max(adata.n_obs - 3, 0))),
        "options": (1, random_options(dice)),
        "fdr": (0.5, dice.pick("bh", "qvalue")),
        "calibration": (0.5, dice.pick("mad", "controls")),
        "version": (1, dice.pick(2, 3, 4)),
        "method": (0.5, dice.pick(*FITTING)),
        "methods": (0.5, list(dice.rng.choice(FITTING, 2, replace=False))),
        "confounding": (0.5, dice.pick(0.5, 1)),
        "mock_confounding": (0.5, dice.pick(0.5, 1)),
        "repeats": (1, 2),
        "progress": (1, False),
    }
    taken = signature(function).parameters
    arguments = {key: value for key, (often, value) in offers.items() if dice.chance(often) and key in taken}
    if "design" in taken and "covariates" not in arguments and dice.chance(0.25):
        arguments["design"] = dice.pick(*FORMULAS)
    if name == "ash":
        arguments |= {"table": random_estimates(dice, adata), "alpha": dice.pick(None, None, ["a"], ["a", "b"])}
    return arguments


def random_estimates(dice: Dice, adata: AnnData) -> pd.DataFrame:
    """Make another tool's results, with loadings that may be aliased and standard errors that may be extreme."""
    rng, p = dice.rng, adata.n_vars
    se = np.exp(rng.normal(0, dice.pick(0, 1, 5), p)) * dice.pick(1, 1, 1e-6, 1e6)
    estimate = se * rng.standard_t(dice.pick(1, 30), p) * dice.pick(0, 1e-3, 1, 1, 1, 100)
    if dice.chance(0.5):
        dice.pick(se, se, estimate)[dice.some(p)] = dice.pick(0, 1, np.inf, np.nan)
    a = dice.pick(rng.normal(size=p), np.zeros(p), np.ones(p), estimate)
    b = dice.pick(rng.normal(size=p), a)
    return pd.DataFrame({"estimate": estimate, "estimate_se": se, "a": a, "b": b}, adata.var_names)


def check_results(adata: AnnData, name: str) -> None:
    """Raise unless what the function `name` wrote is finite and in range."""
    record = adata.uns[name]
    if name == "calibrate":
        require(record["table"][["calls", "fdp", "false_signs"]].notna(), "the calibration has gaps")
        return
    for fit in record["fits"].query("status == 'ok'")["fit"]:
        if name == "compare":
            require(~((adata.varm[fit] < 0) | (adata.varm[fit] > 1)), "a q-value is out of range")
            continue
        tested = (adata.varm[fit]["status"] == "tested").to_numpy()
        table = adata.varm[fit][tested]
        require((table[RATES] >= 0) & (table[RATES] <= 1), "a rate is missing or out of range")
        require(np.isfinite(table[SIZES[:3] if name == "ash" else SIZES]), "an effect is not finite")
        require(np.isfinite(adata.varm[f"{fit}_alpha"][tested]), "a loading is not finite")
        require(np.isfinite(record["z"][fit]), "z is not finite")


def require(holds: Any, problem: str) -> None:
    """Raise unless everything in `holds` is true."""
    if not np.asarray(holds).all():
        raise AssertionError(problem)


def run_case(seed: int) -> tuple[str, str]:
    """Return the function that this seed calls, and whether it was ``fitted`` or ``refused``. Raise on a fault."""
    dice = Dice(seed)
    name = dice.pick(*FUNCTIONS)
    function, adata = getattr(sw.tl, name), random_data(dice, name)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", sw.ScwashWarning)
        try:
            function(adata, **random_arguments(dice, adata, function))
        except (InputError, MissingNameError):
            require(not (adata.uns or adata.varm or adata.obsm), "a refused call wrote something")
            return name, "refused"
    check_results(adata, name)
    return name, "fitted"


def _out_of_time(*_: object) -> NoReturn:
    raise TimeoutError("the call took too long")


def main() -> int:
    """Run the cases, print the tally and any faults, and return the exit status."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=3000, help="how many cases to run (default: %(default)s)")
    parser.add_argument("--first", type=int, default=0, help="the first seed (default: %(default)s)")
    parser.add_argument("--seconds", type=int, default=30, help="the time that counts as a hang (default: %(default)s)")
    args = parser.parse_args()

    signal.signal(signal.SIGALRM, _out_of_time)
    endings: Counter[tuple[str, str]] = Counter()
    faults: dict[str, list[int]] = {}
    for seed in range(args.first, args.first + args.cases):
        signal.alarm(args.seconds)
        try:
            endings[run_case(seed)] += 1
        except Exception as error:  # noqa: BLE001 - any other error is what is being sought
            frames = traceback.extract_tb(error.__traceback__)
            last = next((frame for frame in reversed(frames) if "scwash" in frame.filename), frames[-1])
            faults.setdefault(f"{last.filename}:{last.lineno}: {error!r:.150}", []).append(seed)
            if args.cases == 1:
                traceback.print_exc()
    signal.alarm(0)

    if endings:
        print(pd.Series(endings).unstack(fill_value=0).to_string())
    for fault, seeds in faults.items():
        print(f"{fault}\n    seeds: {' '.join(map(str, seeds))}")
    fitted, failed = sum(n for (_, ending), n in endings.items() if ending == "fitted"), sum(map(len, faults.values()))
    print(f"{args.cases} cases: {fitted} fitted, {endings.total() - fitted} refused, {failed} faults")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
