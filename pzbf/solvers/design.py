"""Solve one instance, and return the beams only if the evaluator passes them."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

from pzbf.core.arrays import Array
from pzbf.core.errors import InputError, SolverError
from pzbf.solvers.beams.bound import rate_bound
from pzbf.solvers.contract import Options
from pzbf.solvers.evaluate import checked_beams, complaint, evaluate
from pzbf.solvers.instance import Instance
from pzbf.solvers.plugins import find_scheme
from pzbf.solvers.schemes import own_scheme


@dataclass(frozen=True, eq=False)
class Design:
    """`beams` that meet every limit of `instance`, and what they achieve. Rates are in bit/s/Hz.

    It has `sum_rate`, `rate_bound`, `links_served`, `link_rate`, `link_power_w` and `interference_w`; and the
    solver's `history`, `seconds` and `message`.
    """

    instance: Instance
    beams: Array = field(repr=False)  # complex [L, K] in square-root watts; an excluded link's row is zero
    sum_rate: float
    links_served: int
    link_rate: Array = field(repr=False)
    link_power_w: Array = field(repr=False)
    interference_w: Array = field(repr=False)  # at each protected point
    history: list[float] = field(repr=False)  # the solver's objective at the start and after each iteration
    seconds: float
    message: str

    @cached_property
    def rate_bound(self) -> float:
        """No scheme can pass this sum rate on the instance. Computed on first use."""
        return rate_bound(self.instance)


def solve(
    instance: Instance,
    scheme: str | Callable[[Instance], object] = "fast",
    *,
    max_iterations: int = Options.max_iterations,
    tolerance: float = Options.tolerance,
) -> Design:
    """Find beams w [L, K] that maximise ``sum_l log2(1 + SINR_l)``, in bit/s/Hz, within every limit.

    `scheme` is a name, or a function from an instance to beams. `max_iterations` and `tolerance` stop
    `paper`. Returns a `Design`, or raises InfeasibleError or SolverError.
    """
    if not isinstance(instance, Instance):
        raise InputError("solve takes a pzbf.Instance; pzbf.load_instance reads one from a file")
    if max_iterations < 1 or not 0 <= tolerance < 1:
        raise InputError("max_iterations must be at least 1, and tolerance from 0 to 1")
    beamformer = (own_scheme(scheme) if callable(scheme) else find_scheme(scheme)).beams
    start = time.perf_counter()
    attempt = beamformer(instance, Options(max_iterations, tolerance))
    seconds = time.perf_counter() - start
    beams = checked_beams(instance, attempt.beams)
    score = evaluate(instance, beams)
    if score.broken:
        raise SolverError(complaint(score.broken))
    return Design(
        instance,
        beams,
        score.sum_rate,
        score.links_served,
        score.link_rate,
        score.link_power_w,
        score.interference_w,
        attempt.history,
        seconds,
        attempt.message,
    )
