"""Figures with a line for each case: a result against a setting, and convergence."""

from itertools import islice

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from scipy.special import stdtrit

from pzbf.core.wording import brief
from pzbf.report.pictures import style
from pzbf.scenarios.scenario import SETTINGS
from pzbf.store.results import Result

MOST_CURVES = 24
MOST_MARKERS = 30


def status_notes(frame: pd.DataFrame) -> list[str]:
    """How many draws failed, and how outages were counted."""
    counts = frame["status"].value_counts()
    note = f"{counts.get('failed', 0):,} of {len(frame):,} draws failed" + (
        " and are left out" if "failed" in counts else ""
    )
    if broken := int(frame["breaks_limit"].eq(True).sum()):
        note += f" ({broken:,} broke a limit)"
    outages = counts.get("infeasible", 0)
    return [
        note + ".",
        f"{outages:,} outages or infeasible draws count as zero." if outages else "No outages.",
    ]


def draw_curves(figure: Figure, result: Result) -> None:
    """Means over the draws. If x is itself a result, it is averaged at each point of the first sweep."""
    frame = result.frame
    ys = result.plot.get("y") or [result.headline]
    numeric = [name for name in result.swept if SETTINGS[name].kind in ("int", "float")]
    x = result.plot.get("x") or next(iter(numeric + result.swept), "label")
    along = x if x in SETTINGS or x in ("label", "draw") else next(iter(numeric + result.swept), "draw")
    others = [name for name in result.swept if name != along]

    figure.set_size_inches(6.4, 1.3 + 2.3 * len(ys))
    panels = figure.subplots(len(ys), sharex=True, squeeze=False)[:, 0]
    looks, curves = style.Looks(), result.groups(others)
    entries: list[tuple[Artist, str]] = []
    for _, rows in islice(curves, MOST_CURVES):
        label = result.describe(rows.iloc[0], others)
        look = looks.next(rows["scheme"].iloc[0] if along != "scheme" else "")
        rows = rows.assign(label=label)
        lines = [_curve(axes, rows, along, x, y, look) for axes, y in zip(panels, ys, strict=True)]
        entries.append((lines[0], label + (" (all failed)" if (rows["status"] == "failed").all() else "")))
        if "sum_rate" in ys and rows["rate_bound"].notna().any():
            dotted = {"color": style.GREY, "linestyle": ":", "linewidth": 1.3}
            bound = _curve(panels[ys.index("sum_rate")], rows, along, x, "rate_bound", dotted)
            entries.append((bound, f"Upper bound ({label}'s draws)"))

    for axes, y in zip(panels, ys, strict=True):
        axes.set_ylabel(style.axis_label(y))
        axes.grid(True)
        if x != "label" and y in ("sum_rate", "privacy_bits", "zone_cells", "links_served", "zone_area_km2"):
            top = max(axes.dataLim.y1, 0) or 1
            axes.set_ylim(-0.04 * top, 1.06 * top)
    panels[-1].set_xlabel("" if x == "label" else style.axis_label(x))
    notes = status_notes(frame)
    if frame["draws"].max() > 1 and along != "draw":
        notes.insert(0, f"Means of up to {frame['draws'].max():,} draws, with 95% confidence intervals.")
    if curves.ngroups > MOST_CURVES:
        notes.append(f"The first {MOST_CURVES} of {curves.ngroups:,} curves are drawn.")
    style.add_footer(figure, entries, notes)


def _curve(axes: Axes, rows: pd.DataFrame, along: str, x: str, y: str, look: dict) -> Artist:
    named = not pd.api.types.is_numeric_dtype(rows[x]) or rows[along].isna().any() or rows[x].dtype == bool
    named = named and x == along
    place = rows[along].map(lambda value: style.printable(brief(value), 18)) if named else rows[along]
    scored = rows["status"] != "failed"
    values = rows[y].astype(float).where(scored).replace([np.inf, -np.inf], np.nan)
    stats = values.groupby(place, sort=not named).agg(["mean", "sem", "count"])
    xs = (
        stats.index.to_list()
        if x == along
        else rows[x].astype(float).where(scored).groupby(place).mean().to_list()
    )
    mean = stats["mean"].to_numpy()
    half = (stats["sem"] * stdtrit(np.maximum(stats["count"] - 1, 1), 0.975)).fillna(0).to_numpy()
    alone = named or len(xs) == 1
    look = look | (
        {"linestyle": "none", "markersize": 8} if named else {"markevery": max(len(xs) // MOST_MARKERS, 1)}
    )
    (line,) = axes.plot(xs, mean, **look)
    if half.any() and alone:
        axes.errorbar(xs, mean, half, fmt="none", color=look["color"], capsize=3, linewidth=1)
    elif half.any():
        axes.fill_between(xs, mean - half, mean + half, color=look["color"], alpha=0.16, linewidth=0)
    if named:
        axes.margins(x=0.25)
    return line


def draw_convergence(figure: Figure, result: Result) -> None:
    """The change in the objective at each iteration, for each point's first draw."""
    figure.set_size_inches(6.4, 3.6)
    axes, looks = figure.subplots(), style.Looks()
    entries: list[tuple[Artist, str]] = []
    for row in result.first_draws("history", MOST_CURVES):
        change = np.diff(row["history"])
        (line,) = axes.plot(np.arange(len(change)) + 1, change, **looks.next(row["scheme"]))
        entries.append((line, result.caption(row)))
    axes.set_yscale("symlog", linthresh=0.01, linscale=0.5)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="Iteration", ylabel="Change in objective (bit/s/Hz)")
    axes.grid(True)
    style.add_footer(
        figure, entries, ["One draw; the scale is linear below 0.01.", *status_notes(result.frame)]
    )
