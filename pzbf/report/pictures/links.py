"""The figure of one draw's links: which are on, and their power."""

import numpy as np
from matplotlib.figure import Figure

from pzbf.report.pictures import style
from pzbf.report.series import status_notes
from pzbf.store.results import Result


def draw_links(figure: Figure, result: Result) -> None:
    """Served links' powers are scaled to [1, 5], as in the paper; an excluded link stays at 0."""
    figure.set_size_inches(6.4, 3.6)
    axes = figure.subplots()
    axes.set(xlabel="Link", ylabel="State (0 off, 1 on) and scaled power", ylim=(-0.2, 5.3))
    axes.grid(True, axis="y")
    entries: list = []
    for row in result.first_draws("link_power_w", 1):
        power = np.asarray(row["link_power_w"])
        on, link = power > 0, np.arange(len(power)) + 1
        low, high = (power[on].min(), power.max()) if on.any() else (0, 0)
        scaled = np.where(on, 1 + 4 * (power - low) / ((high - low) or 1), 0)
        look = style.Looks().next(row["scheme"])
        look.update(markerfacecolor="none", linestyle=":", markersize=3.5, linewidth=0.8)
        entries += [
            (axes.plot(link, scaled, **look)[0], f"Power, from {low:.3g} W (1) to {high:.3g} W (5)"),
            (axes.step(link, on, where="mid", color="black", linewidth=1.1)[0], "On/off state"),
            (
                axes.plot(link[~on], scaled[~on], "x", color=style.VERMILLION)[0],
                f"Excluded: {(~on).sum()} of {len(on)}",
            ),
        ]
        if not result.plot.get("title"):
            axes.set_title(style.printable(result.caption(row)))
    style.add_footer(figure, entries, status_notes(result.frame))
