"""Draw values that no line joins: bars for categories, and markers for lone values."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.transforms import ScaledTranslation

from pzbf.core.arrays import Array
from pzbf.core.wording import brief
from pzbf.report.pictures import fitting, marks, style
from pzbf.report.pictures.looks import Look
from pzbf.report.series import Chart, Panel, Series

GROUP_WIDTH = 0.75  # of a category's bars together, where categories are 1 apart
SIDE_STEP_INCHES = 0.13  # between lone values at the same place
MOST_VALUES = 12  # with more bars, their values are not written out
_HATCHES = {"-": "", "--": "////", ":": "....", "-.": "xxxx"}  # bars of one colour differ as their dashes do


def categories_of(chart: Chart) -> list[str]:
    """The names along the x axis; none if it is numeric."""
    every = [series for panel in chart.panels for series in panel.series]
    if not any(series.named for series in every):
        return []
    return list(dict.fromkeys(brief(x) for series in every for x in series.x))


def draw_bars(axes: Axes, panel: Panel, series: Series, look: Look, names: list[str]) -> Artist:
    """One series over the categories `names`, beside the others that share any. Returns its legend handle.

    A level in dBm has no zero for a bar to start from, so it gets a marker.
    """
    curves = [other for other in panel.series if not other.is_bound]
    shared = sum(len(other.x) for other in curves) > len(names)
    beside = [other.curve for other in curves] if shared else [series.curve]
    width = GROUP_WIDTH / len(beside)
    places = np.array([names.index(brief(x)) for x in series.x], float)
    places += width * (beside.index(series.curve) - (len(beside) - 1) / 2)
    axes.set_xlim(-0.6, len(names) - 0.4)
    if series.is_bound:
        return axes.hlines(series.mean, places - width / 2, places + width / 2, **look)
    marks.mark_lost(axes, series, places)
    if panel.column.endswith("_dbm"):
        return _markers(axes, places, series, look)[0]

    hatch = _HATCHES.get(look["linestyle"], "\\\\\\\\") if shared else ""
    fill = {"facecolor": look["color"], "edgecolor": "white", "linewidth": 0, "hatch": hatch}
    axes.bar(places, series.mean, 0.92 * width, **fill)
    if series.interval.any():
        axes.errorbar(places, series.mean, series.interval, fmt="none", color=style.GREY, capsize=2)
    if sum(len(other.x) for other in curves) <= MOST_VALUES:
        _write_values(axes, places, series)
    return Patch(**fill)


def _write_values(axes: Axes, places: Array, series: Series) -> None:
    axes.margins(y=0.2)
    for place, mean, interval in zip(places, series.mean, series.interval, strict=True):
        if np.isfinite(mean):
            side = 1 if mean >= 0 else -1
            axes.annotate(
                (f"{mean:,.0f}" if abs(mean) >= 100 else f"{mean:.3g}").replace("-", "−"),
                (place, mean + side * interval),
                (0, 2 * side),
                textcoords="offset points",
                ha="center",
                va="bottom" if side > 0 else "top",
                **style.small_text(),
            ).set_label(fitting.OPTIONAL)


def draw_marker(axes: Axes, panel: Panel, series: Series, look: Look) -> Artist:
    """A series of one value on a numeric axis. Those at the same place stand side by side."""
    beside = [other.curve for other in panel.series if other.x == series.x and not other.is_bound]
    beside = beside if series.curve in beside else [series.curve]
    step = min(SIDE_STEP_INCHES, 1 / len(beside)) * (beside.index(series.curve) - (len(beside) - 1) / 2)
    artists = _markers(axes, np.array(series.x), series, look) + marks.mark_lost(axes, series, series.x)
    for artist in artists:
        artist.set_transform(axes.transData + ScaledTranslation(step, 0, axes.figure.dpi_scale_trans))
    return artists[0]


def _markers(axes: Axes, places: Array, series: Series, look: Look) -> list[Artist]:
    """The markers, and then their error bars."""
    look = {"marker": "_", **look, "linestyle": "none", "markerfacecolor": axes.get_facecolor()}
    artists: list[Artist] = [*axes.plot(places, series.mean, **look)]
    if series.interval.any():
        artists += axes.errorbar(places, series.mean, series.interval, fmt="none", color=look["color"])[2]
    return artists
