"""The colours, markers and dashes of curves, as plain values.

Curves that belong together share a colour and differ in dash. The first colour of a scheme is the same in
every figure, unless schemes are what the dashes tell apart.
"""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from itertools import cycle, pairwise
from typing import Any

from pzbf.report.series import Chart, curve_keys

# Okabe and Ito's colour-blind-safe palette, and then some of Tol's.
BLUE, SKY, VERMILLION, ORANGE = "#0072B2", "#56B4E9", "#D55E00", "#E69F00"
GREEN, PURPLE, BLACK, GREY, PALE = "#009E73", "#CC79A7", "#000000", "#666666", "#dddddd"
PALETTE = (BLUE, VERMILLION, GREEN, PURPLE, ORANGE, BLACK, SKY, "#882255", "#999933", "#332288")
_OF_SCHEME = {
    "paper": (BLUE, "o"),
    "fast": (VERMILLION, "^"),
    "mrc": (BLACK, "x"),
    "mrc-peak": (BLACK, "+"),
    "zf": (GREEN, "d"),
    "blind": ("#332288", "s"),
    "standard": ("#999933", "h"),
    "best-list": (SKY, "p"),
}
_OWN = (PURPLE, "*")
_MARKERS = "osD^v<>pPXh*d"
_DASHES = ["-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1))]

Look = dict[str, Any]  # in Matplotlib's words
Settings = Mapping[str, Hashable]  # of one curve


def scheme_colour(scheme: str) -> str:
    return _OF_SCHEME.get(scheme, _OWN)[0]


def _without(settings: Settings, name: str | None) -> Hashable:
    return tuple(item for item in settings.items() if item[0] != name)


def _dashed_setting(curves: Sequence[Settings]) -> str | None:
    """The setting that tells apart the curves of one colour: the one that most often changes alone.

    There must be several colours, and enough dashes. A choice of method, such as the scheme, counts only
    if it pairs off every curve, as different methods do not otherwise belong together; and with more than
    two methods it is the last choice.
    """
    scores = {}
    for name in curves[0] if curves else ():
        groups, values = [_without(curve, name) for curve in curves], {curve.get(name) for curve in curves}
        sizes = Counter(groups).values()
        is_method = all(isinstance(value, str) for value in values)
        if len(values) > 1 and len(sizes) > 1 and max(sizes) <= len(_DASHES):
            paired = min(sizes) > 1 if is_method else max(sizes) > 1
            changes = sum(first == second for first, second in pairwise(groups))
            scores[name] = paired * (1 if is_method and len(values) > 2 else 2 + changes)
    return max(scores, key=scores.__getitem__) if any(scores.values()) else None


def looks_of(curves: Sequence[Settings], colours: Sequence[Any] = ()) -> list[Look]:
    """The look of each curve, from its settings. The user's `colours` take the place of ours."""
    dashed = _dashed_setting(curves)
    groups = [_without(curve, dashed) if dashed else number for number, curve in enumerate(curves)]
    schemes = [str(curve.get("scheme", "")) for curve in curves]
    scheme_of = {
        group: "" if dashed == "scheme" else scheme for group, scheme in zip(groups, schemes, strict=True)
    }
    colour_of = dict(zip(scheme_of, cycle(colours))) if colours else _colours(scheme_of)

    looks, markers, turns = [], list[str](), Counter[Any]()
    values = list(dict.fromkeys(curve.get(dashed or "") for curve in curves))
    for curve, group, scheme in zip(curves, groups, schemes, strict=True):
        if not dashed:  # curves of one scheme or of one colour still differ in print without colour
            turn = max(turns[scheme], turns[str(colour_of[group])])
        elif len(values) <= len(_DASHES) and groups.count(group) > 1:
            turn = values.index(curve.get(dashed))
        else:
            turn = turns[str(colour_of[group])]
        turns.update([scheme, str(colour_of[group])])
        free = [marker for marker in (_OF_SCHEME.get(scheme, _OWN)[1], *_MARKERS) if marker not in markers]
        markers.append(free[0] if free else _MARKERS[len(markers) % len(_MARKERS)])
        looks.append(
            {"color": colour_of[group], "marker": markers[-1], "linestyle": _DASHES[turn % len(_DASHES)]}
        )
    return looks


def chart_looks(charts: list[Chart], colours: Sequence[Any] = ()) -> tuple[list[dict[int, int]], list[Look]]:
    """For each chart, a map from `Series.curve` to its place in the looks; and the looks.

    Where the axis names each case, no legend explains colours, so they only tell the schemes.
    """
    keys, settings = curve_keys(charts)
    looks = looks_of(settings, colours)
    if all(chart.x_column == "label" for chart in charts) and not colours:
        for look, curve in zip(looks, settings, strict=True):
            look["color"] = scheme_colour(str(curve["scheme"]))
    return keys, looks


def _colours(scheme_of: dict[Hashable, str]) -> dict[Hashable, str]:
    """A scheme's first group of curves gets the scheme's colour, and the others get unused ones."""
    firsts: dict[str, Hashable] = {}
    for group, scheme in scheme_of.items():
        firsts.setdefault(scheme if scheme in _OF_SCHEME else "own" * bool(scheme), group)
    taken = {group: scheme_colour(scheme) for scheme, group in firsts.items() if scheme}
    spare = cycle([colour for colour in PALETTE if colour not in taken.values()])
    return {group: taken.get(group) or next(spare) for group in scheme_of}
