"""Designs the beams of one draw: runs a beamforming scheme until its beams meet the interference limit.

A *guard* supplies the constraints that protect the radar, checks each attempt, and adds constraints where the
attempt fails. The code here works with any guard, whether it protects cells, a real area or a site's grant.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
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
from pzbf.settings.common import Settings
from pzbf.solvers.evaluate import Score, checked_beams, complaint, evaluate
from pzbf.solvers.instance import Instance
from pzbf.solvers.near_channels import NearChannels
from pzbf.solvers.schemes import Options, Scheme
from pzbf.world.channels import FIELD_TRIALS, Draw
from pzbf.world.world import World


class LinkLimits(NamedTuple):
    """The limits on a network's links, which its beams must meet besides protecting the radar."""

    link_max_w: Array | float  # the most power for each link, or one value for all
    max_excluded: int | None  # the most links that may go unserved; None allows any number

    @classmethod
    def of(cls, world: World) -> "LinkLimits":
        """The limits that the settings state."""
        return cls(dbm_to_w(world.settings.link_max_dbm), world.settings.max_excluded)

    def without(self, silent: Array) -> "LinkLimits":
        """Give no power to the links in the mask `silent`, and do not count them as excluded."""
        max_excluded = None if self.max_excluded is None else self.max_excluded + int(silent.sum())
        return LinkLimits(~silent * self.link_max_w, max_excluded)


@dataclass(frozen=True)
class Beams:
    """A scheme's beams for one draw, with their score on the true channels."""

    draw: Draw
    instance: Instance  # the true channels and the last round's constraints, on which the beams were scored
    beams: Array  # complex [links, antennas], in square-root watts
    score: Score  # the links' rates, and each broken limit, whether at a protection point or between them
    history: list[float]  # the scheme's objective at the start and after each iteration of all rounds
    message: str  # a remark from the scheme or from the scoring; often empty
    last: Round[Any, ScoredBeams, Any]  # the round of constraint generation that made and checked the beams

    @cached_property
    def worst_w(self) -> tuple[float, float]:
        """The worst interference in watts at the protection points, and the worst anywhere in the zone."""
        found: BeamFindings = self.last.findings
        return found.at_points_w, found.anywhere_w()

    def check_design_draw(self) -> None:
        """Raise an error if the beams break a limit.

        This is for draws that are used only to make a plan. They have no row in the result to record a
        failure.
        """
        if self.score.broken:
            raise SolverError(f"on a design draw, {complaint(self.score.broken)}")


def make_instance(draw: Draw, links: LinkLimits, constraints: LeakageConstraints) -> Instance:
    """The whole network's beamforming problem in one draw, on the true channels."""
    world = draw.world
    return Instance(
        draw.channels(),
        world.serving,
        dbm_to_w(world.settings.noise_dbm),
        world.budget_w,
        link_max_w=links.link_max_w,
        min_rate=world.settings.min_rate,
        max_excluded=links.max_excluded,
        weights=world.weights,
        **vars(constraints),
    )


def options_for(settings: Settings, **more: Any) -> Options:
    """The options that the settings give a scheme, with `more` of them added."""
    return Options(settings.max_iterations, settings.tolerance, objective=settings.objective, **more)


def design_for_cells(
    draw: Draw,
    protection: Protection,
    scheme: Scheme,
    zone: Array,
    links: LinkLimits | None = None,
    limit_w: Array | None = None,
    target: float | None = None,
) -> Beams:
    """Design beams that protect `zone`, a mask over the candidate cells.

    `links`, and each cell's interference limit `limit_w`, default to those of the settings. A `target` only
    asks whether that sum rate can be reached, as in `design_beams`, so a quantile gets fewer trials.
    """
    limit_w = np.full(len(zone), protection.limit_w) if limit_w is None else limit_w
    cells, rng = np.flatnonzero(zone), draw.generator(FIELD_TRIALS)
    guard = guard_for(protection, cells, limit_w, rng, rough=target is not None)
    return design_beams(draw, scheme, guard, links or LinkLimits.of(draw.world), target)


def design_beams(
    draw: Draw, scheme: Scheme, guard: BeamGuard, links: LinkLimits, target: float | None = None
) -> Beams:
    """Design the whole network's beams under the guard's constraints. The scheme's beams are never altered.

    With a `target`, the only question is whether that sum rate can be reached. The scheme may stop once it is
    1% above the target. If it is below, `InfeasibleError` is raised, as more constraints cannot raise the
    rate.
    """
    enough_rate = math.inf if target is None else 1.01 * target
    options = options_for(draw.world.settings, enough_rate=enough_rate, link_min_w=draw.world.least_grant_w)
    true = make_instance(draw, links, guard.first.for_evaluator())
    seen, error = draw.estimate(true.channels)
    last, instance, history, message = run_scheme(scheme, true, seen, error, guard, options, target)
    (beams, score), found = last.design, last.findings
    if found.ratio > 1 and not score.broken:
        excess = f"the interference limit by {ratio_to_db(found.ratio):.3g} dB {found.where}"
        score = replace(score, broken=(excess,))
    return Beams(draw, instance, beams, score, history, score.remark or message, last)


def run_scheme(
    scheme: Scheme,
    true: Instance,
    seen: Array | NearChannels,
    error: Array | None,
    guard: BeamGuard,
    options: Options,
    target: float | None = None,
) -> tuple[Round[Any, ScoredBeams, Any], Instance, list[float], str]:
    """Run constraint generation, with `scheme` as the solver. Each round starts from the last round's beams.

    true: the problem on the true channels, on which the beams are scored.
    seen, error: the estimated channels, and the variance of each one's error. If `error` is None, the scheme
    is given the true channels.

    Returns the last round, the instance that scored it, the scheme's objective over all its iterations, and
    the scheme's last message.
    """
    known = instance = true
    if error is not None:
        # No scheme can guarantee `min_rate` on estimated channels, so the scoring does not require it.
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
    return last, instance, history, options.resume.message if options.resume else ""
