"""What `pzbf verify` shows: its findings as text or JSON, and its figure."""

import json
import math
from pathlib import Path

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pzbf.core.units import w_to_dbm
from pzbf.core.wording import brief, dbm
from pzbf.protection.area.area_simulation import AreaFindings
from pzbf.protection.field.field_simulation import Verdict
from pzbf.report.area.map import draw_checked
from pzbf.report.pictures import style
from pzbf.report.pictures.sheet import Sheet

MOST_STEPS = 2000  # of the drawn curve

_WORDS = {
    "holds": "the limit holds",
    "broken": "the limit is BROKEN",
    "undecided": "undecided, as the interval spans the limit; raise --trials",
}


def _levels_dbm(verdict: Verdict) -> tuple[float, float, float]:
    worst = verdict.worst
    return w_to_dbm(worst.level_w), w_to_dbm(worst.low_w), w_to_dbm(worst.high_w)


def _conditions(verdict: Verdict) -> str:
    parts = [f"{name}={brief(value)}" for name, value in verdict.changes.items()]
    if traced := verdict.traced:
        parts.append(f"the {len(traced.first) - 1:,} sets of paths in {style.printable(traced.name)}")
    return ", ".join(parts) or "as designed for"


def _worst_area(verdict: Verdict) -> tuple[int, AreaFindings]:
    """The area, or the part of a split, that holds the worst place; and its number, from 1."""
    return max(enumerate(verdict.areas, 1), key=lambda each: each[1].worst.level_w)


def _share_over(verdict: Verdict) -> tuple[float, int] | None:
    """The share of the area that is over the limit, and the random places that it was measured on."""
    if not (sampled := [area for area in verdict.areas if len(area.over)]):
        return None
    share = np.average([area.over.mean() for area in sampled], weights=[area.shape.area for area in sampled])
    return float(share), sum(len(area.over) for area in sampled)


def verdict_json(verdict: Verdict, figure: Path) -> str:
    """A level of no power at all, and an end of the interval that too few trials leave open, are null."""
    worst = verdict.worst
    levels = *_levels_dbm(verdict), w_to_dbm(float(worst.trials_w.mean()))
    level, low, high, mean = (each if math.isfinite(each) else None for each in levels)
    found = {
        "percentile_dbm": level,
        "limit_dbm": verdict.settings.threshold_dbm,
        "verdict": verdict.word,
        "quantile": verdict.quantile,
        "interval_dbm": [low, high],
        "mean_dbm": mean,
        "place_km": worst.place_km.tolist(),
        "places": worst.places,
        "protect": verdict.settings.protect,
        "trials": len(worst.trials_w),
        "row": verdict.row,
        "same_design": verdict.same_design,
        "paths": verdict.traced and verdict.traced.name,
        "figure": str(figure),
    }
    if verdict.areas:
        (number, area), (share, sampled) = _worst_area(verdict), _share_over(verdict) or (None, 0)
        found |= {
            "latitude": area.place[1],
            "longitude": area.place[0],
            "azimuth_deg": area.azimuth_deg,
            "part": number if len(verdict.areas) > 1 else None,
            "share_over_limit": share,
            "random_places": sampled,
        }
    return json.dumps(found, indent=1)


def _where(verdict: Verdict) -> dict[str, str]:
    """The lines that say which places were tried, and which was the worst."""
    worst, whole = verdict.worst, verdict.settings.protect == "cells"
    if not verdict.areas:
        where = "over whole cells" if whole else "at cells' centres; --set protect=cells looks inside"
        place = "{:.2f} km east, {:.2f} km north".format(*worst.place_km)
        return {"worst place": f"{place}, of {worst.places:,} {where}"}
    number, area = _worst_area(verdict)
    lines = {
        "worst place": f"latitude {area.place[1]:.5f}, longitude {area.place[0]:.5f}"
        + (
            f", with the radar at {area.azimuth_deg:g}°"
            if (verdict.settings.radar_beamwidth_deg or 360) < 360
            else ""
        )
        + (f", in part {number}" if len(verdict.areas) > 1 else ""),
        "places tried": f"the design's {worst.places:,} points"
        + ("; --set protect=cells judges the whole area" if area.shape else ""),
    }
    if over := _share_over(verdict):
        lines["places tried"] = f"{worst.places:,}, along the edge, on hilltops and at random"
        lines["over the limit"] = f"{over[0]:.1%} of the area, by {over[1]:,} random places"
    return lines


def verdict_text(verdict: Verdict, figure: Path) -> str:
    worst, settings, (level, low, high) = verdict.worst, verdict.settings, _levels_dbm(verdict)
    excess = level - settings.threshold_dbm
    lines = {"design": f"{verdict.experiment}, row {verdict.row}", "conditions": _conditions(verdict)}
    lines |= _where(verdict)
    limit = f"{settings.threshold_dbm:g} dBm"
    if verdict.exact:
        lines["level there"] = f"{level:.2f} dBm"
    else:
        interval = f"95% interval {low:.2f} to {high:.2f}, from {len(worst.trials_w):,} trials"
        lines[f"{verdict.quantile:g} quantile"] = f"{level:.2f} dBm ({interval})"
        lines["mean there"] = f"{w_to_dbm(float(worst.trials_w.mean())):.2f} dBm"
        if not (settings.protection_quantile or settings.rule == "percentile"):
            limit += "; with no protection_quantile, the design held only the mean"
    margin = (
        f"{abs(excess):.2f} dB {'over' if excess > 0 else 'under'}" if worst.level_w else "nothing is heard"
    )
    lines |= {"limit": limit, "verdict": f"{_WORDS[verdict.word]} ({margin})"}
    return "\n".join([*(f"{name:<16}{value}" for name, value in lines.items()), f"wrote {figure}"])


def draw_verdict(figure: Figure, verdict: Verdict) -> None:
    """Under a rule, a map of the places tried. If anything is random, the worst place's distribution."""
    sheet = Sheet(figure, title=f"{verdict.experiment}, row {verdict.row}: {_WORDS[verdict.word]}")
    count = bool(verdict.areas) + (not verdict.exact)
    panels, entries = sheet.panels(count, count), dict[str, Artist]()
    notes = [f"Conditions: {_conditions(verdict)}."]
    if verdict.areas:
        entries, of_map = draw_checked(sheet, panels[0], verdict)
        notes += of_map
    if not verdict.exact:
        entries |= _draw_tail(panels[-1], verdict)
        notes.append("The bar is the 95% interval.")
    sheet.finish([(handle, label) for label, handle in entries.items()], notes)


def _draw_tail(axes: Axes, verdict: Verdict) -> dict[str, Artist]:
    """The share of trials above each level, on a scale that shows the tail."""
    watts, limit, tail = verdict.worst.trials_w, verdict.settings.threshold_dbm, 1 - verdict.quantile
    level, low, high = _levels_dbm(verdict)
    above = np.unique(np.geomspace(1, len(watts), MOST_STEPS).round().astype(int))
    levels = w_to_dbm(np.maximum(watts[-above], 1e-40))
    (curve,) = axes.plot(levels, above / len(watts), color=style.BLUE, linewidth=1.5)
    line = axes.axvline(limit, color=style.VERMILLION, linestyle="--", linewidth=1.2)
    axes.plot(
        np.clip([low, high], levels.min(), levels.max()), [tail, tail], "|-", color="black", linewidth=1
    )
    (mark,) = axes.plot(level, tail, "o", color="black", markersize=4)
    axes.set(yscale="log", xlabel="Interference at the worst place (dBm)", ylabel="Share of trials above")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("")
    axes.grid(True)
    return {
        f"{len(watts):,} trials": curve,
        f"{verdict.quantile:g} quantile, {dbm(round(level, 2))}": mark,
        f"Limit, {dbm(limit)}": line,
    }
