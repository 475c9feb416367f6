"""A chart's numbers as a figure for plotly.js, and the table of the kinds of figure that are charts."""

import html
import math
import re
import textwrap
from typing import Any, NamedTuple

import numpy as np

from pzbf.core.arrays import Array
from pzbf.report.pictures.looks import GREY, chart_looks
from pzbf.report.series import Chart, Panel, Series

Json = dict[str, Any]
MOST_VALUES = 2000  # of one curve; a longer one is thinned evenly
MOST_COMPARED = 6  # curves whose values one hover shows together
_DASHES = {"-": "solid", "--": "dash", "-.": "dashdot", ":": "dot"}
_PATTERNS = {"-": "", "--": "/", "-.": "x", ":": "."}
_SYMBOLS = {
    **{"o": "circle", "s": "square", "D": "diamond", "d": "diamond-tall", "p": "pentagon", "*": "star"},
    **{"^": "triangle-up", "v": "triangle-down", "<": "triangle-left", ">": "triangle-right"},
    **{"P": "cross", "X": "x", "x": "x-thin", "+": "cross-thin", "1": "y-down"},
    **{"h": "hexagon", "H": "hexagon2", "8": "octagon"},
}


class Kind(NamedTuple):
    """How the numbers of one kind of chart are shown."""

    joined: bool = True  # a line joins its values
    linear_under: float | None = None  # the y axis is logarithmic on both sides of this
    shape: str = "linear"  # of the line between two values


# Any other kind in figures.KINDS appears as a picture.
CHARTS = {
    "curve": Kind(),
    "cdf": Kind(shape="hv"),
    "convergence": Kind(linear_under=0.01),
    "links": Kind(joined=False),
}


def plain(text: str, width: int = 44) -> str:
    """A user's text in plotly's markup, where <...> is a tag, & an entity, and %{...} and $...$ are run."""
    lines = textwrap.wrap(re.sub(r"[\x00-\x1f\x7f]", " ", text), width, max_lines=4, placeholder=" …")
    return "<br>".join(
        re.sub("[%$]", lambda mark: f"&#{ord(mark[0])};", html.escape(line, quote=False)) for line in lines
    )


def figures(charts: list[Chart], kind: Kind) -> list[Json]:
    """A label keeps its look from chart to chart."""
    keys, looks = chart_looks(charts)
    return [
        _figure(chart, kind, {curve: looks[key] for curve, key in key_of.items()})
        for chart, key_of in zip(charts, keys, strict=True)
    ]


def _figure(chart: Chart, kind: Kind, looks: dict[int, Json]) -> Json:
    """Panels one above another. A curve, its band and its copies in other panels hide together."""
    every = [series for panel in chart.panels for series in panel.series]
    named = any(series.named for series in every)
    names = list(dict.fromkeys(_name(x) for series in every for x in series.x)) if named else []
    axis = {
        "gridcolor": "#e4e4e4",
        "linecolor": "#444",
        "ticks": "outside",
        "zeroline": False,
        "automargin": True,
    }
    count, traces, listed = len(chart.panels), [], set()
    layout: Json = {
        "xaxis": axis | {"title": {"text": plain(chart.x_label), "standoff": 8}, "anchor": _axis("y", count)}
    }
    if names:
        ticks = {"tickvals": list(range(len(names))), "ticktext": [plain(name, 18) for name in names]}
        layout["xaxis"] |= ticks | {"range": [-0.5, len(names) - 0.5], "unifiedhovertitle": {"text": " "}}
        layout["scattermode"] = "group"
        shared = sum(len(series.x) for series in chart.panels[0].series if not series.is_bound) > len(names)
        layout["barmode"] = "group" if shared else "overlay"
    for number, panel in enumerate(chart.panels, 1):
        layout[_axis("yaxis", number)] = axis | _y_axis(panel, kind, number, count)
        for series in panel.series:
            look = {"color": GREY, "linestyle": ":"} if series.is_bound else looks[series.curve]
            group = f"{series.curve}{'b' * series.is_bound}"
            *band, line = _traces(series, look, kind, names, panel.y_label, chart.x_label)
            if names and not series.is_bound and not panel.column.endswith("_dbm"):
                line = _as_bars(line, look)
            line |= {"showlegend": group not in listed, "legendrank": 1000 * series.is_bound + series.curve}
            traces += [trace | {"legendgroup": group, "yaxis": _axis("y", number)} for trace in (*band, line)]
            listed.add(group)
    together = len(listed) <= MOST_COMPARED and len({tuple(series.x) for series in every}) == 1
    layout["hovermode"] = "x unified" if together and not named else "closest"
    for trace in traces:
        if "hovertemplate" in trace and layout["hovermode"] != "closest":
            trace["hovertemplate"] = trace["hovertemplate"].replace("<br>%{customdata}", "")
            del trace["customdata"]
    return {"data": traces, "layout": layout, "panels": count, "title": chart.title}


def _as_bars(markers: Json, look: Json) -> Json:
    """Categories are bars from zero."""
    pattern = {"shape": _PATTERNS.get(look["linestyle"], "-")}
    bars = {key: value for key, value in markers.items() if key not in ("mode", "line")}
    bars |= {"error_y": bars["error_y"] | {"color": GREY}} if "error_y" in bars else {}
    return bars | {
        "type": "bar",
        "textposition": "none",
        "marker": {"color": look["color"], "pattern": pattern},
    }


def _axis(name: str, number: int) -> str:
    return name if number == 1 else f"{name}{number}"


def _name(x: float | str) -> str:
    return x if isinstance(x, str) else f"{x:.6g}"


def _scaled(values: Array, kind: Kind) -> list[float | None]:
    """Places on the y axis, with None for a gap. asinh is linear near 0 and logarithmic beyond."""
    values = np.arcsinh(2 * values / kind.linear_under) if kind.linear_under else values
    return [float(f"{value:.8g}") if math.isfinite(value) else None for value in values]


def _y_axis(panel: Panel, kind: Kind, number: int, count: int) -> Json:
    gap = 0.05 * (count > 1)
    height = (1 - gap * (count - 1)) / count
    bottom = (count - number) * (height + gap)
    axis: Json = {"title": {"text": plain(panel.y_label, 34)}, "domain": [bottom, min(bottom + height, 1)]}
    axis |= {"rangemode": "tozero" if panel.from_zero else "normal", "exponentformat": "power"}
    if kind.linear_under:
        decades = kind.linear_under * 10.0 ** np.arange(10)
        ticks = np.r_[-decades, 0, decades]
        axis |= {"tickvals": _scaled(ticks, kind), "ticktext": [_number(tick) for tick in ticks]}
    return axis


def _number(value: float, digits: int = 6) -> str:
    rounded = float(f"{value:.{digits}g}")  # and then in full, so that 120 is not 1.2e+02
    return f"{rounded:g}".replace("-", "−")


def _traces(
    series: Series, look: Json, kind: Kind, names: list[str], y_label: str, x_label: str
) -> list[Json]:
    """The 95% band, if the curve has one, and then the curve."""
    keep = np.unique(np.linspace(0, len(series.x) - 1, min(len(series.x), MOST_VALUES)).round().astype(int))
    given = [series.x[i] for i in keep]
    places: list[Any] = [names.index(_name(x)) for x in given] if names else given
    xs = [x if math.isfinite(x) else None for x in places]
    mean, interval, draws = (np.asarray(a, float)[keep] for a in (series.mean, series.interval, series.draws))
    joined, colour = kind.joined and not names and len(xs) > 1, look["color"]
    label, symbol = series.label or y_label, _SYMBOLS.get(look.get("marker", ""), "line-ew")
    line: Json = {
        "x": xs,
        "y": _scaled(mean, kind),
        "name": plain(label),
        "mode": "markers" if not joined else "lines" if series.is_bound else "lines+markers",
        "line": {
            "color": colour,
            "width": 1.7,
            "dash": _DASHES.get(look["linestyle"], "longdashdot"),
            "shape": kind.shape,
        },
        "marker": {"symbol": f"{symbol}-open", "color": colour, "size": 7, "line": {"width": 1.4}},
        "cliponaxis": False,
        "text": [
            _number(y) + (f" ± {_number(half, 2)} ({n:,.0f} draws)" if n > 1 else "")
            for y, half, n in zip(mean, interval, draws, strict=True)
        ],
        "customdata": [plain(x if isinstance(x, str) else f"{x_label}: {_number(x)}") for x in given],
        "hovertemplate": f"{plain(label, 32)}: <b>%{{text}}</b><br>%{{customdata}}<extra></extra>",
    }
    known = np.isfinite(mean) & np.isfinite(np.array(places, float))
    if joined and len(xs) > 24 and known.all():  # a value between gaps has only its marker to show it
        line["marker"]["maxdisplayed"] = 12 + series.curve % 5
    if not interval[known].any():
        return [line]
    if not joined:
        return [
            line | {"error_y": {"array": np.nan_to_num(interval).tolist(), "color": colour, "thickness": 1}}
        ]
    edge = [x for x, there in zip(xs, known, strict=True) if there]
    band = {
        "x": edge + edge[::-1],
        "y": _scaled(np.r_[(mean + interval)[known], (mean - interval)[known][::-1]], kind),
        **{"mode": "none", "fill": "toself", "fillcolor": colour, "opacity": 0.16},
        **{"hoverinfo": "skip", "showlegend": False},
    }
    return [band, line]
