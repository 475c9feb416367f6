"""How much work the search over links may do. Every bound is a count, so no result depends on the clock."""

from dataclasses import dataclass

from pzbf.solvers.beams.scaled_network import Network
from pzbf.solvers.beams.starts import SMALL, STRONG_INR
from pzbf.solvers.fast.workspace import Kind

# With more links than this, the search ends at the first move that gains under the share `LAST_GAIN`.
LARGE = 300
LAST_GAIN = 0.02
SPARSE = 12  # a set of more links than this takes too long to build up from nothing, so it gets few restarts
# Restarts from single links and pairs: where the best set is sparse, and where it is not.
MOST_RESTARTS, FEW_RESTARTS = 32, 3
# A restart gets so many solves, and failures in a row, to show that it leads to a better optimum.
RESTART_SOLVES, RESTART_FAILURES = 12, 2
MOST_STEPS = 10_000  # after so many steps of all solves together, the search stops and no restart begins
# The thresholds of `LinkSearch.is_quiet`, on each SINR and on the share of the rate that interference costs.
QUIET_SINR, QUIET_SHARE = 0.1, 0.01
HELD_STEPS = 3000  # at most so many steps go to choosing which links are held at their least rates


@dataclass(frozen=True)
class Effort:
    """The budget of the first local search, before any restart."""

    solves: int
    failures: int  # the search ends after so many candidates in a row that are no better
    multimodal: bool  # the network is small and interferes so strongly that it has many local optima

    @classmethod
    def of(cls, net: Network, kind: Kind) -> "Effort":
        """The budget for a network and a kind of beam.

        In a large network the search makes a move at every transmitter at once, and its estimates of the
        gains are good, so a few solves are enough. A small network can afford to try moves that look like
        losses. One with many local optima needs to, about twice for each link. Fixed directions leave less to
        gain, so they get half as many solves.
        """
        small = net.links <= SMALL
        multimodal = small and net.links > 1 and bool(net.mean_inr.max() > STRONG_INR or net.antennas == 1)
        solves, failures = (60, 12) if small else (16, 2)
        if multimodal:
            solves, failures = min(30 + 8 * net.links, 200), min(2 * net.links, 50)
        return cls(solves // 2 if kind != "mmse" else solves, failures, multimodal)
