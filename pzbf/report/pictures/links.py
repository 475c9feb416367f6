"""The figure of one draw's links: which are on, and their power."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pzbf.report.pictures import style
from pzbf.report.series import status_notes
from pzbf.store.results import Result

MOST_PANELS = 3


def draw_links(figure: Figure, result: Result) -> None:
    """A panel for each point's first draw."""
    rows = result.first_draws("link_power_w", MOST_PANELS)
    figure.set_size_inches(6.4, 1.2 + 1.9 * max(len(rows), 1))
    panels = figure.subplots(max(len(rows), 1), squeeze=False)[:, 0]
    entries: list[tuple[Artist, str]] = []
    for axes, row in zip(panels, rows, strict=False):
        entries = _links(axes, row, style.printable(result.caption(row)))
    panels[-1].set_xlabel("Link")
    notes = status_notes(result.frame)
    if (points := result.groups(result.swept).ngroups) > MOST_PANELS:
        notes.append(f"{len(rows)} of {points:,} points are drawn.")
    style.add_footer(figure, entries, notes)


def _links(axes: Axes, row: pd.Series, title: str) -> list[tuple[Artist, str]]:
    """Served links' powers are scaled to [1, 5], as in the paper; an excluded link stays at 0."""
    power = np.asarray(row["link_power_w"])
    on, link = power > 0, np.arange(len(power)) + 1
    low, high = (power[on].min(), power.max()) if on.any() else (0, 0)
    scaled = np.where(on, 1 + 4 * (power - low) / ((high - low) or 1), 0)
    axes.set(ylabel="State and scaled power", ylim=(-0.3, 5.3), yticks=range(6))
    axes.set_title(f"{title}: {(~on).sum()} of {len(on)} links are off")
    axes.grid(True, axis="y")
    watts = axes.secondary_yaxis("right")
    watts.set_yticks([1, 5], [f"{low:.3g} W", f"{high:.3g} W"])
    watts.spines["right"].set_visible(False)
    colour = style.Looks().next(row["scheme"])["color"]
    return [
        (axes.plot(link[on], scaled[on], "o", color=colour, markersize=3)[0], "Power, scaled to [1, 5]"),
        (axes.step(link, on, where="mid", color="black", linewidth=1)[0], "State: 1 on, 0 off"),
        (axes.plot(link[~on], scaled[~on], "x", color=style.VERMILLION, markersize=5)[0], "Excluded"),
    ]
