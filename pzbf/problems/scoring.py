"""Computes the result columns that describe a zone of cells and a set of beams."""

import time
from collections.abc import Callable

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import InfeasibleError
from pzbf.core.units import privacy_bits, w_to_dbm
from pzbf.problems.beams import Beams
from pzbf.problems.outcome import Columns
from pzbf.protection.cell_guards import stressed_w
from pzbf.protection.protection import Protection
from pzbf.settings.common import Settings
from pzbf.solvers.beams.bound import rate_bound
from pzbf.solvers.evaluate import RATE_TOLERANCE, Score, complaint
from pzbf.world.channels import STRESS_TRIALS, Draw
from pzbf.world.world import World

OUTAGE = "outage: no cell can be protected"


def zone_columns(world: World, zone: Array) -> Columns:
    """The columns that depend only on the zone, which is a mask over the candidate cells."""
    cells = int(zone.sum())
    return {
        "zone_cells": cells,
        "privacy_bits": privacy_bits(cells),
        "zone_area_km2": cells * world.settings.cell_size_km**2,
        "zone_mask": zone.tolist(),
    }


def off_air_columns(world: World, message: str) -> Columns:
    """The columns of an infeasible draw, in which no link gets any power."""
    return {
        "status": "infeasible",
        "message": message,
        "links_served": 0,
        "link_power_w": [0.0] * len(world.serving),
    }


def no_beams_columns(world: World, message: str) -> Columns:
    """The columns of a draw for which no feasible beams were found, so that every power and rate is zero."""
    return off_air_columns(world, message) | {"sum_rate": 0.0, "link_rate": [0.0] * len(world.serving)}


def cell_columns(protection: Protection, zone: Array, design: Callable[[], Beams]) -> Columns:
    """Call `design` to get beams for `zone`, a mask over the candidate cells, and return all their columns.

    An empty zone is an outage, and `design` is then not called. The column `seconds` times only the design,
    and not the scoring, so that schemes can be compared by it.
    """
    start, columns = time.perf_counter(), zone_columns(protection.world, zone)
    try:
        if not zone.any():
            raise InfeasibleError(OUTAGE)
        beams = design()
    except InfeasibleError as error:
        return columns | no_beams_columns(protection.world, str(error))
    columns["seconds"] = time.perf_counter() - start
    columns["peak_in_cells_dbm"] = w_to_dbm(beams.worst_w[1])
    columns["stress_excess_db"] = stress_excess_db(protection, np.flatnonzero(zone), beams.beams, beams.draw)
    return columns | beam_columns(protection, beams)


def beam_columns(protection: Protection, beams: Beams) -> Columns:
    """The columns of beams that one solver designed for the whole network, over cells or over an area."""
    settings = protection.world.settings
    at_points_w, anywhere_w = beams.worst_w
    columns = score_columns(settings, beams.beams, beams.score, beams.message)
    if settings.csi_error_db is None:  # With exact channels, a link under `min_rate` fails the draw instead.
        del columns["links_under_min_rate"]
    return columns | {
        "rate_bound": rate_bound(beams.instance) if settings.compute_bound else None,
        "peak_interference_dbm": w_to_dbm(anywhere_w if protection.whole_cells else at_points_w),
        "iterations": max(len(beams.history) - 1, 0),
        "history": [float(value) for value in beams.history],
    }


def score_columns(settings: Settings, beams: Array, score: Score, message: str) -> Columns:
    """The columns that follow from any beams, complex [links, antennas], and from their score.

    If the beams break a limit, the draw has failed, and the description of that limit replaces `message`.
    """
    too_slow = (score.link_power_w > 0) & (score.link_rate < settings.min_rate - RATE_TOLERANCE)
    return {
        "status": "failed" if score.broken else "ok",
        "message": complaint(score.broken) or message,
        "breaks_limit": bool(score.broken),
        "sum_rate": score.sum_rate,
        "links_served": score.links_served,
        "links_under_min_rate": int(too_slow.sum()),
        "link_power_w": score.link_power_w.tolist(),
        "link_rate": score.link_rate.tolist(),
        "beams": np.ascontiguousarray(beams).view(float).ravel().tolist() if settings.keep_beams else None,
    }


def stress_excess_db(protection: Protection, cells: Array, beams: Array, draw: Draw) -> float | None:
    """The dB by which `beams` exceed the limit in `cells` if the errors are `stress_db` larger than assumed.

    `cells` are indices of candidate cells. The result is None if `stress_db` is not set.
    """
    settings = protection.world.settings
    if settings.stress_db is None:
        return None
    worst_w = stressed_w(protection, beams, cells, draw.generator(STRESS_TRIALS))
    return w_to_dbm(worst_w) - settings.threshold_dbm
