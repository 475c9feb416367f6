"""How much work the search may do. Every bound is a count, so a result never depends on the clock."""

from dataclasses import dataclass

from pzbf.solvers.beams.scaled_network import Network
from pzbf.solvers.beams.starts import SMALL, STRONG_INR
from pzbf.solvers.fast.workspace import Kind

LARGE = 300  # with more links than this, the search ends at the first round that gains under `LAST_GAIN`
LAST_GAIN = 0.02
SPARSE = 12  # with more links served than this, building a set up from nothing takes too long to do often
MOST_RESTARTS, FEW_RESTARTS = 32, 3  # from single links and pairs: where sets are sparse, and where not
RESTART_SOLVES, RESTART_FAILURES = 12, 2  # a restart only has to show whether its hill is higher
MOST_STEPS = 10_000  # of all solves together; past it no climb goes on, and no restart begins
QUIET_SINR, QUIET_SHARE = 0.1, 0.01  # see `Search.is_quiet`
HELD_STEPS = 3000  # spent at most on choosing which links are held at their least rates


@dataclass(frozen=True)
class Effort:
    """The budget of the first climb."""

    solves: int
    failures: int  # in a row, that end it
    tangled: bool  # small, and with so much interference that estimates mislead and local optima abound

    @classmethod
    def of(cls, net: Network, kind: Kind) -> "Effort":
        """A large network moves at every transmitter at once, and its estimates are good: a few solves do.

        A small one can afford to try moves that look like losses. A tangled one needs to, about twice for
        each link. Fixed directions leave less to gain, so they get half of the solves.
        """
        small = net.links <= SMALL
        tangled = small and net.links > 1 and bool(net.mean_inr.max() > STRONG_INR or net.antennas == 1)
        solves, failures = (60, 12) if small else (16, 2)
        if tangled:
            solves, failures = min(30 + 8 * net.links, 200), min(2 * net.links, 50)
        return cls(solves // 2 if kind != "mmse" else solves, failures, tangled)
