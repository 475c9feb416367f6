"""Beams for one draw that protect a given zone: the core of `rate`, Step 2 and `joint`."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import InfeasibleError, SolverError
from pzbf.core.units import dbm_to_w, ratio_to_db
from pzbf.protection.beam_constraints import (
    BeamConstraints,
    BeamFindings,
    BeamGuard,
    LeakageConstraints,
    ScoredBeams,
)
from pzbf.protection.cell_guards import guard_for
from pzbf.protection.constraint_generation import Round, generate_constraints
from pzbf.protection.protection import Protection
from pzbf.solvers.contract import Options
from pzbf.solvers.evaluate import Score, checked_beams, complaint, evaluate
from pzbf.solvers.instance import Instance
from pzbf.solvers.near_channels import NearChannels
from pzbf.solvers.schemes import Scheme
from pzbf.world.channels import FIELD_TRIALS, Draw


@dataclass(frozen=True)
class Demand:
    """What one draw's beams must respect."""

    zone: Array  # [C] mask
    limit_w: Array  # [C]
    link_max_w: Array | float
    max_excluded: int | None


@dataclass(frozen=True)
class Beams:
    """A scheme's beams, scored on the true channels. `score.broken` also counts what the guard found."""

    draw: Draw
    instance: Instance
    beams: Array
    score: Score
    history: list[float]
    message: str
    last: Round[Any, ScoredBeams, Any]  # The last round of constraint generation made and checked the beams.

    def worst_w(self) -> tuple[float, float]:
        """The worst interference in watts at the protection points, and the worst anywhere in the zone."""
        found: BeamFindings = self.last.findings
        return found.at_points_w, found.anywhere_w()

    def check_design_draw(self) -> None:
        if self.score.broken:
            raise SolverError(f"on a design draw, {complaint(self.score.broken)}")


def whole_zone(protection: Protection, zone: Array, max_excluded: int | None) -> Demand:
    """The demand of the rate problem: the threshold everywhere, and the same cap on each link."""
    link_max_w = dbm_to_w(protection.world.settings.link_max_dbm)
    return Demand(zone, np.full(len(zone), protection.limit_w), link_max_w, max_excluded)


def make_instance(draw: Draw, demand: Demand, constraints: LeakageConstraints) -> Instance:
    """The rate problem of one draw on its true channels, under `constraints`."""
    world = draw.world
    return Instance(
        draw.channels(),
        world.serving,
        dbm_to_w(world.settings.noise_dbm),
        world.budget_w,
        link_max_w=demand.link_max_w,
        min_rate=world.settings.min_rate,
        max_excluded=demand.max_excluded,
        weights=world.weights,
        **vars(constraints),
    )


def design_beams(
    draw: Draw,
    protection: Protection,
    demand: Demand,
    scheme: Scheme,
    target: float | None = None,
    guard: BeamGuard | None = None,
) -> Beams:
    """Run `scheme` on a guard's constraints until the guard passes its beams. They are never altered.

    With no `guard`, it is that of the demand's cells.

    With a `target`, the only question is whether that sum rate can be had. The scheme may stop once it is
    safely above; and since more points can only lower the rate, the rounds give up once it is below.
    """
    settings = draw.world.settings
    enough_rate = math.inf if target is None else 1.01 * target
    options = Options(
        settings.max_iterations,
        settings.tolerance,
        enough_rate,
        objective=settings.objective,
        link_min_w=draw.world.least_grant_w,
    )
    cells, trials = np.flatnonzero(demand.zone), draw.generator(FIELD_TRIALS)
    guard = guard or guard_for(protection, cells, demand.limit_w, trials, rough=target is not None)
    true = make_instance(draw, demand, guard.first.for_evaluator())
    seen, error = draw.estimate(true.channels)
    last, instance, history, message = run_scheme(scheme, true, seen, error, guard, options, target)
    (beams, score), found = last.design, last.findings
    if found.ratio > 1 and not score.broken:
        excess = f"the interference limit by {ratio_to_db(found.ratio):.3g} dB {found.where}"
        score = replace(score, broken=(excess,))
    return Beams(draw, instance, beams, score, history, score.remark or message, last)


class Held(NamedTuple):
    """A scheme's last beams, the instance that scored them, and the scheme's own account."""

    last: Round[Any, ScoredBeams, Any]
    instance: Instance
    history: list[float]
    message: str


def run_scheme(
    scheme: Scheme,
    true: Instance,
    seen: Array | NearChannels,
    error: Array | None,
    guard: BeamGuard,
    options: Options,
    target: float | None = None,
) -> Held:
    """Run the rounds. With an `error` [M, H], the scheme knows the channels only as `seen`."""
    known = instance = true
    if error is not None:
        # No scheme can promise a rate on a channel that it does not know, so a miss is counted, not refused.
        known = replace(true, channels=seen, channel_error=error)
        true = replace(true, min_rate=0 * true.min_rate)
    history: list[float] = []

    def solve(constraints: BeamConstraints) -> ScoredBeams:
        nonlocal options, instance
        attempt = scheme.beams(replace(known, **vars(constraints.for_solver())), options)
        history.extend(attempt.history[bool(history) :])
        instance = replace(true, **vars(constraints.for_evaluator()))
        beams = checked_beams(instance, attempt.beams)
        score = evaluate(instance, beams)
        if score.sum_rate < (target or 0) and not score.broken and not constraints.guessed:
            raise InfeasibleError("the sum rate is under min_sum_rate")
        options = replace(options, resume=replace(attempt, beams=beams))
        return ScoredBeams(beams, score)

    last = generate_constraints(guard, solve, hopeless=lambda design: bool(design.score.broken))
    return Held(last, instance, history, options.resume.message if options.resume else "")
