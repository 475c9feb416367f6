"""Beams for one draw that protect a given zone: the core of `rate`, Step 2 and `joint`."""

import math
from dataclasses import dataclass, replace

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import InfeasibleError
from pzbf.core.units import dbm_to_w
from pzbf.protection.peaks import Peaks
from pzbf.protection.protection import Protection, Rows
from pzbf.solvers.contract import Attempt, Options
from pzbf.solvers.evaluate import Score, checked_beams, evaluate
from pzbf.solvers.instance import Instance
from pzbf.solvers.schemes import Scheme
from pzbf.world.channels import Draw

MARGIN = 0.993  # with protect: cells, the solver aims 0.03 dB under the limit, so that the rounds end
SEARCH_ERROR = 0.9995  # allows for how far under the true peak the search can stop
ROUNDS = 16


@dataclass(frozen=True)
class Demand:
    """What one draw's beams must respect."""

    zone: Array  # [C] mask
    limit_w: Array  # [C]
    link_max_w: Array | float
    max_excluded: int | None


@dataclass(frozen=True)
class Beams:
    """A scheme's beams with their score. `score.broken` also counts a peak between the points."""

    instance: Instance
    beams: Array
    score: Score
    history: list[float]
    message: str
    peaks: Peaks | None  # where the solve had to search for them


def whole_zone(protection: Protection, zone: Array, max_excluded: int | None) -> Demand:
    """The demand of the rate problem: the threshold everywhere, and the same cap on each link."""
    link_max_w = dbm_to_w(protection.world.settings.link_max_dbm)
    return Demand(zone, np.full(len(zone), protection.limit_w), link_max_w, max_excluded)


def make_instance(draw: Draw, demand: Demand, rows: Rows, channels: Array | None = None) -> Instance:
    """The rate problem of one draw, under `rows`."""
    world = draw.world
    return Instance(
        draw.channels() if channels is None else channels,
        world.serving,
        dbm_to_w(world.settings.noise_dbm),
        world.budget_w,
        link_max_w=demand.link_max_w,
        min_rate=world.settings.min_rate,
        max_excluded=demand.max_excluded,
        **vars(rows),
    )


def design_beams(
    draw: Draw, protection: Protection, demand: Demand, scheme: Scheme, target: float | None = None
) -> Beams:
    """Run `scheme` on the zone's centres; or on a lattice, to which each peak over the limit is added.

    With a `target`, the only question is whether that sum rate can be had. The scheme may stop once it is
    safely above; and since more points can only lower the rate, the rounds give up once it is below.
    """
    settings = draw.world.settings
    cells = np.flatnonzero(demand.zone)
    options = Options(
        settings.max_iterations, settings.tolerance, math.inf if target is None else 1.01 * target
    )
    points, limit_w = protection.first_points(cells, demand.limit_w)
    if not protection.whole_cells:
        instance = make_instance(draw, demand, protection.rows(points, limit_w))
        attempt = _run(scheme, instance, options)
        return Beams(
            instance, attempt.beams, evaluate(instance, attempt.beams), attempt.history, attempt.message, None
        )

    channels = draw.channels()
    history: list[float] = []
    for turn in range(ROUNDS):
        margin = MARGIN ** (2 ** max(turn - 7, 0))
        rows = protection.rows(points, limit_w)
        aimed = make_instance(draw, demand, replace(rows, limit_w=limit_w * margin), channels)
        attempt = _run(scheme, aimed, options)
        history += attempt.history[bool(history) :]
        instance = make_instance(draw, demand, rows, channels)
        score = evaluate(instance, attempt.beams)
        if score.sum_rate < (target or 0) and not score.broken:
            raise InfeasibleError("the sum rate is under min_sum_rate")
        peaks = protection.peaks(attempt.beams, cells, demand.limit_w)
        load = peaks.watts / demand.limit_w[peaks.cells]
        if score.broken or load.max() <= SEARCH_ERROR:
            break
        near = load > margin
        points, limit_w = (
            np.vstack([points, peaks.points[near]]),
            np.r_[limit_w, demand.limit_w[peaks.cells[near]]],
        )
        options = replace(options, resume=attempt)
    if load.max() > 1 and not score.broken:
        score = replace(
            score, broken=(f"the interference limit by {10 * np.log10(load.max()):.3g} dB inside a cell",)
        )
    return Beams(instance, attempt.beams, score, history, attempt.message, peaks)


def _run(scheme: Scheme, instance: Instance, options: Options) -> Attempt:
    attempt = scheme.beams(instance, options)
    return replace(attempt, beams=checked_beams(instance, attempt.beams))
