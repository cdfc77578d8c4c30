"""Observed against nominal error rates."""

from anndata import AnnData
from matplotlib.figure import Figure

from .._results._select import one_calibration, stored_record
from .._words._sentences import checked, mock_groups
from ._docs import doc
from ._style import BLUE, GREEN, RED, caption, comparison_name, describe, figure, guide, headline, top_legend


@doc
def calibration(adata: AnnData, key: str | None = None, *, group: object = None, contrast: object = None) -> Figure:
    """Plot the error rates, power and interval coverage that :func:`scwash.tl.calibrate` measured.

    Errors should lie on or below the dotted line, and coverage on or above it. Bars span two standard errors each way.

    Parameters
    ----------
    $adata
    key
        The `key_added` of that call. Default: ``'calibrate'`` if it is there, else the only calibration.
    $which

    $figure

    Examples
    --------
    >>> import scwash as sw
    >>> adata = sw.datasets.geuvadis()[::4, :1000].copy()
    >>> _ = sw.tl.calibrate(adata, "sex", repeats=3, progress=False)
    >>> fig = sw.pl.calibration(adata)
    $close
    """
    table = one_calibration(adata, key, group, contrast)
    null, spiked = (table[table["scenario"] == scenario] for scenario in ("null", "spiked"))
    nominal = spiked["nominal"]

    fig, (error, power, coverage) = figure(1, 3, (12, 4.2))
    for rows, name, color, style in (
        (spiked, "false calls", BLUE, "o-"),
        (null, "false alarms", RED, "s--"),
    ):
        error.errorbar(nominal, rows["fdp"], 2 * rows["fdp_se"], fmt=style, color=color, capsize=3, label=name)
    error.plot(nominal, spiked["false_signs"], "^:", color=GREEN, label="false signs")
    guide(error, (0, 0), 1)
    error.update_datalim([(nominal.max(), nominal.max())])
    error.autoscale_view()
    error.set_ylim(bottom=-0.02 * error.get_ylim()[1])
    top_legend(error)
    describe(error, "Errors", "nominal error rate", "observed share")

    power.plot(nominal, spiked["power"], "o-", color=BLUE)
    power.set_ylim(-0.02, 1.02)
    describe(power, "Power", "nominal error rate", "share of added effects called")

    coverage.plot(1 - nominal, spiked["coverage"], "o-", color=BLUE)
    guide(coverage, (1 - nominal.max(), 1 - nominal.max()), 1)
    describe(coverage, "Intervals", "nominal coverage", "observed coverage")

    params, first = stored_record(adata, key, "calibrate")["params"], table.iloc[0]
    name = comparison_name(params, first["group"], first["contrast"])
    caption(
        fig,
        "Dotted: as promised. Errors should lie on or below it, and coverage on or above. "
        "Bars span two standard errors each way. False alarms are experiments with no added effect that call any gene.",
    )
    about = f"{name}: {checked(params)}, {params['repeats']} mock experiments of each kind\n{mock_groups(params)}"
    return headline(fig, about.replace("`", ""))
