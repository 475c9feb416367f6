"""Marks on curves: the values that the paper states, lost draws, and margins."""

from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from pzbf.report.pictures import fitting, style
from pzbf.report.pictures.layout import Entries
from pzbf.report.pictures.looks import Look
from pzbf.report.series import Chart, Margin, Panel, Series

HALO = "#F0E442"
REMARK_ROOM = 0.15  # beyond the end of a curve, as a share of its length


def _halo(colour: Any) -> Look:
    """The ring round a value that the paper states."""
    size = 2.2 * mpl.rcParams["lines.markersize"]
    return {"marker": "o", "linestyle": "none", "markersize": size, "markerfacecolor": HALO, "color": colour}


def _band_width() -> float:
    return 0.9 * mpl.rcParams["lines.markersize"]


def _nearest_on_curve(series: Series, place: tuple[float, float]) -> tuple[float, float]:
    """The curve's (x, y) that is nearest to `place`, with each axis scaled to the curve's extent."""
    curve = np.column_stack([series.x, series.mean])
    curve = curve[np.isfinite(curve).all(axis=1)]
    if not len(curve):
        return place
    extent = np.array([np.ptp(curve[:, 0]) or 1, np.abs(curve[:, 1]).max() or 1])
    return tuple(curve[np.linalg.norm((curve - place) / extent, axis=1).argmin()])


def mark_stated(axes: Axes, panel: Panel, series: Series, look: Look) -> None:
    """The curve's own marker in a ring, at each of the paper's values; and a remark at the curve's end.

    A band ties each ring to its curve, as a ring can lie nearer to another curve.
    """
    for stated in series.stated:
        ends = np.transpose([stated, _nearest_on_curve(series, stated)])
        axes.plot(*ends, color=HALO, linewidth=_band_width(), solid_capstyle="round", zorder=1.8)
    if series.stated:
        places = np.transpose(series.stated)
        axes.plot(*places, clip_on=False, zorder=4, **_halo(look["color"]))
        axes.plot(*places, look["marker"], clip_on=False, zorder=5, color=look["color"], fillstyle="none")
    if series.remark:
        end: Any = series.x[-1], series.mean[-1]
        place: dict[str, Any] = {"textcoords": "offset points", "va": "center", "color": look["color"]}
        is_lowest = all(end[1] <= other.mean[-1] for other in panel.series)
        offset = (7, -2.5 if is_lowest else 0)  # the lowest has room to stand back from its neighbour
        axes.annotate(series.remark, end, offset, **place, **style.small_text()).set_label(fitting.OPTIONAL)
        axes.update_datalim([(end[0] + REMARK_ROOM * (end[0] - series.x[0]), end[1])])


def stated_entry(charts: list[Chart]) -> Entries:
    panels: list[Panel] = [panel for chart in charts for panel in chart.panels]
    if not any(series.stated for panel in panels for series in panel.series):
        return []
    band: Look = {"linestyle": "-", "linewidth": _band_width(), "color": HALO, "markeredgecolor": style.GREY}
    return [(Line2D([], [], **_halo(style.GREY) | band), "Stated in the paper")]


def mark_lost(axes: Axes, series: Series, places: ArrayLike) -> list[Artist]:
    """A cross over each mean that lacks failed draws. `places` are the means' positions on the x axis."""
    if not series.lost:
        return []
    crosses = np.asarray(places)[series.lost], series.mean[series.lost]
    return [*axes.plot(*crosses, clip_on=False, zorder=6, **_cross())]


def _cross() -> Look:
    size = 2 * mpl.rcParams["lines.markersize"]
    return {"marker": "x", "linestyle": "none", "markersize": size, "markeredgewidth": 1.2, "color": "black"}


def lost_entry(charts: list[Chart]) -> Entries:
    every = (series for chart in charts for panel in chart.panels for series in panel.series)
    if not any(np.isfinite(series.mean[series.lost]).any() for series in every):
        return []
    return [(Line2D([], [], **_cross()), "Failed draws left out")]


def mark_margin(axes: Axes, margin: Margin) -> None:
    """An arrow from one curve to the other, and its length, written under both."""
    ends = (margin.low_x, margin.y), (margin.high_x, margin.y)
    arrow = {"arrowstyle": "<|-|>", "color": "black", "shrinkA": 0, "shrinkB": 0, "linewidth": 0.9}
    axes.annotate("", *ends, arrowprops=arrow, zorder=6)
    axes.annotate(
        margin.words,
        ((margin.low_x + margin.high_x) / 2, margin.y),
        ((margin.low_x + margin.high_x) / 2, 0.12),
        textcoords=("data", "axes fraction"),
        arrowprops={"arrowstyle": "-", "color": style.GREY, "linewidth": 0.6, "shrinkB": 0},
        **style.CENTRED,
        **style.small_text(),
    )
