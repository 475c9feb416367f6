"""What a beamformer is given besides the instance, and what it hands back."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from pzbf.core.arrays import Array
from pzbf.settings.objectives import SUM_RATE
from pzbf.solvers.instance import Instance


@dataclass(frozen=True)
class Attempt:
    """Beams in square-root watts, not yet scored, with the solver's own account of the run."""

    beams: Array
    history: list[float] = field(default_factory=list)  # the objective in bit/s/Hz, from the start on
    message: str = ""
    state: Any = None  # lets the same scheme resume from here


@dataclass(frozen=True)
class Options:
    """Controls of one solve. `max_iterations` and `tolerance` stop the paper's iteration."""

    max_iterations: int = 30
    tolerance: float = 1e-3
    enough_rate: float = math.inf  # a search may stop once it has this sum rate, or plainly cannot
    resume: Attempt | None = None  # an attempt on the same network, before limits were changed or appended
    rivals: bool = True  # `fast` also runs the baselines that might beat it, which triples a tiny solve
    objective: str = SUM_RATE
    link_min_w: Array | float = 0.0  # [M] or one for all: the least power that `mrc-peak` gives a served link


Beamformer = Callable[[Instance, Options], Attempt]
