"""Solve one instance, and return the beams only if the evaluator passes them."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

from pzbf.core.arrays import Array
from pzbf.core.errors import InputError, SolverError
from pzbf.core.find_plugin import load_plugin
from pzbf.core.plugin import Plugin
from pzbf.settings.study import SUM_RATE, StudySettings
from pzbf.solvers.beams.bound import rate_bound
from pzbf.solvers.evaluate import checked_beams, complaint, evaluate, rate_spread
from pzbf.solvers.instance import Instance
from pzbf.solvers.schemes import SCHEMES, Options, check_objective, own_scheme


@dataclass(frozen=True, eq=False)
class Design:
    """The `beams` that a scheme designed for `instance`, which meet all its limits, and what they achieve.

    The attributes `sum_rate`, `rate_bound`, `least_rate`, `rate_p5`, `jain_index`, `links_served`,
    `link_rate` and `link_power_w` mean the same as the result columns of those names. Rates are in bit/s/Hz,
    and are unweighted whatever the objective. `interference_w` is the interference under each of the
    instance's limits. From the solver come `history`, which lists the objective's value after each iteration,
    `seconds` and `message`.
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
        """No beams can pass this unweighted sum rate; it bounds no other objective. Computed on first use."""
        return rate_bound(self.instance)

    @property
    def least_rate(self) -> float:
        """Over all links, served or not."""
        return rate_spread(self.link_rate).least_rate

    @property
    def rate_p5(self) -> float:
        """The 5th percentile of all links' rates."""
        return rate_spread(self.link_rate).rate_p5

    @property
    def jain_index(self) -> float:
        """Of all links' rates: 1 if they are equal."""
        return rate_spread(self.link_rate).jain_index


def solve(
    instance: Instance,
    scheme: str | Callable[[Instance], object] = "fast",
    *,
    max_iterations: int = Options.max_iterations,
    tolerance: float = Options.tolerance,
    objective: str = SUM_RATE,
) -> Design:
    """Find the beams [L, K] that maximise `objective` within all the limits of an instance.

    Let ``r = log2(1 + SINR)`` be the links' rates in bit/s/Hz. With the instance's weights, the objective
    "sum-rate" is ``sum(weights * r)``, "fair" is ``sum(weights * log(r))``, and "max-min" is ``min(r)``.

    `scheme` is either the name of a scheme, or a function that takes an instance and returns beams.
    `max_iterations` and `tolerance` say when the scheme `paper` stops. The function returns a `Design`, or
    raises `InfeasibleError` or `SolverError`.
    """
    if not isinstance(instance, Instance):
        raise InputError("solve takes a pzbf.Instance; pzbf.load_instance reads one from a file")
    if max_iterations < 1 or not 0 <= tolerance < 1:
        raise InputError("max_iterations must be at least 1, and tolerance from 0 to 1")
    objective = StudySettings.specs()["objective"].read("objective", objective)
    if callable(scheme):
        name, found = getattr(scheme, "__name__", "of your own"), own_scheme(Plugin(scheme, "scheme"))
    else:
        name, found = scheme, SCHEMES.get(scheme.lower()) or own_scheme(load_plugin(scheme, built_in=SCHEMES))
    check_objective(name, found, objective, instance.weights)
    start = time.perf_counter()
    attempt = found.beams(instance, Options(max_iterations, tolerance, objective=objective))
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
