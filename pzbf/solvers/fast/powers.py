"""The powers that give fixed beam directions exactly their target SINRs.

Direction l is scaled so that its own receiver hears amplitude one, and is sent with the signal power s_l.
If receiver j hears it with the gain G_jl, then the SINRs equal the targets Gamma when

    s = Gamma (noise + G s).

This has a positive solution exactly when the targets can be met at some power, and it is then the least
power that meets them. Everything is in the units of `Network`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import splu

from pzbf.core.arrays import Array
from pzbf.solvers.beams.repair import Effects
from pzbf.solvers.beams.scaled_network import Network

DENSE = 300  # with up to this many links, the matrix of gains between them is dense
NEGLIGIBLE = 1e-9  # a link with no least SINR counts as off at this share of the level that the others need
MOST_TRIES = 120  # the search for the highest level tries at most so many; about four are usual

# Given b, it returns x with ``A x = b``, or with ``A^T x = b`` if the flag is set.
Solver = Callable[[Array, bool], Array]


@dataclass(frozen=True)
class Targets:
    """SINRs [L] that rise with one level z: ``max(z shape, least)``. Both are zero for an idle link.

    Under the level `enough`, the least SINRs fall in proportion too, so that some level can always be met.
    """

    shape: Array
    least: Array

    @cached_property
    def enough(self) -> float:
        """The level from which every link has its least SINR."""
        held = self.least > 0
        if not held.any():
            return 0.0
        level = float((self.least[held] / self.shape[held]).min())
        return level * NEGLIGIBLE if self.shape[~held].any() else level

    def at(self, level: float) -> tuple[Array, Array]:
        """The SINRs [L], and their derivatives by the logarithm of the level."""
        rising = level * self.shape
        if level < self.enough:
            sinr = np.maximum(rising, self.least * (level / self.enough))
            return sinr, sinr
        return np.maximum(rising, self.least), rising * (rising >= self.least * (1 - 1e-12))


class Powers(NamedTuple):
    """The least signal powers that give the links their target SINRs at one level of `Targets`."""

    level: float
    sinr: Array  # [L]
    signal: Array  # [L] s, the signal powers
    growth: Array  # [L] the derivative of s by the logarithm of the level
    solver: Solver  # solves systems in ``A = I - diag(sinr) G``, where G holds the gains between the links

    def uplink(self, cost: Array) -> Array:
        """[L] the price of interference at each receiver, ``q = Gamma (cost + G^T q)``, if s costs `cost`."""
        return self.sinr * self.solver(cost, True)


class Coupling:
    """The gains G [L, L] from each beam to each receiver, for the directions `vectors`, complex [L, K].

    G holds only the receivers that a beam's transmitter steers for. The remaining interference is faint, and
    is held constant as part of the noise.
    """

    def __init__(self, net: Network, vectors: Array) -> None:
        self.vectors, self.effects = vectors.copy(), Effects(net, vectors.copy())
        site, column = np.nonzero(net.steered)
        receiver, beam = net.near.hearer[site, column], net.slots[site]
        heard, links = self.effects.heard[site, column], net.links
        if links <= DENSE:
            gains = np.zeros((links, links + 1))
            gains[receiver[:, None], beam] = heard
            self.gains = gains[:, :links]
        else:
            pair, slot = np.nonzero(heard)
            places = receiver[pair], beam[pair, slot]
            self.gains = sparse.csr_array((heard[pair, slot], places), (links, links))

    def faint(self, signal: Array) -> Array:
        """[L] the interference that G leaves out, at the signal powers [L]."""
        whole = self.effects.interference(signal)
        return np.maximum(whole * (1 - 1e-12) - self.gains @ signal, 0)

    def _factorised(self, sinr: Array) -> Solver | None:
        """A solver for ``I - diag(sinr) G``, or None if that matrix is singular."""
        if isinstance(self.gains, np.ndarray):
            factors, pivots, singular = lapack.dgetrf(np.eye(len(sinr)) - sinr[:, None] * self.gains)
            if singular:
                return None
            return lambda right, transposed: lapack.dgetrs(factors, pivots, right, trans=int(transposed))[0]
        matrix = sparse.eye_array(len(sinr)) - sparse.diags_array(sinr) @ self.gains
        try:
            # Where the targets can be met this is an M-matrix, which needs no pivoting.
            lu = splu(matrix.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0)
        except RuntimeError:
            return None
        return lambda right, transposed: lu.solve(right, "T" if transposed else "N")

    def powers(self, targets: Targets, level: float, noise: Array) -> Powers | None:
        """The signal powers at one level over the noise [L], or None if no power is enough."""
        sinr, rise = targets.at(level)
        if not (solver := self._factorised(sinr)):
            return None
        signal = solver(sinr * noise, False) * (sinr > 0)
        if not ((signal >= 0.5 * sinr * noise).all() and np.isfinite(signal).all()):
            return None
        growth = solver(rise * (noise + self.gains @ signal), False) * (sinr > 0)
        return Powers(level, sinr, signal, growth, solver)

    def highest(
        self, targets: Targets, noise: Array, loads: Callable[[Array], Array], level: float, within: float
    ) -> Powers:
        """The powers at the level where the greatest of `loads` is `within` of one.

        `loads` gives the used share of each constraint, as a linear function of the signal powers. The search
        starts at `level`. It takes the steps of `level_that_fills`, and bisects where they fail.
        """
        low, high, best = 0.0, np.inf, None
        for _ in range(MOST_TRIES):
            found, proposed = self.powers(targets, level, noise), 0.0
            load = loads(found.signal) if found else np.array([np.inf])
            if found:
                if abs(load.max() - 1) < within:
                    return found
                proposed = level_that_fills(level, load, loads(found.growth))
            if load.max() < 1:
                low, best = level, found
            else:
                high = level
            if high < low * (1 + 1e-13):
                break
            if not low < proposed < high:
                proposed = level / 4 if not low else level * 1e3 if high == np.inf else np.sqrt(low * high)
            level = float(proposed)
        return best or Powers(0.0, 0 * noise, 0 * noise, 0 * noise, lambda right, _: right)


def level_that_fills(level: float, load: Array, growth: Array) -> float:
    """An estimate of the level at which the first constraint becomes fully used.

    `load` [N] is each constraint's used share at `level`, and `growth` is its derivative by log(level). A
    load grows with the level z like ``z / (1 - z / pole)``, so its inverse is nearly linear in 1 / z.
    """
    inverse = 1 + ((load - 1) * load / np.maximum(growth, 1e-100))[load > 0].max(initial=-1)
    return level / max(float(inverse), 1e-30)
