"""The numbers of the charts that show single links: their distribution, and those of one draw."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from pzbf.core.arrays import Array
from pzbf.report.series import (
    MOST_CURVES,
    Chart,
    Counts,
    Panel,
    Series,
    axis_label,
    charts_by_panel,
    curve_settings,
    loss_mark,
    status_notes,
)
from pzbf.store.results import StoredResult

MOST_STEPS = 2000  # of a distribution; with more values, it is given at that many quantiles


def cdf_charts(result: StoredResult) -> list[Chart]:
    """A chart for each `panel` that the cases name."""
    return charts_by_panel(result, _cdf_chart)


def _cdf_chart(result: StoredResult) -> Chart:
    """For each setup, the share of links at or under each rate, over all its draws.

    If the plot names a `y`, it is the distribution of that column over the draws.
    """
    column = (result.plot.get("y") or ["link_rate"])[0]
    of_links, setups, series = column == "link_rate", result.groups(result.swept), []
    for curve, (_, rows) in enumerate(islice(setups, MOST_CURVES)):
        row, values = rows.iloc[0], _values(rows[rows["status"] != "failed"][column], of_links)
        if len(values):
            label = result.describe(row, result.swept) + loss_mark(rows)
            steps, shares = _steps(values)
            draws = np.full(len(steps), np.count_nonzero(rows["status"] != "failed"))
            own = Series(label, row["scheme"], curve, steps.tolist(), shares, 0 * shares, draws)
            series.append(replace(own, settings=curve_settings(row)))
    counts = Counts.of(result.frame)
    notes = status_notes(result.frame)
    if not series:
        notes.append("No row has the links' rates." if of_links else f"No row has a value of {column}.")
    elif of_links and any(each.x[0] == 0 for each in series):
        notes.append("A link that is not served counts as zero.")
    if setups.ngroups > MOST_CURVES:
        notes.append(f"The first {MOST_CURVES} of {setups.ngroups:,} curves are drawn.")
    panel = Panel(column, f"Cumulative share of {'links' if of_links else 'draws'}", True, series)
    return Chart("Link rate (bit/s/Hz)" if of_links else axis_label(column), [panel], counts, notes)


def _values(column: pd.Series, of_links: bool) -> Array:
    values = np.concatenate([[], *column.dropna()]) if of_links else column.dropna().to_numpy(float)
    return values[np.isfinite(values)]


def _steps(values: Array) -> tuple[Array, Array]:
    """The corners of the empirical distribution ``F(x) = #{v <= x} / n``, after a first one at height 0."""
    ordered = np.sort(values)
    ranks = np.linspace(0, len(ordered) - 1, min(len(ordered), MOST_STEPS - 1)).round().astype(int)
    steps = np.unique(ordered[ranks])
    return np.r_[steps[0], steps], np.r_[0, np.searchsorted(ordered, steps, side="right") / len(ordered)]


def links_chart(result: StoredResult) -> list[Chart]:
    """Each link's power, and its rate where there is one, for each setup's first draw."""
    rows = result.first_draws("link_power_w", MOST_CURVES)
    panels: list[Panel] = []
    for column, label in (("link_power_w", "Power (W)"), ("link_rate", "Rate (bit/s/Hz)")):
        series = []
        for curve, row in enumerate(rows):
            if isinstance(values := row[column], np.ndarray):
                off = np.count_nonzero(row["link_power_w"] == 0)
                name, links = (
                    f"{result.caption(row)}: {off} of {len(values)} off",
                    np.arange(len(values)) + 1.0,
                )
                own = Series(name, row["scheme"], curve, links.tolist(), values, 0 * links, links**0)
                series.append(replace(own, settings=curve_settings(row)))
        panels += [Panel(column, label, True, series)] if series or not panels else []
    return [Chart("Link", panels, Counts.of(result.frame), status_notes(result.frame))]
