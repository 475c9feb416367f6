"""What is marked on the curves of packaged experiments: the paper's stated values, and measured margins."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandas as pd

from pzbf.report.claims import read_claims
from pzbf.report.findings import field_margins
from pzbf.report.series import Chart, Margin, Series
from pzbf.store.results import StoredResult

MARGIN_ARRAY = "4 × 4"  # the shape of panel whose margin the manual quotes
# Each is an experiment, with the columns on its axes.
WITH_MARGIN = [(name, "peak_interference_dbm", "sum_rate") for name in ("city-margin", "field-margin")]
WITH_FALLS = ("fig3a", "zone_cells", "sum_rate")  # claim 3 is about shares, which a low curve hides


def with_stated_values(chart: Chart, result: StoredResult) -> Chart:
    """The chart with its marks, which appear only on the axes and under the settings that they are for."""
    claims = [claim for claim in read_claims() if claim["result"] == result.name]
    marks = [mark for claim in claims for mark in claim.get("marks", ())]
    panels, notes = [], list(chart.notes)
    for panel in chart.panels:
        axes = chart.x_column, panel.column
        own = [mark for mark in marks if tuple(mark["at"]) == axes]
        series = [replace(each, stated=_stated_for(each, own)) for each in panel.series]
        if (result.name, *axes) == WITH_FALLS and any(each.stated for each in series):
            series = [replace(each, remark=_fall(each)) for each in series]
            notes.append("Percentages: the change from the first value to the last.")
        margin = _margin(result.panels()[chart.title].frame) if (result.name, *axes) in WITH_MARGIN else None
        panels.append(replace(panel, series=series, margin=margin))
    return replace(chart, panels=panels, notes=notes)


def _stated_for(series: Series, marks: list[dict[str, Any]]) -> list[tuple[float, float]]:
    """The (x, y) of each mark whose settings the curve has. The paper's curves all have its preset."""
    return [
        tuple(mark["at"].values())
        for mark in marks
        if ({"preset": "paper"} | mark["where"]).items() <= series.settings.items() and not series.named
    ]


def _fall(series: Series) -> str:
    if series.is_bound or len(series.x) < 2 or not series.mean[0] > 0:
        return ""
    return f"{series.mean[-1] / series.mean[0] - 1:+.0%}".replace("-", "−")


def _margin(frame: pd.DataFrame) -> Margin | None:
    """Between steering and power control at the same sum rate, if the rows have both."""
    with suppress(KeyError, ValueError):
        row = field_margins(frame).loc[MARGIN_ARRAY].iloc[0]
        words = f"{MARGIN_ARRAY}: {row['margin']:.1f} dB at the same sum rate"
        return Margin(row["peak_interference_dbm"], row["blind_dbm"], row["sum_rate"], words)
    return None
