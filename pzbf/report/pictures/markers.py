"""Choose the values of curves that get a marker."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

MARKER_GAP, MARKER_STEP = 1.7, 5.0  # in markers' widths: between any two markers, and those of one curve
FEW_VALUES = 12  # a curve with no more has a marker on each
MOST_CANDIDATES = 400  # of a curve's values are considered for a marker


def space_markers(axes: Axes, lines: list[Line2D]) -> None:
    """On long curves, mark only the values at which no marker hides another; those that coincide take turns.

    A short curve keeps every marker, and lets others show through. Call it once the axes have their size.
    """
    lines = [line for line in lines if "None" not in (line.get_marker(), line.get_linestyle())]
    for line in lines:
        if len(np.asarray(line.get_xydata())) <= FEW_VALUES:
            line.set_markerfacecolor("none")
    lines = [line for line in lines if len(np.asarray(line.get_xydata())) > FEW_VALUES]
    axes.get_xlim(), axes.get_ylim()  # applies any pending autoscaling
    candidates = []
    for number, line in enumerate(lines):
        width = max(line.get_markersize(), 1) / 72 * axes.figure.dpi
        places = axes.transData.transform(np.asarray(line.get_xydata())) / width
        drawn = np.flatnonzero(np.isfinite(places).all(axis=1))
        candidates += [(*places[i], number, i) for i in drawn[:: len(drawn) // MOST_CANDIDATES + 1]]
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
        # A value between gaps has no line to show it, so it always keeps its marker.
        there = np.r_[False, np.isfinite(np.asarray(line.get_xydata())).all(axis=1), False]
        lone = np.flatnonzero(there[1:-1] & ~there[:-2] & ~there[2:])
        line.set_markevery(sorted({*indices, *lone.tolist()}))
