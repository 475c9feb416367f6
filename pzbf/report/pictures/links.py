"""The figure of one draw's links: which are on, and their power."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pzbf.report.pictures import style
from pzbf.report.pictures.layout import Entries
from pzbf.report.pictures.sheet import Sheet
from pzbf.report.series import status_notes
from pzbf.store.results import StoredResult

MOST_PANELS = 3


def draw_links(sheet: Sheet, result: StoredResult) -> None:
    """A panel for each setup's first draw."""
    rows = result.first_draws("link_power_w", MOST_PANELS)
    panels = sheet.panels(len(rows), shape=0.5 if len(rows) == 1 else 0.3)
    entries: Entries = []
    for axes, row in zip(panels, rows, strict=True):
        entries = _links(axes, row, style.printable(result.caption(row)))
        axes.set_xlabel("Link" if axes is panels[-1] else "")
    sheet.finish(entries, status_notes(result.frame) + result.note_on_undrawn(len(rows), MOST_PANELS))


def _links(axes: Axes, row: pd.Series, title: str) -> Entries:
    """Served links' powers are scaled to [1, 5], as in the paper; an excluded link stays at 0."""
    power = np.asarray(row["link_power_w"])
    on, link = power > 0, np.arange(len(power)) + 1
    low, high = (power[on].min(), power.max()) if on.any() else (0, 0)
    scaled = np.where(on, 1 + 4 * (power - low) / ((high - low) or 1), 0)
    axes.set(ylabel="State and scaled power", ylim=(-0.3, 5.3), yticks=range(6))
    axes.set_title(f"{title}\n{(~on).sum()} of {len(on)} links are off")
    axes.grid(True, axis="y")
    watts = axes.secondary_yaxis("right")
    watts.set_yticks([1, 5], [f"{low:.3g} W", f"{high:.3g} W"])
    watts.spines["right"].set_visible(False)
    colour = (style.own_colours() or [style.BLUE])[0]
    return [
        (axes.plot(link[on], scaled[on], "o", color=colour, markersize=2.5)[0], "Power, scaled to [1, 5]"),
        (axes.step(link, on, where="mid", color="black", linewidth=1)[0], "State: 1 on, 0 off"),
        (axes.plot(link[~on], scaled[~on], "x", color=style.VERMILLION)[0], "Excluded"),
    ]
