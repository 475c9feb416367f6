"""Figures with a line for each case: a result against a setting, and convergence."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator
from matplotlib.transforms import ScaledTranslation

from pzbf.core.arrays import Array
from pzbf.report.pictures import style
from pzbf.report.series import Chart, Series, convergence_chart, curve_charts
from pzbf.store.results import Result

MARKER_GAP = 0.13  # inches between the markers of different curves
MARKER_STEP = 0.38  # inches between the markers of one curve
MOST_CANDIDATES = 400  # of a curve's points are considered for a marker
NAME_LETTERS = 72  # that fit along an axis of names
_BOUND = {"color": style.GREY, "linestyle": ":", "linewidth": 1.3}


def draw_curves(figure: Figure, result: Result) -> None:
    charts = curve_charts(result)
    grid, entries = _draw(figure, charts)
    for row, panel in zip(grid, charts[0].panels, strict=True):
        if panel.from_zero:
            top = max(*(axes.dataLim.y1 for axes in row), 0) or 1
            row[0].set_ylim(-0.04 * top, 1.06 * top)
        for axes in row:
            space_markers(axes)
    notes = [f"{chart.title}: {note}" if chart.title else note for chart in charts for note in chart.notes]
    style.add_footer(figure, entries, [style.printable(note, 200) for note in notes])


def draw_convergence(figure: Figure, result: Result) -> None:
    """The scale is logarithmic, and linear under 0.01 so that it can show no change at all."""
    chart = convergence_chart(result)
    ((axes,),), entries = _draw(figure, [chart])
    axes.set_yscale("symlog", linthresh=0.01, linscale=0.5)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.autoscale_view()
    space_markers(axes)
    style.add_footer(figure, entries, chart.notes)


def _draw(figure: Figure, charts: list[Chart]) -> tuple[Array, list[tuple[Artist, str]]]:
    """The axes, [panels, charts], and the legend's entries. A label keeps its look from chart to chart."""
    count, alike = len(charts[0].panels), len({chart.x_label for chart in charts}) == 1
    figure.set_size_inches(max(6.4, 4.3 * len(charts)), 1.3 + 2.3 * count)
    grid = figure.subplots(count, len(charts), sharex="all" if alike else "col", sharey="row", squeeze=False)
    family = style.Looks()
    looks: dict[tuple[str, int], dict[str, Any]] = {}
    entries: dict[tuple[bool, int], tuple[Artist, str]] = {}
    for column, chart in zip(grid.T, charts, strict=True):
        curves = [series for series in chart.panels[0].series if not series.is_bound]
        names = {}
        for place, series in enumerate(curves):
            twins = sum(other.label == series.label for other in curves[:place])
            names[series.curve] = name = series.label, twins
            looks[name] = looks.get(name) or family.next(series.scheme)
        for axes, panel in zip(column, chart.panels, strict=True):
            for series in panel.series:
                name = names[series.curve]
                line = _line(axes, series, _BOUND if series.is_bound else looks[name], curves)
                entries.setdefault((series.is_bound, list(looks).index(name)), (line, series.label))
            axes.set_ylabel(panel.y_label if chart is charts[0] else "")
            axes.grid(True)
        column[0].set_title(style.printable(chart.title, 50))
        column[-1].set_xlabel(chart.x_label)
        if all(not isinstance(x, str) and x % 1 == 0 for series in curves for x in series.x):
            column[-1].xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 2.5, 5, 10], integer=True))
    return grid, [entries[key] for key in sorted(entries)]


def _line(axes: Axes, series: Series, look: dict[str, Any], curves: list[Series]) -> Line2D:
    """A line with a band; or, where there is nothing to join, markers with bars."""
    names = len({x for other in curves for x in other.x if isinstance(x, str)})
    letters = int(np.clip(NAME_LETTERS // max(names, 1), 10, 18))
    xs = [style.printable(x, letters) if isinstance(x, str) else x for x in series.x]
    if not series.named and len(xs) != 1:
        (line,) = axes.plot(xs, series.mean, **look)
        if series.interval.any():
            low, high = series.mean - series.interval, series.mean + series.interval
            axes.fill_between(xs, low, high, color=look["color"], alpha=0.16, linewidth=0)
        return line

    look = {"marker": "_", **look, "linestyle": "none", "markersize": 8}
    (line,) = axes.plot(xs, series.mean, **look)
    bars = []
    if series.interval.any():
        bars = axes.errorbar(xs, series.mean, series.interval, fmt="none", color=look["color"], linewidth=1)[
            2
        ]
    # Curves at the same places stand side by side.
    beside = [other.curve for other in curves if other.x == series.x] or [series.curve]
    shift = min(MARKER_GAP, 1 / len(beside)) * (np.searchsorted(beside, series.curve) - (len(beside) - 1) / 2)
    for artist in (line, *bars):
        artist.set_transform(axes.transData + ScaledTranslation(shift, 0, axes.figure.dpi_scale_trans))
    if series.named:
        axes.margins(x=0.25 if names < 5 else 0.1)
    return line


def space_markers(axes: Axes) -> None:
    """Mark only the points at which no marker hides another; curves that coincide take turns.

    Call it once the axes have their limits.
    """
    lines = [line for line in axes.lines if "None" not in (line.get_marker(), line.get_linestyle())]
    axes.get_xlim(), axes.get_ylim()  # applies any pending autoscaling
    candidates = []
    for number, line in enumerate(lines):
        inches = axes.transData.transform(np.asarray(line.get_xydata())) / axes.figure.dpi
        drawn = np.flatnonzero(np.isfinite(inches).all(axis=1))
        candidates += [(*inches[i], number, i) for i in drawn[:: len(drawn) // MOST_CANDIDATES + 1]]
    marked: list[list[int]] = [[] for _ in lines]
    last, placed = np.full(len(lines), complex(-1e3)), np.zeros(0, complex)
    by_x: dict[float, list[tuple[complex, int, int]]] = {}
    for x, y, number, index in sorted(candidates):
        by_x.setdefault(round(x, 3), []).append((complex(x, y), number, index))
    for column in by_x.values():
        for place, number, index in sorted(column, key=lambda each: (last[each[1]].real, each[1])):
            if abs(place - last[number]) >= MARKER_STEP and (np.abs(placed - place) >= MARKER_GAP).all():
                marked[number].append(index)
                last[number], placed = place, np.append(placed, place)
    for line, indices in zip(lines, marked, strict=True):
        # A point between gaps has no line to show it, so it always keeps its marker.
        there = np.r_[False, np.isfinite(np.asarray(line.get_xydata())).all(axis=1), False]
        lone = np.flatnonzero(there[1:-1] & ~there[:-2] & ~there[2:])
        line.set_markevery(sorted({*indices, *lone.tolist()}))
