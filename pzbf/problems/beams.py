"""Beams for one draw that protect a given zone: the core of `rate`, Step 2 and `joint`."""

import math
from dataclasses import dataclass, replace

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import InfeasibleError
from pzbf.core.units import dbm_to_w
from pzbf.protection.interference import Field, Peaks, find_peaks
from pzbf.solvers.contract import Attempt, Options
from pzbf.solvers.evaluate import Score, checked_beams, evaluate
from pzbf.solvers.instance import Instance
from pzbf.solvers.schemes import Scheme
from pzbf.world.channels import Draw
from pzbf.world.world import Deployment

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


def whole_zone(deployment: Deployment, zone: Array, max_excluded: int | None) -> Demand:
    """The demand of the rate problem: the threshold everywhere, and the same cap on each link."""
    return Demand(
        zone, np.full(len(zone), deployment.limit_w), dbm_to_w(deployment.scenario.link_max_dbm), max_excluded
    )


def make_instance(
    draw: Draw, demand: Demand, points: Array, limit_w: Array, channels: Array | None = None
) -> Instance:
    """The rate problem of one draw, with `points` [P, 2] protected."""
    deployment, scenario = draw.deployment, draw.deployment.scenario
    leakage, floor = deployment.leakage(points)
    return Instance(
        draw.channels() if channels is None else channels,
        deployment.serving,
        dbm_to_w(scenario.noise_dbm),
        deployment.budget_w,
        leakage,
        limit_w,
        floor,
        demand.link_max_w,
        scenario.min_rate,
        demand.max_excluded,
    )


def design_beams(draw: Draw, demand: Demand, scheme: Scheme, target: float | None = None) -> Beams:
    """Run `scheme` on the zone's centres; or on a lattice, to which each peak over the limit is added.

    With a `target`, the only question is whether that sum rate can be had. The scheme may stop once it is
    safely above; and since more points can only lower the rate, the rounds give up once it is below.
    """
    deployment, scenario = draw.deployment, draw.deployment.scenario
    cells = np.flatnonzero(demand.zone)
    options = Options(
        scenario.max_iterations, scenario.tolerance, math.inf if target is None else 1.01 * target
    )
    if scenario.protect == "centres":
        instance = make_instance(draw, demand, deployment.cell_km[cells], demand.limit_w[cells])
        attempt = _run(scheme, instance, options)
        return Beams(
            instance, attempt.beams, evaluate(instance, attempt.beams), attempt.history, attempt.message, None
        )

    points, limit_w = _lattice(deployment, cells, demand.limit_w)
    channels = draw.channels()
    history: list[float] = []
    for turn in range(ROUNDS):
        margin = MARGIN ** (2 ** max(turn - 7, 0))
        attempt = _run(scheme, make_instance(draw, demand, points, limit_w * margin, channels), options)
        history += attempt.history[bool(history) :]
        instance = make_instance(draw, demand, points, limit_w, channels)
        score = evaluate(instance, attempt.beams)
        if score.sum_rate < (target or 0) and not score.broken:
            raise InfeasibleError("the sum rate is under min_sum_rate")
        peaks = find_peaks(Field(deployment, attempt.beams), cells, demand.limit_w)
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


def _lattice(deployment: Deployment, cells: Array, limit_w: Array) -> tuple[Array, Array]:
    """Each cell's centre, corners and edge midpoints. A shared point takes the lowest limit."""
    half = deployment.scenario.cell_size_km / 2
    steps = np.array([(east, north) for north in (-1, 0, 1) for east in (-1, 0, 1)])
    points = (deployment.cell_km[cells, None] + half * steps).reshape(-1, 2)
    limits = np.repeat(limit_w[cells], len(steps))
    order = np.argsort(limits, kind="stable")
    _, first = np.unique(np.rint(points[order] / half).astype(int), axis=0, return_index=True)
    return points[order[first]], limits[order[first]]
