"""What `pzbf verify` shows: its findings as text or JSON, and the distribution against the limit."""

import json
import math
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from pzbf.core.units import w_to_dbm
from pzbf.core.wording import brief, dbm
from pzbf.protection.field.simulation import Verdict
from pzbf.report.pictures import style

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


def verdict_json(verdict: Verdict, figure: Path) -> str:
    """An end of the interval that too few trials leave open is null."""
    worst, (level, low, high) = verdict.worst, _levels_dbm(verdict)
    found = {
        "percentile_dbm": level,
        "limit_dbm": verdict.settings.threshold_dbm,
        "verdict": verdict.word,
        "quantile": verdict.quantile,
        "interval_dbm": [end if math.isfinite(end) else None for end in (low, high)],
        "mean_dbm": w_to_dbm(float(worst.trials_w.mean())),
        "place_km": worst.place_km.tolist(),
        "protect": verdict.settings.protect,
        "trials": len(worst.trials_w),
        "row": verdict.row,
        "same_design": verdict.same_design,
        "paths": verdict.traced and verdict.traced.name,
        "figure": str(figure),
    }
    return json.dumps(found, indent=1)


def verdict_text(verdict: Verdict, figure: Path) -> str:
    worst, settings, (level, low, high) = verdict.worst, verdict.settings, _levels_dbm(verdict)
    excess = level - settings.threshold_dbm
    where = (
        "over whole cells"
        if settings.protect == "cells"
        else "at cells' centres; --set protect=cells looks inside"
    )
    if settings.rule:
        where = "points and places between them" if settings.protect == "cells" else "points of the area"
    lines = {
        "design": f"{verdict.experiment}, row {verdict.row}",
        "conditions": _conditions(verdict),
        "worst place": "{:.2f} km east, {:.2f} km north".format(*worst.place_km)
        + f", of {worst.places:,} {where}",
        f"{verdict.quantile:g} quantile": f"{level:.2f} dBm "
        f"(95% interval {low:.2f} to {high:.2f}, from {len(worst.trials_w):,} trials)",
        "mean there": f"{w_to_dbm(float(worst.trials_w.mean())):.2f} dBm",
        "limit": f"{settings.threshold_dbm:g} dBm"
        + (
            ""
            if settings.protection_quantile or settings.rule == "percentile"
            else "; with no protection_quantile, the design held only the mean"
        ),
        "verdict": f"{_WORDS[verdict.word]} ({abs(excess):.2f} dB {'over' if excess > 0 else 'under'})",
    }
    return "\n".join([*(f"{name:<16}{value}" for name, value in lines.items()), f"wrote {figure}"])


def draw_verdict(figure: Figure, verdict: Verdict) -> None:
    """The share of trials above each level, on a scale that shows the tail."""
    watts, limit, (level, low, high) = (
        verdict.worst.trials_w,
        verdict.settings.threshold_dbm,
        _levels_dbm(verdict),
    )
    above = np.unique(np.geomspace(1, len(watts), MOST_STEPS).round().astype(int))
    levels = w_to_dbm(np.maximum(watts[-above], 1e-40))
    figure.set_size_inches(6.4, 3.6)
    axes = figure.subplots()
    (curve,) = axes.plot(levels, above / len(watts), color=style.BLUE, linewidth=1.5)
    line = axes.axvline(limit, color=style.VERMILLION, linestyle="--", linewidth=1.2)
    tail = 1 - verdict.quantile
    axes.plot(
        np.clip([low, high], levels.min(), levels.max()), [tail, tail], "|-", color="black", linewidth=1
    )
    (mark,) = axes.plot(level, tail, "o", color="black", markersize=4)
    axes.set(yscale="log", xlabel="Interference at the worst place (dBm)", ylabel="Share of trials above")
    axes.set_title(style.printable(f"{verdict.experiment}, row {verdict.row}: {_WORDS[verdict.word]}"))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("")
    axes.grid(True)
    style.add_footer(
        figure,
        [
            (curve, f"{len(watts):,} trials"),
            (mark, f"{verdict.quantile:g} quantile, {dbm(round(level, 2))}"),
            (line, f"Limit, {dbm(limit)}"),
        ],
        [f"Conditions: {_conditions(verdict)}. The bar is the 95% interval."],
    )
