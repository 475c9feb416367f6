"""The numbers of a chart, apart from how it is drawn. Labels are the user's text, unescaped."""

from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterator
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from pzbf.core.arrays import Array
from pzbf.core.errors import InputError
from pzbf.core.wording import brief
from pzbf.privacy import measures
from pzbf.scenarios.result_columns import RESULTS
from pzbf.scenarios.scenario import SETTINGS
from pzbf.settings.own import PREFIX, is_own
from pzbf.store.results import StoredResult

MOST_CURVES, MOST_CHARTS = 24, 4
FROM_ZERO = (
    "sum_rate",
    "privacy_bits",
    "zone_cells",
    "links_served",
    "zone_area_km2",
    "devices_kept",
    "devices_moved",
    *measures.NAMES,
)
NOT_OF_A_CURVE = ("draws", "compute_bound", "keep_beams")  # settings that change no design
_AXIS_NAMES = {
    "threshold_dbm": "Interference threshold",
    "candidate_cells": "Candidate cells",
    "ez_radius_km": "EZ radius",
    "max_excluded": "Most links excluded",
    "stress_db": "True errors' power, over that designed for",
}


@dataclass(frozen=True)
class Counts:
    """How a result's rows ended. An outage is infeasible; a row that broke a limit has failed."""

    rows: int
    failed: int
    broke_limit: int
    infeasible: int

    @classmethod
    def of(cls, frame: pd.DataFrame) -> "Counts":
        failed, infeasible = (int((frame["status"] == word).sum()) for word in ("failed", "infeasible"))
        return cls(len(frame), failed, int(frame["breaks_limit"].eq(True).sum()), infeasible)

    def failure_notes(self) -> list[str]:
        broken = f" ({self.broke_limit:,} broke a limit)" if self.broke_limit else ""
        note = f"{self.failed:,} of {self.rows:,} draws failed and are left out{broken}."
        return [note] if self.failed else []


@dataclass(frozen=True)
class Series:
    """One curve in one panel, with N values of x. Failed rows are left out; a mean of no rows is NaN."""

    label: str
    scheme: str  # chooses the look; empty if the scheme varies along the curve
    curve: int  # the same in every panel; a bound has the number of the curve whose draws it bounds
    x: list[float] | list[str]  # numbers, or the names of categories
    mean: Array  # [N]
    interval: Array  # [N] half the width of the mean's 95% confidence interval; 0 with one draw
    draws: Array  # [N] rows in each mean
    is_bound: bool = False
    settings: dict[str, Hashable] = field(default_factory=dict)  # those that are the same all along it
    stated: list[tuple[float, float]] = field(default_factory=list)  # the (x, y) that the paper gives for it
    remark: str = ""  # written at its end
    lost: list[int] = field(default_factory=list)  # indices of the means that lack some failed draws

    @property
    def named(self) -> bool:
        return any(isinstance(value, str) for value in self.x)


class Margin(NamedTuple):
    """The distance between two curves at the height `y`."""

    low_x: float
    high_x: float
    y: float
    words: str


@dataclass(frozen=True)
class Panel:
    column: str
    y_label: str
    from_zero: bool
    series: list[Series]
    margin: Margin | None = None


@dataclass(frozen=True)
class Chart:
    """Panels that share an x axis. `notes` say what the reader cannot see; a clean result has none."""

    x_label: str
    panels: list[Panel]
    counts: Counts
    notes: list[str]
    title: str = ""  # where several charts stand side by side
    x_column: str = ""


def axis_label(name: str) -> str:
    """A column's or a setting's name in words, with its unit. A column of the user's own keeps its name."""
    if is_own(name):
        words = name.removeprefix(PREFIX).replace("_", " ")
        return words[:1].upper() + words[1:]
    if name not in RESULTS and name not in SETTINGS:
        return name
    if name in RESULTS:
        return RESULTS[name].label or name.replace("_", " ").capitalize()
    unit = SETTINGS[name].unit
    words = _AXIS_NAMES.get(name) or name.removesuffix(f"_{unit.lower()}").replace("_", " ").capitalize()
    return f"{words} ({unit})" if unit else words


def status_notes(frame: pd.DataFrame) -> list[str]:
    """Notes on the failed and the infeasible draws, for a figure that shows only some draws."""
    counts = Counts.of(frame)
    outages = f"{counts.infeasible:,} of {counts.rows:,} draws are outages or infeasible."
    return counts.failure_notes() + ([outages] if counts.infeasible else [])


def loss_mark(rows: pd.DataFrame) -> str:
    """What a curve's label gains if some of its rows failed: the rest may be the easy draws."""
    failed = int((rows["status"] == "failed").sum())
    if failed == len(rows):
        return " (all failed)"
    return f" ({failed:,} of {len(rows):,} draws failed)" if failed else ""


def curve_charts(result: StoredResult) -> list[Chart]:
    """A chart for each `panel` that the cases name."""
    return charts_by_panel(result, curve_chart)


def charts_by_panel(result: StoredResult, chart_of: Callable[[StoredResult], Chart]) -> list[Chart]:
    parts = result.panels()
    charts = [replace(chart_of(part), title=name) for name, part in islice(parts.items(), MOST_CHARTS)]
    if len(parts) > MOST_CHARTS:
        charts[-1].notes.append(f"The first {MOST_CHARTS} of {len(parts):,} panels are drawn.")
    return charts


def with_plot(result: StoredResult, plot: dict[str, Any]) -> StoredResult:
    """The same rows, to be drawn as `plot` says."""
    return replace(
        result, metadata=result.metadata | {"experiment": result.metadata["experiment"] | {"plot": plot}}
    )


def curve_settings(row: pd.Series, varying: Collection[str] = ()) -> dict[str, Hashable]:
    """The settings of the curve that `row` is on, as values that can be compared."""
    names = [name for name in (*SETTINGS, *filter(is_own, row.index)) if name in row]
    names = [name for name in names if name not in (*varying, *NOT_OF_A_CURVE)]
    values = {name: tuple(row[name]) if np.ndim(row[name]) else row[name] for name in names}
    return {name: None if pd.isna(value) else value for name, value in values.items()}


def curve_keys(charts: list[Chart]) -> tuple[list[dict[int, int]], list[dict[str, Hashable]]]:
    """Number the distinct curves of several charts; those with the same label are one.

    Returns each chart's map from `Series.curve` to that number, and the settings of each number, as far as
    every curve has them.
    """
    distinct: dict[tuple[str, int], Series] = {}
    keys = []
    for chart in charts:
        twins, own = Counter[str](), {}
        for series in (series for series in chart.panels[0].series if not series.is_bound):
            twins[series.label] += 1
            distinct.setdefault(name := (series.label, twins[series.label]), series)
            own[series.curve] = list(distinct).index(name)
        keys.append(own)
    named = dict.fromkeys(name for series in distinct.values() for name in series.settings)
    shared = [name for name in named if all(name in series.settings for series in distinct.values())]
    return keys, [
        {name: series.settings[name] for name in shared} | {"scheme": series.scheme}
        for series in distinct.values()
    ]


def _first_sweep(result: StoredResult, otherwise: str) -> str:
    def is_number(name: str) -> bool:
        return (
            result.frame[name].dtype.kind in "if" if is_own(name) else SETTINGS[name].kind in ("int", "float")
        )

    numeric = list(filter(is_number, result.swept))
    return next(iter(numeric + result.swept), otherwise)


def _label(name: str, frame: pd.DataFrame) -> str:
    """Under one protection_quantile, the peak is a simulated percentile, and its axis says so."""
    quantile = frame["protection_quantile"].unique() if "protection_quantile" in frame else [np.nan]
    if name == "peak_interference_dbm" and len(quantile) == 1 and pd.notna(quantile[0]):
        percent = f"{100 * quantile[0]:g}"
        ending = {"1": "st", "2": "nd", "3": "rd"}.get("" if percent[-2:-1] == "1" else percent[-1], "th")
        return f"Simulated {percent}{ending} percentile, worst place (dBm)"
    return axis_label(name)


def _curves(result: StoredResult, x: str) -> Iterator[tuple[str, list[str], pd.DataFrame]]:
    """For each curve: the column that it follows, the other swept settings, and its rows."""
    for number in result.frame["case"].unique():
        case = result.where(result.frame["case"] == number)
        along = x if _tells_points_apart(case, x) else _first_sweep(case, _first_sweep(result, "draw"))
        others = [name for name in case.swept if name != along]
        yield from ((along, others, rows) for _, rows in case.groups(others))


def _tells_points_apart(case: StoredResult, x: str) -> bool:
    """Whether rows are grouped by x, as by a setting, and x is not averaged, as a result is.

    The user's own column is like a setting if it holds names, or if the rows would be repeats without it.
    """
    if x in case.settings or x in RESULTS:
        return x in case.settings or x in ("label", "draw")
    repeats = case.groups([*case.swept, "draw"]).ngroups < len(case.frame)
    return repeats or not pd.api.types.is_numeric_dtype(case.frame[x])


def curve_chart(result: StoredResult) -> Chart:
    """Means over the draws. If x is itself a result, it is averaged at each value of a case's first sweep."""
    ys = result.plot.get("y") or [result.headline]
    x = result.plot.get("x") or _first_sweep(result, "label")
    if is_own(x) and x not in result.frame:
        raise InputError(f"{result.name}: the plot's x is {x}, which no case sets")
    panels = [Panel(y, _label(y, result.frame), x != "label" and y in FROM_ZERO, []) for y in ys]

    curves, unseen = _curves(result, x), 0
    for curve, (along, others, rows) in enumerate(islice(curves, MOST_CURVES)):
        label = result.describe(rows.iloc[0], others)
        scheme = rows["scheme"].iloc[0] if along != "scheme" else ""
        label += loss_mark(rows) if along == "label" else ""  # the axis then names the curve
        rows = rows.assign(label=label)
        place = _places(rows, along, x)
        label += loss_mark(rows) if along != "label" else ""
        lost = np.flatnonzero((rows["status"] == "failed").groupby(place, sort=place.dtype != object).any())
        settings = curve_settings(rows.iloc[0], [along])
        for panel in panels:
            means = _means(rows, place, x, panel.column)
            panel.series.append(Series(label, scheme, curve, *means, settings=settings, lost=lost.tolist()))
            if panel.column == "sum_rate" and rows["rate_bound"].notna().any():
                name = "Upper bound" + (f" ({label})" if _bounded_cases(result) > 1 else "")
                panel.series.append(Series(name, scheme, curve, *_means(rows, place, x, "rate_bound"), True))
        # If every draw at some x is an outage, the curve shows it. Among feasible draws, an outage does not.
        some_ok = (rows["status"] == "ok").groupby(place).transform("any")
        unseen += int(((rows["status"] == "infeasible") & (some_ok | (rows["status"] != "ok").all())).sum())

    counts = Counts.of(result.frame)
    notes = counts.failure_notes()
    if unseen:
        notes.append(f"{counts.infeasible:,} outages or infeasible draws count as zero.")
    if more := sum(1 for _ in curves):
        notes.append(f"The first {MOST_CURVES} of {MOST_CURVES + more:,} curves are drawn.")
    return Chart("" if x == "label" else _label(x, result.frame), panels, counts, notes, x_column=x)


def mean_table(result: StoredResult, x: str | None, y: str | None) -> pd.DataFrame:
    """The values of every curve of `y` against `x`, with the ends of each mean's 95% interval."""
    x = x or result.plot.get("x") or _first_sweep(result, "label")
    y = y or (result.plot.get("y") or [result.headline])[0]
    curves = []
    for along, others, rows in _curves(result, x):
        rows = rows.assign(label=result.describe_in_full(rows.iloc[0], others))
        xs, mean, half, draws = _means(rows, _places(rows, along, x), x, y)
        ends = {"mean": mean, "low": mean - half, "high": mean + half, "draws": draws}
        curves.append(pd.DataFrame({"label": rows["label"].iloc[0]} | {x: xs} | ends))
    return pd.concat(curves, ignore_index=True)


def _bounded_cases(result: StoredResult) -> int:
    return int(result.frame.loc[result.frame["rate_bound"].notna(), "case"].nunique())


def _places(rows: pd.DataFrame, along: str, x: str) -> pd.Series:
    """The x that each row belongs to: a number, or a category's name."""
    named = not pd.api.types.is_numeric_dtype(rows[along]) or rows[along].dtype == bool
    if named or rows[along].isna().any():
        return rows[along].map(_channel_name if along == "channel_mhz" else brief).astype(object)
    return rows[along]


def _channel_name(channel_mhz: Any) -> str:
    return "–".join(map(brief, channel_mhz)) if np.ndim(channel_mhz) else brief(channel_mhz)


def _means(rows: pd.DataFrame, place: pd.Series, x: str, y: str) -> tuple[list, Array, Array, Array]:
    """At each place: x, the mean of y, Student's 95% half-width ``t * s / sqrt(n)``, and n."""
    scored, ordered = rows["status"] != "failed", place.dtype != object
    values = rows[y].astype(float).where(scored).replace([np.inf, -np.inf], np.nan)
    stats = values.groupby(place, sort=ordered).agg(["mean", "sem", "count"])
    xs = (
        stats.index
        if x == place.name
        else rows[x].astype(float).where(scored).groupby(place, sort=ordered).mean()
    )
    interval = (stats["sem"] * stdtrit(np.maximum(stats["count"] - 1, 1), 0.975)).fillna(0)
    if (
        f"{y}_high" in RESULTS and f"{y}_high" in rows
    ):  # each row is itself an estimate, and more draws do not sharpen it
        own = (rows[f"{y}_high"].astype(float) - values).groupby(place, sort=ordered).mean()
        interval = (interval**2 + own.fillna(0) ** 2) ** 0.5
    return xs.to_list(), stats["mean"].to_numpy(), interval.to_numpy(), stats["count"].to_numpy()


def convergence_chart(result: StoredResult) -> Chart:
    """The change in the objective at each iteration, for each setup's first draw."""
    series = []
    for curve, row in enumerate(result.first_draws("history", MOST_CURVES)):
        change = np.diff(row["history"])
        steps = [float(step) for step in range(1, len(change) + 1)]
        own = Series(
            result.caption(row), row["scheme"], curve, steps, change, 0 * change, np.ones(len(change))
        )
        series.append(replace(own, settings=curve_settings(row)))
    panel = Panel("history", "Change in objective (bit/s/Hz)", False, series)
    return Chart("Iteration", [panel], Counts.of(result.frame), status_notes(result.frame))
