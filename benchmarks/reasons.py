"""What each device's level and margin add to the time of a move list."""

import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

import pzbf
from benchmarks.areas import NO_DATA, _west14
from pzbf.core.array_cache import MEMORY
from pzbf.problems.area_columns import list_reasons, reason_columns
from pzbf.problems.move_list import make_list
from pzbf.protection.area.neighbours import Neighbourhood
from pzbf.solvers.movelist.optimised_list import most_possible

CASES: tuple[dict[str, Any], ...] = (
    {},
    {"rule": "percentile"},
    {"protect": "cells", "protection_points": None},
)


def _seconds(settings: dict[str, Any]) -> tuple[float, float]:
    """CPU seconds of a list with its bound, from no remembered path; and of its reasons."""
    row = pzbf.read(pzbf.run(pzbf.Scenario(problem="move-list", **settings)))[0]
    MEMORY.clear()
    start, near = time.process_time(), Neighbourhood(row._decoded.world)
    checked = make_list(near, np.random.default_rng(0))
    most_possible(checked.constraints.exposure)
    listed = time.process_time()
    reason_columns(near, *list_reasons(near, checked))
    return listed - start, time.process_time() - listed


def reasons() -> list[list[str]]:
    rows = [["West14", "Scheme", "The list (CPU s)", "The margins (CPU s)", "Added time"]]
    with tempfile.TemporaryDirectory() as scratch:
        if (study := _west14(Path(scratch))) is None:
            return NO_DATA
        study["protection_points"] = str(Path(scratch, study["protection_points"]))
        for case in CASES:
            name = "The whole area" if "protect" in case else f"At points, {case.get('rule', 'median')}"
            for scheme in ("standard", "fast"):
                list_s, reasons_s = _seconds(study | case | {"scheme": scheme})
                rows.append([name, scheme, f"{list_s:.2f}", f"{reasons_s:.2f}", f"{reasons_s / list_s:.0%}"])
    return rows
