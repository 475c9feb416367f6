"""The figure of a study of many protection areas: a map of them, the totals, and the areas in rank order."""

from itertools import islice
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import FuncFormatter, StrMethodFormatter

from pzbf.core.arrays import Array
from pzbf.report.area.ranking import Ranking
from pzbf.report.pictures import fitting, style
from pzbf.report.pictures.looks import Look, looks_of
from pzbf.report.pictures.sheet import Sheet
from pzbf.store.results import StoredResult
from pzbf.tables.decoded import roster_of
from pzbf.world.geography import Geography
from pzbf.world.projection import LocalMap

# The figure ranks at most this many areas, compares this many move lists, and names this many areas.
MOST_RANKED, MOST_LISTS, MOST_NAMED = 60, 8, 30
MOST_DOTS = 100_000  # If there are more devices than this, the map shows an even sample of them.
LINES_PER_HEIGHT = 5.5  # One unit of a panel's relative height is as tall as this many lines of text.
SHARES = ScalarMappable(Normalize(0, 100), "viridis")


def draw_areas(sheet: Sheet, result: StoredResult) -> None:
    """Draw the figure. If areas with no device near lie far from the rest, a second map shows them all."""
    ranking = Ranking.of(result)
    notes, lists = ranking.notes(), range(min(len(ranking.labels), MOST_LISTS))
    with_devices = ranking.value.index[~ranking.empty]
    if len(with_devices) > MOST_RANKED:
        notes.append(f"The first {MOST_RANKED} of {len(with_devices):,} areas are ranked.")
    if len(ranking.labels) > MOST_LISTS:
        notes.append(f"The first {MOST_LISTS} of {len(ranking.labels):,} lists are drawn.")
    if empty := int(ranking.empty.sum()):
        notes.append(f"{empty:,} of the {len(ranking.empty):,} areas have no device near, and are grey.")
    ranked = with_devices[:MOST_RANKED]

    outlines = _outlines(ranking)
    frame = _frame([outlines[name] for name in with_devices] or list(outlines.values()))
    whole = _frame(list(outlines.values()))
    far_flung = bool(np.ptp(whole, axis=0).max() > 1.3 * np.ptp(frame, axis=0).max())
    layout: list[Any] = [["map", "rank"], *[["whole", "rank"]] * far_flung, ["totals", "rank"]]
    heights = [4.0, *[2.0] * far_flung, 0.4 + 0.3 * len(lists)]
    lines = max(LINES_PER_HEIGHT * sum(heights), 1.1 * len(ranked)) + 4
    axes = sheet.mosaic(layout, lines, width_ratios=[1.9, 1], height_ratios=heights)

    _draw_map(axes["map"], ranking, outlines, frame)
    _name_areas(axes["map"], {name: outlines[name] for name in ranked})
    label = f"Devices kept (%): {style.printable(ranking.labels[0], 30)}"
    sheet.colour_bar(SHARES, [axes["map"]], label=label)
    if far_flung:
        _draw_map(axes["whole"], ranking, outlines, whole)
        axes["whole"].add_patch(Rectangle(frame[0], *np.ptp(frame, axis=0), fill=False, linewidth=0.6))
    plain = looks_of([{"scheme": ranking.schemes[number]} for number in lists], style.own_colours())
    looks: list[Look] = [look | {"linestyle": "none", "markerfacecolor": "none"} for look in plain]
    _draw_totals(axes["totals"], ranking, looks)
    _draw_ranks(axes["rank"], ranking, list(ranked), looks)
    entries = [(Line2D([], [], **look), ranking.labels[number]) for number, look in enumerate(looks)]
    near = [(Patch(color=style.PALE), "Devices near")] * (ranking.headline == "devices_kept")
    sheet.finish([*entries, *near], notes)


def _outlines(ranking: Ranking) -> dict[str, list[Array]]:
    """Each area's outer rings, or else its points, in degrees. Longitudes do not jump at the date line."""
    centres = np.array([geography.centre for geography in ranking.geographies.values()], float)
    east = np.sort(centres[:, 1] % 360)
    # Longitudes wrap round in the widest gap between areas, so that no area is cut in two.
    widest = np.diff(east, append=east[0] + 360).argmax()
    cut_deg = (east[widest] + np.r_[east, east[0] + 360][widest + 1]) / 2

    def rings(geography: Geography) -> list[Array]:
        assert geography.area_study and geography.centre
        local, study = LocalMap(*geography.centre), geography.area_study
        shells = [local.to_degrees(np.array(part[0])) for part in study.polygons_km]
        return [_east_of(cut_deg - 360, ring) for ring in shells or study.points[:, None]]

    return {name: rings(geography) for name, geography in ranking.geographies.items()}


def _east_of(west_deg: float, places: Array) -> Array:
    """Shift longitudes by whole turns, so that all lie within 360 degrees east of `west_deg`."""
    return np.column_stack([(places[:, 0] - west_deg) % 360 + west_deg, places[:, 1]])


def _frame(outlines: list[list[Array]]) -> Array:
    """The south-west and north-east corners, [2, 2], of a landscape rectangle around the areas' outlines."""
    places = np.vstack([ring for rings in outlines for ring in rings])
    low, high = places.min(axis=0), places.max(axis=0)
    half = (high - low) / 2 + max(0.05 * (high - low).max(), 0.5)
    half[0] = max(half[0], 1.5 * half[1])
    return (low + high) / 2 + np.array([-half, half])


def _draw_map(axes: Axes, ranking: Ranking, outlines: dict[str, list[Array]], frame: Array) -> None:
    """Draw the devices, and colour each area by the share of its devices that the first move list keeps."""
    rosters = {id(roster.places): roster.places for roster in map(roster_of, ranking.geographies.values())}
    devices = _east_of(frame[:, 0].mean() - 180, np.vstack(list(rosters.values())))
    east, north = devices[:: len(devices) // MOST_DOTS + 1].T
    axes.scatter(
        east, north, s=0.3 if len(devices) > 3000 else 4, color="#b5b5b5", linewidths=0, rasterized=True
    )
    share = 100 * (1 - ranking.moved[0] / ranking.near[0].where(ranking.near[0] > 0))
    for name, rings in outlines.items():
        colour = "#eeeeee" if np.isnan(share[name]) else SHARES.to_rgba(share[name])
        for ring in rings:
            axes.fill(*ring.T, facecolor=colour, edgecolor=style.GREY, linewidth=0.4)
        if np.ptp(places := np.vstack(rings), axis=0).max() < 0.01 * np.ptp(frame[:, 0]):
            middle = places.mean(axis=0)  # An area that is too small to see is marked with a dot.
            axes.plot(*middle, "o", markersize=4, color=colour, markeredgecolor="black", markeredgewidth=0.4)
    axes.set(xlim=frame[:, 0], ylim=frame[:, 1], xlabel="Longitude (degrees)", ylabel="Latitude (degrees)")
    axes.set_aspect(1 / max(np.cos(np.radians(frame[:, 1].mean())), 0.1))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{(x + 180) % 360 - 180:g}".replace("-", "−")))


def _name_areas(axes: Axes, outlines: dict[str, list[Array]]) -> None:
    """Write the first few areas' names on the map. Names that would overlap are removed later."""
    box = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 1}
    for name, rings in islice(outlines.items(), MOST_NAMED):
        places = np.vstack(rings)
        east, north = (places.min(axis=0) + places.max(axis=0)) / 2
        text = axes.text(east, north, _short(name), **style.CENTRED, **style.small_text(), bbox=box)
        text.set_label(fitting.OPTIONAL)


def _short(name: str) -> str:
    return style.printable(name if len(name) <= 28 else name[:27] + "…")


def _draw_totals(axes: Axes, ranking: Ranking, looks: list[Look]) -> None:
    values, moved = (ranking.total(table)[: len(looks)] for table in (ranking.value, ranking.moved))
    bars = axes.barh(range(len(looks)), values, height=0.65, color=[look["color"] for look in looks])
    unit = " kept" if ranking.headline == "devices_kept" else ""
    words = [f"{value:,.0f}{unit}; {count:,.0f} moved" for value, count in zip(values, moved, strict=True)]
    axes.bar_label(bars, words, padding=4, **style.small_text())
    axes.set_yticks(range(len(looks)), map(_short, ranking.labels[: len(looks)]))
    axes.set(xlim=(0, 1.8 * max(values.max(), 1)), ylim=(len(looks) - 0.5, -0.5))
    axes.set_xlabel(f"{style.axis_label(ranking.headline)}, summed over the areas")
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))


def _draw_ranks(axes: Axes, ranking: Ranking, names: list[str], looks: list[Look]) -> None:
    lines = np.arange(len(names))
    if ranking.headline == "devices_kept":
        axes.barh(lines, ranking.near.loc[names].max(axis=1), height=0.7, color=style.PALE)
    for number, look in enumerate(looks):
        axes.plot(ranking.value.loc[names, number], lines, clip_on=False, **look)
    axes.set_yticks(lines, map(_short, names), **style.small_text())
    axes.set(ylim=(max(len(names), 1) - 0.4, -0.6), xlabel=style.axis_label(ranking.headline))
    axes.set_xlim(left=0)
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.grid(axis="x")
