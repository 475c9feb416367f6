"""The table of schemes. A scheme's module is imported only when it runs."""

import traceback
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pzbf.core.errors import InfeasibleError, InputError, SolverError
from pzbf.solvers.channels import NearChannels
from pzbf.solvers.contract import Attempt, Beamformer, Options
from pzbf.solvers.evaluate import checked_beams
from pzbf.solvers.instance import Instance, with_own_points

if TYPE_CHECKING:
    from pzbf.solvers.zone.problem import ZoneSolver


@dataclass(frozen=True)
class Scheme:
    """A beamformer for the rate problem and Step 2, and a method for Step 1."""

    beams: Beamformer
    zone: "ZoneSolver"
    baseline: bool = False  # Step 1 then charges the array's full gain and excludes no link
    any_size: bool = False  # it takes `NearChannels`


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
    if isinstance(instance.channels, NearChannels):
        raise needs_every_channel(who, len(instance.budget_w))


SCHEMES = {
    "fast": Scheme(_Lazy("fast.schemes", "fast_beams"), _EXACT, any_size=True),
    "paper": Scheme(_Lazy("paper.algorithm", "paper_beams"), _Lazy("zone.relaxed", "relaxed_zone")),
    "mrc": Scheme(_Lazy("fast.schemes", "mrc_beams"), _EXACT, baseline=True, any_size=True),
    "mrc-peak": Scheme(_Lazy("fast.peak", "mrc_peak_beams"), _EXACT, baseline=True, any_size=True),
    "zf": Scheme(_Lazy("fast.schemes", "zf_beams"), _EXACT, baseline=True, any_size=True),
    "blind": Scheme(_Lazy("fast.schemes", "blind_beams"), _EXACT, baseline=True, any_size=True),
}


def own_scheme(function: Callable[[Instance], object]) -> Scheme:
    """Wrap a user's function from an instance to beams. Its Step 1 is the exact one."""

    def beams(instance: Instance, options: Options) -> Attempt:
        check_whole(instance, "a scheme of your own")
        plain = with_own_points(instance)
        try:
            result = function(plain)
        except InfeasibleError:
            raise
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            where = f"{Path(place.filename).name}, line {place.lineno}"
            raise SolverError(f"the scheme raised {type(error).__name__}: {error} ({where})") from error
        return Attempt(checked_beams(instance, getattr(result, "beams", result)))

    return Scheme(beams, _EXACT)
