"""From a zone and its beams to an outcome."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import InfeasibleError
from pzbf.core.units import privacy_bits, w_to_dbm
from pzbf.problems.beams import Beams
from pzbf.problems.outcome import Outcome
from pzbf.protection.cell_guards import stressed_w
from pzbf.protection.protection import Protection
from pzbf.settings.common import Settings
from pzbf.solvers.beams.bound import rate_bound
from pzbf.solvers.evaluate import RATE_TOLERANCE, Score, complaint
from pzbf.world.channels import STRESS_TRIALS, Draw
from pzbf.world.world import World

OUTAGE = "outage: no cell can be protected"


def zone_outcome(world: World, zone: Array) -> Outcome:
    """The columns that follow from the zone alone, a mask [C]."""
    cells = int(zone.sum())
    return Outcome(
        zone_cells=cells,
        privacy_bits=privacy_bits(cells),
        zone_area_km2=cells * world.settings.cell_size_km**2,
        zone_mask=zone.tolist(),
    )


def off_the_air(world: World, zone: Array, message: str) -> Outcome:
    zeros = [0.0] * len(world.serving)
    return replace(
        zone_outcome(world, zone), status="infeasible", message=message, links_served=0, link_power_w=zeros
    )


def no_beams(world: World, zone: Array, message: str) -> Outcome:
    """The outcome of a draw for which no feasible beams were found, so that every rate is zero."""
    silent = off_the_air(world, zone, message)
    return replace(silent, sum_rate=0.0, link_rate=silent.link_power_w)


def beams_outcome(protection: Protection, zone: Array, design: Callable[[], Beams]) -> Outcome:
    """Call `design`, unless the zone is empty, and score its beams. `seconds` is the time of that call."""
    start = time.perf_counter()
    try:
        if not zone.any():
            raise InfeasibleError(OUTAGE)
        beams = design()
    except InfeasibleError as error:
        return replace(no_beams(protection.world, zone, str(error)), seconds=time.perf_counter() - start)
    seconds = time.perf_counter() - start
    return replace(_scored(protection, zone, beams), seconds=seconds)


def _scored(protection: Protection, zone: Array, beams: Beams) -> Outcome:
    settings, score = protection.world.settings, beams.score
    at_points, in_cells = beams.worst_w()
    return replace(
        zone_outcome(protection.world, zone),
        **score_columns(settings, beams.beams, score, beams.message),
        rate_bound=rate_bound(beams.instance) if settings.compute_bound else None,
        links_under_min_rate=None if settings.csi_error_db is None else links_under_min_rate(settings, score),
        peak_interference_dbm=w_to_dbm(in_cells if protection.whole_cells else at_points),
        peak_in_cells_dbm=w_to_dbm(in_cells),
        stress_excess_db=stress_excess_db(protection, np.flatnonzero(zone), beams.beams, beams.draw),
        iterations=max(len(beams.history) - 1, 0),
        history=[float(value) for value in beams.history],
    )


def score_columns(settings: Settings, beams: Array, score: Score, message: str) -> dict[str, Any]:
    """The columns that follow from beams [L, K] and their score. A broken limit takes the message's place."""
    return {
        "status": "failed" if score.broken else "ok",
        "message": complaint(score.broken) or message,
        "breaks_limit": bool(score.broken),
        "sum_rate": score.sum_rate,
        "links_served": score.links_served,
        "link_power_w": score.link_power_w.tolist(),
        "link_rate": score.link_rate.tolist(),
        "beams": np.ascontiguousarray(beams).view(float).ravel().tolist() if settings.keep_beams else None,
    }


def links_under_min_rate(settings: Settings, score: Score) -> int:
    return int(((score.link_power_w > 0) & (score.link_rate < settings.min_rate - RATE_TOLERANCE)).sum())


def stress_excess_db(protection: Protection, cells: Array, beams: Array, draw: Draw) -> float | None:
    settings = protection.world.settings
    if settings.stress_db is None:
        return None
    worst_w = stressed_w(protection, beams, cells, draw.generator(STRESS_TRIALS))
    return w_to_dbm(worst_w) - settings.threshold_dbm
