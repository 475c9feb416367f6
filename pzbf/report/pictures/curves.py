"""Figures with a line or bars for each case: a result against a setting, a distribution, and convergence."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator

from pzbf.report.link_charts import cdf_charts
from pzbf.report.pictures import bars, marks, style
from pzbf.report.pictures.looks import Look, chart_looks
from pzbf.report.pictures.markers import space_markers
from pzbf.report.pictures.sheet import Sheet
from pzbf.report.series import Chart, Panel, Series, convergence_chart, curve_charts
from pzbf.report.stated import with_stated_values
from pzbf.store.results import StoredResult

STACKED_SHAPE, SINGLE_SHAPE, SIDE_BY_SIDE_SHAPE = 0.42, 0.58, 0.72  # a panel's height over its width
_BOUND = {"color": style.GREY, "linestyle": ":"}


def draw_curves(sheet: Sheet, result: StoredResult) -> None:
    _draw(sheet, [with_stated_values(chart, result) for chart in curve_charts(result)])


def draw_cdf(sheet: Sheet, result: StoredResult) -> None:
    _draw(sheet, cdf_charts(result), drawstyle="steps-post")


def draw_convergence(sheet: Sheet, result: StoredResult) -> None:
    _draw(sheet, [convergence_chart(result)], _logarithmic)


def _logarithmic(axes: Axes) -> None:
    """The scale is linear under 0.01, so that it can show no change at all."""
    axes.set_yscale("symlog", linthresh=0.01, linscale=0.5)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}".replace("-", "−")))
    axes.autoscale_view()


def _draw(
    sheet: Sheet, charts: list[Chart], rescale: Callable[[Axes], None] | None = None, **line_style: str
) -> None:
    """A column of panels for each chart. A label keeps its look from chart to chart."""
    grid = _grid(sheet, charts)
    keys, looks = chart_looks(charts, style.own_colours())
    handles: dict[tuple[bool, int], tuple[Artist, str]] = {}
    lines: dict[Axes, list[Line2D]] = {axes: [] for axes in grid.flat}
    for column, chart, key_of in zip(grid.T, charts, keys, strict=True):
        names = bars.categories_of(chart)
        for axes, panel in zip(column, chart.panels, strict=True):
            for series in panel.series:
                look = _BOUND if series.is_bound else looks[key_of[series.curve]]
                handle = _one_series(axes, panel, series, look, names, line_style)
                lines[axes] += [handle] if isinstance(handle, Line2D) else []
                if series.label and (series.is_bound or series.x != [series.label]):  # else the axis names it
                    handles.setdefault((series.is_bound, key_of[series.curve]), (handle, series.label))
                marks.mark_stated(axes, panel, series, look)
            if panel.margin:
                marks.mark_margin(axes, panel.margin)
            axes.set_ylabel(style.printable(panel.y_label) if chart is charts[0] else "")
            axes.grid(True, axis="y" if names else "both")
        _label_column(sheet, list(column), chart, names)
    for row, panel in zip(grid, charts[0].panels, strict=True):
        if rescale:
            rescale(row[0])
        elif panel.from_zero and not any(axes in sheet.categories for axes in row):
            _start_at_zero(row)

    entries = (
        [handles[key] for key in sorted(handles)] + marks.stated_entry(charts) + marks.lost_entry(charts)
    )
    notes = [f"{chart.title}: {note}" if chart.title else note for chart in charts for note in chart.notes]
    sheet.finish(entries, notes, _run_length(looks))
    for axes, own in lines.items():
        space_markers(axes, own)


def _one_series(
    axes: Axes, panel: Panel, series: Series, look: Look, names: list[str], line_style: Look
) -> Artist:
    if names:
        return bars.draw_bars(axes, panel, series, look, names)
    if len(series.x) == 1:
        return bars.draw_marker(axes, panel, series, look)
    marks.mark_lost(axes, series, series.x)
    return _line(axes, series, look | line_style)


def _start_at_zero(row: list[Axes]) -> None:
    top = max(*(axes.dataLim.y1 for axes in row), 0) or 1
    for axes in row:
        axes.set_ylim(-0.04 * top, 1.06 * top)


def _grid(sheet: Sheet, charts: list[Chart]) -> Any:
    """The axes, [panels, charts]. A row shares its y axis, and a column its x axis."""
    rows, columns = len(charts[0].panels), len(charts)
    shape = SIDE_BY_SIDE_SHAPE if columns > 1 else STACKED_SHAPE if rows > 1 else SINGLE_SHAPE
    grid = np.array(sheet.panels(rows * columns, columns, shape), object).reshape(rows, columns)
    alike = len({chart.x_label for chart in charts}) == 1 and not any(map(bars.categories_of, charts))
    for (row, column), axes in np.ndenumerate(grid) if sheet.is_own else ():
        if (leader := grid[0, 0 if alike else column]) is not axes:
            axes.sharex(leader)
        if column:
            axes.sharey(grid[row, 0])
        axes.tick_params(labelbottom=row == rows - 1, labelleft=not column)
    return grid


def _label_column(sheet: Sheet, column: list[Axes], chart: Chart, names: list[str]) -> None:
    if chart.title:
        column[0].set_title(style.printable(chart.title))
    whole = not names and all(float(x) % 1 == 0 for series in chart.panels[0].series for x in series.x)
    for axes in column[-1:] if sheet.is_own else column:
        axes.set_xlabel(style.printable(chart.x_label))
        if whole:
            axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 2.5, 5, 10], integer=True))
    if names:
        sheet.categories |= dict.fromkeys(column, list(map(style.printable, names)))


def _run_length(looks: list[Look]) -> int:
    """How many curves in a row share a colour, if that is the same for all colours but the last."""
    colours = [str(look["color"]) for look in looks]
    length = colours.count(colours[0]) if colours else 1
    in_runs = all(colour == colours[number - number % length] for number, colour in enumerate(colours))
    return length if in_runs and len(colours) > length + 1 else 1


def _line(axes: Axes, series: Series, look: Look) -> Line2D:
    """A line with its 95% band."""
    (line,) = axes.plot(series.x, series.mean, markerfacecolor=axes.get_facecolor(), **look)
    if series.interval.any():
        low, high = series.mean - series.interval, series.mean + series.interval
        axes.fill_between(series.x, low, high, color=look["color"], alpha=0.14, linewidth=0)
    return line
