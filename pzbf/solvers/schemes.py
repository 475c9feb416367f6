"""What a scheme takes and returns, and the table of schemes. A scheme's module is imported when it runs."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pzbf.core.arrays import Array
from pzbf.core.errors import InfeasibleError, InputError, SolverError
from pzbf.core.plugin import Bound, Plugin, definition, raised
from pzbf.settings.study import MAX_MIN, SUM_RATE
from pzbf.solvers.evaluate import checked_beams
from pzbf.solvers.instance import Instance, with_own_points
from pzbf.solvers.near_channels import NearChannels

if TYPE_CHECKING:
    from pzbf.solvers.zone.zone_program import ZoneSolver


@dataclass(frozen=True)
class Attempt:
    """Beams in square-root watts, not yet scored, with the solver's own account of the run."""

    beams: Array
    history: list[float] = field(default_factory=list)  # the objective in bit/s/Hz, from the start on
    message: str = ""
    state: Any = None  # whatever lets the same scheme resume from this attempt


@dataclass(frozen=True)
class Options:
    """Controls of one solve. `max_iterations` and `tolerance` stop the paper's iteration."""

    max_iterations: int = 30
    tolerance: float = 1e-3
    enough_rate: float = math.inf  # a search may stop once it has this sum rate, or plainly cannot
    resume: Attempt | None = None  # an attempt on the same network, before limits were changed or appended
    try_baselines: bool = True  # `fast` also runs the baselines that might beat it; this triples a tiny solve
    objective: str = SUM_RATE
    link_min_w: Array | float = 0.0  # [M] or one for all: the least power that `mrc-peak` gives a served link


@dataclass(frozen=True)
class Scheme:
    """A beamformer for the rate problem and the paper's Step 2, and a method for its Step 1, the zone."""

    beams: Callable[[Instance, Options], Attempt]
    zone: "ZoneSolver"
    baseline: bool = False  # for a baseline, Step 1 charges the array's full gain and excludes no link
    # The scheme accepts `NearChannels`, which a large network has in place of all its channels.
    any_size: bool = False
    any_objective: bool = False  # the scheme honours `Options.objective`
    weighs: bool = False  # the scheme honours the instance's weights


@dataclass(frozen=True)
class _Lazy:
    module: str
    function: str

    def __call__(self, *arguments: Any) -> Any:
        return getattr(import_module(f"pzbf.solvers.{self.module}"), self.function)(*arguments)


_EXACT = _Lazy("zone.exact", "exact_zone")


def needs_every_channel(who: str, transmitters: int) -> InputError:
    """The refusal of a large network by a scheme that does not take `NearChannels`."""
    return InputError(
        f"{who} needs every channel, and there is memory only for the near ones of these {transmitters:,} "
        "transmitters; use fast, blind, zf or mrc, or make the network smaller"
    )


def check_whole(instance: Instance, who: str) -> None:
    """Refuse an instance that holds only the near channels. `who` names what needs them all."""
    if isinstance(instance.channels, NearChannels):
        raise needs_every_channel(who, len(instance.budget_w))


def _priced(function: str, baseline: bool) -> Scheme:
    beams = _Lazy("fast.priced_schemes", function)
    return Scheme(beams, _EXACT, baseline, any_size=True, any_objective=True, weighs=True)


SCHEMES = {
    "fast": _priced("fast_beams", baseline=False),
    "paper": Scheme(_Lazy("paper.algorithm", "paper_beams"), _Lazy("zone.relaxed", "relaxed_zone")),
    "mrc": _priced("mrc_beams", baseline=True),
    "mrc-peak": Scheme(_Lazy("fast.peak", "mrc_peak_beams"), _EXACT, baseline=True, any_size=True),
    "zf": _priced("zf_beams", baseline=True),
    "blind": _priced("blind_beams", baseline=True),
}


def check_objective(name: str, scheme: Scheme | None, objective: str, weights: ArrayLike | None) -> None:
    """Refuse an objective or weights that the scheme would ignore. `scheme` is None for a move list."""
    weighted = weights is not None and np.ptp(np.asarray(weights)) > 0
    able = ", ".join(name for name, each in SCHEMES.items() if each.any_objective)
    if objective != SUM_RATE and not (scheme and scheme.any_objective):
        own = "" if name in SCHEMES or not scheme else ", or give your function the keyword objective"
        raise InputError(
            f"the scheme {name} cannot design for the objective {objective}; use one of {able}{own}"
        )
    if weighted and not (scheme and scheme.weighs):
        raise InputError(f"the scheme {name} cannot honour weights; use one of {able}, or leave them out")
    if weighted and objective == MAX_MIN:
        raise InputError("the objective max-min takes no weights, as it is the least rate; leave them out")


def _needs_a_panel(instance: Instance, options: Options) -> Attempt:
    raise InputError("the scheme codebook needs a scenario, as an instance does not describe its panels")


# The beams of `codebook` come from a scenario's panels and grants, so it is not in `SCHEMES`.
CODEBOOK_SCHEME = Scheme(_needs_a_panel, _EXACT, any_size=True)


@dataclass(frozen=True)
class _OwnBeams:
    """A user's function, adapted to the signature of `Scheme.beams`."""

    call: Bound
    takes_objective: bool

    def __call__(self, instance: Instance, options: Options) -> Attempt:
        check_whole(instance, "a scheme of your own")
        plain = with_own_points(instance)
        try:
            result = (
                self.call(plain, objective=options.objective) if self.takes_objective else self.call(plain)
            )
        except InfeasibleError:
            raise
        except (Exception, SystemExit) as error:
            raise SolverError(f"the scheme {raised(error)}") from error
        try:
            return Attempt(checked_beams(instance, getattr(result, "beams", result)))
        except SolverError as error:
            raise SolverError(f"{error} ({definition(self.call.function)})") from error


def own_scheme(plugin: Plugin, own: Mapping[str, Any] | None = None) -> Scheme:
    """The scheme for a user's function from an instance to beams, which gets the user's `own` settings.

    If the problem also designs a zone, pzbf does that with its exact solver.
    """
    takes_objective = "objective" in plugin.keywords
    beams = _OwnBeams(plugin.bound(own or {}), takes_objective)
    return Scheme(beams, _EXACT, any_objective=takes_objective, weighs=True)
