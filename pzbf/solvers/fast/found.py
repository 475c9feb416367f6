"""What each way of designing beams hands back."""

from dataclasses import dataclass

from pzbf.core.arrays import Array
from pzbf.solvers.beams.repair import Feasible
from pzbf.solvers.fast.link_search import LinkSearch, Trial
from pzbf.solvers.fast.prices import Prices


@dataclass(frozen=True)
class Start:
    """What a later solve on the same network resumes from."""

    served: Array
    prices: Prices | None = None
    looser: float = 1.0  # the factor on the limits that `blind` designed for


@dataclass(frozen=True)
class Found:
    """The end of one scheme's work. `history` is on the scale of `Network.value`."""

    feasible: Feasible | None
    start: Start
    history: list[float]
    reach: float = float(
        "inf"
    )  # proven: no beams of this kind give the links this share of their least SINRs

    @classmethod
    def of(cls, trial: Trial, search: LinkSearch) -> "Found":
        return cls(trial.ascent.feasible, Start(trial.served, trial.ascent.prices), search.history)

    @property
    def rate(self) -> float:
        return self.feasible.rate if self.feasible else -1.0
