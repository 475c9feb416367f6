"""The constraints that a beamforming scheme is given, and the types that all guards of beams share."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from pzbf.core.arrays import Array
from pzbf.protection.constraint_generation import Findings, Guard
from pzbf.solvers.evaluate import Score


@dataclass(frozen=True)
class LeakageConstraints:
    """Limits on the mean interference at P protection points, from M sites with K antennas each.

    A beam w [K] of site m, in square-root watts, adds this many watts at point p:

        |leakage[m, p]^H w|^2 + sum_r |leakage_rays[m, p, r]^H w|^2 + leakage_floor[m, p] ||w||^2.

    The sum over all beams may not exceed ``limit_w[p]``. `leakage` is complex [M, P, K], `leakage_rays` is
    complex [M, P, rays, K], and `leakage_floor` is [M, P]. The solvers' input, an `Instance`, has fields with
    the same names.
    """

    leakage: Array
    leakage_rays: Array
    leakage_floor: Array
    limit_w: Array

    def __post_init__(self) -> None:
        # The solvers' input, an `Instance`, copies any writable array that it is given. Making the arrays
        # read-only saves that copy in every round.
        for array in (self.leakage, self.leakage_rays, self.leakage_floor):
            array.flags.writeable = False

    def joined(self, more: "LeakageConstraints") -> "LeakageConstraints":
        """These constraints followed by `more`. The set with fewer rays is padded with zero vectors."""
        (sites, old, rank, antennas), (_, new, new_rank, _) = self.leakage_rays.shape, more.leakage_rays.shape
        rays = np.zeros((sites, old + new, max(rank, new_rank), antennas), complex)
        rays[:, :old, :rank], rays[:, old:, :new_rank] = self.leakage_rays, more.leakage_rays
        leakage = np.concatenate([self.leakage, more.leakage], axis=1)
        floor = np.concatenate([self.leakage_floor, more.leakage_floor], axis=1)
        return LeakageConstraints(leakage, rays, floor, np.concatenate([self.limit_w, more.limit_w]))


@dataclass(frozen=True)
class BeamConstraints:
    """The constraints on the beams in one round of constraint generation."""

    # These constraints carry the true interference limits, before any margin is taken off.
    nominal: LeakageConstraints
    # The solver may use this fraction of each true limit. The fraction leaves a margin, and where the true
    # limit is on a quantile it also converts that to a limit on the mean.
    share: Array | float
    # If this is true, the solver's limits are a first guess that the next round may loosen. A sum rate that
    # misses its target is then no reason to give up yet.
    guessed: bool = field(default=False, kw_only=True)

    def for_solver(self) -> LeakageConstraints:
        """The constraints that the beamforming scheme must meet in this round, with their margins."""
        return replace(self.nominal, limit_w=self.nominal.limit_w * self.share)

    def for_evaluator(self) -> LeakageConstraints:
        """The constraints on the mean by which the beams are scored, without the solver's margins.

        A low quantile, such as the median, can lie under the mean. If such a quantile is limited, a mean
        above the interference limit is no fault, so the beams are then scored against the solver's higher
        limit.
        """
        return replace(self.nominal, limit_w=self.nominal.limit_w * np.maximum(self.share, 1))


class ScoredBeams(NamedTuple):
    """The beams [L links, K antennas] of one round, with their rates and their mean interference."""

    beams: Array
    score: Score


@dataclass(frozen=True)
class BeamFindings(Findings):
    """The worst interference of a network's beams, in watts. It is the mean, unless a quantile is limited."""

    at_points_w: float  # The worst interference at any protection point, in watts.
    # This function returns the worst interference anywhere in the zone. It is a function because it may need
    # a slow search, which is wasted on a design that is never reported.
    anywhere_w: Callable[[], float]

    where = "inside a cell"  # These words end the error message for beams that exceed the limit.


# Any guard of constraint generation whose design is a set of beams. Its constraints are `BeamConstraints`.
BeamGuard = Guard[Any, ScoredBeams, Any]
