"""Constraint generation, the one method by which beams, move lists and grants come to meet the limit.

A solver can only limit the mean interference at a finite set of protection points. The requirement is wider:
it may apply to a quantile of the interference, and to every place in a zone. So a design is made in rounds:

1. The solver finds a design that meets the current constraints.
2. A *guard* checks that design. It evaluates the interference at the protection points, by Monte Carlo trials
   if the limit is on a quantile, and searches between the points for worse places.
3. If the design fails, the guard revises the constraints. It adds the worst places as new protection points,
   and it adjusts the limits on the mean.

The design that is returned is exactly the one that was checked. Throughout, a "ratio" is the interference
divided by its limit, so a ratio above 1 breaks the limit.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

from pzbf.core.errors import InfeasibleError


@dataclass(frozen=True)
class Tuning:
    """The parameters of constraint generation for one kind of design."""

    # The solver aims at this interference-to-limit ratio at the protection points. It is below 1 so that the
    # places between the points meet the limit too.
    target: float
    # A design is accepted if the search finds no interference-to-limit ratio above this. The gap to 1 is a
    # reserve for any peak that the search misses.
    accepted: float
    # These first rounds are the "free rounds", in which the solver may still improve the design. After them
    # the constraints become ever more conservative, so that the loop ends.
    free_rounds: int
    # A round adds at most this many protection points, as each slows the solver. Only grants and designs for
    # a real area use this number; beams for square cells get every new point that they need.
    max_new_points: int = 0
    # The search for the worst places ranks them by a cheap estimate, and then runs Monte Carlo trials at this
    # many of them.
    simulated_places: int = 0
    # Constraint generation gives up after this many rounds, although most designs need only a few.
    max_rounds: int = 16

    def scaled(self, share: float) -> "Tuning":
        """The same parameters for a design that may use only the fraction `share` of the limit."""
        return replace(self, target=share * self.target, accepted=share * self.accepted)

    def target_in(self, number: int) -> float:
        """The interference-to-limit ratio that the solver aims at in round `number`.

        It is `target` for the first `free_rounds` rounds. After those, its margin under the limit, in dB,
        doubles in each round.
        """
        return self.target ** (2 ** max(number - self.free_rounds, 0))


# Over a zone of square cells the interference is smooth, and the search converges on each of its peaks. A
# margin of 0.03 dB is therefore enough, for a limit on the mean and for one on a quantile.
CELL_MEANS = Tuning(0.993, accepted=0.9995, free_rounds=7)
CELL_QUANTILES = Tuning(0.993, accepted=0.9995, free_rounds=5)
# Over a real protection area the interference jumps wherever a device enters the radar's main beam, so the
# search can miss a narrow peak and the margins are wider. Beams need more margin than a move list, because
# they put nulls on the protection points, and each new point also slows their solver more.
AREA_BEAMS = Tuning(0.9, accepted=0.97, free_rounds=3, max_new_points=16, simulated_places=6)
AREA_LISTS = Tuning(0.93, accepted=0.97, free_rounds=3, max_new_points=96, simulated_places=24, max_rounds=80)
# On real terrain, many sites each see a different hilltop or gap between ridges. All of those places must
# become protection points, so beams get more rounds, and more new points in each, than at sea level.
TERRAIN_BEAMS = replace(AREA_BEAMS, free_rounds=7, max_new_points=64, simulated_places=12, max_rounds=32)
# The solver for grants raises the sites' EIRP caps until the known constraints are tight, so it exploits
# every place that has no constraint yet. Grants therefore need more rounds than beams, but each is cheap.
CELL_GRANTS = Tuning(0.993, accepted=0.998, free_rounds=6, max_new_points=16, max_rounds=40)
AREA_GRANTS = Tuning(0.92, accepted=0.96, free_rounds=6, max_new_points=96, max_rounds=40)
# A site that fits its beams to its EIRP caps must solve again whenever its pattern exceeds a cap between the
# constrained azimuths. Aiming 1% under the caps avoids most of those rounds.
SITE_BEAMS = Tuning(0.99, accepted=0.998, free_rounds=4)


@dataclass(frozen=True)
class Findings:
    """What a guard found when it checked one design. Each kind of guard adds fields in a subclass."""

    # The worst interference-to-limit ratio that the check found, with any allowance that the guard adds for
    # sampling error or missed peaks. If it is above 1, the design must not be used.
    ratio: float
    final: bool  # True if the design meets the limit, and another round would not improve it much.


ConstraintsT = TypeVar("ConstraintsT")
DesignT = TypeVar("DesignT")
FindingsT = TypeVar("FindingsT", bound=Findings)


@dataclass(frozen=True)
class Round(Generic[ConstraintsT, DesignT, FindingsT]):
    """One round of constraint generation: the constraints, the design solved under them, and its check."""

    number: int  # The rounds of constraint generation are counted from 0.
    constraints: ConstraintsT
    design: DesignT
    findings: FindingsT


class Guard(ABC, Generic[ConstraintsT, DesignT, FindingsT]):
    """The part of constraint generation that depends on the kind of design and on the kind of zone.

    A guard's attributes are set when it is made, and only its random generator changes afterwards. All that
    one round passes to the next is in the constraints and the findings.
    """

    tuning: Tuning
    first: ConstraintsT  # The solver gets these constraints in the first round.

    @abstractmethod
    def check(self, constraints: ConstraintsT, design: DesignT, number: int) -> FindingsT:
        """Check the design of round `number` against the limit, at the protection points and between them."""

    @abstractmethod
    def revise(self, last: Round[ConstraintsT, DesignT, FindingsT]) -> ConstraintsT:
        """The constraints for the next round, after a round whose design was not final."""


class InfeasibleRoundError(InfeasibleError):
    """The solver found no design in some round. `constraints` are those that it could not meet."""

    def __init__(self, message: str, constraints: Any = None) -> None:
        super().__init__(message)
        self.constraints = constraints


def generate_constraints(
    guard: Guard[ConstraintsT, DesignT, FindingsT],
    solve: Callable[[ConstraintsT], DesignT],
    hopeless: Callable[[DesignT], bool] = lambda _: False,
) -> Round[ConstraintsT, DesignT, FindingsT]:
    """Solve, check and revise the constraints until a design is final, and return that last round.

    The loop also ends at a design that the caller calls `hopeless`, and when the rounds run out. The design
    may then break the limit, so the caller must always test whether ``findings.ratio`` is at most 1.
    """
    constraints, number = guard.first, 0
    while True:
        try:
            design = solve(constraints)
        except InfeasibleError as error:
            raise InfeasibleRoundError(str(error), constraints) from error
        last = Round(number, constraints, design, guard.check(constraints, design, number))
        if last.findings.final or hopeless(design) or number + 1 == guard.tuning.max_rounds:
            return last
        constraints, number = guard.revise(last), number + 1
