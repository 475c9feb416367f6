"""Monte Carlo quantiles of the interference at any place in a zone, fast enough to use inside a design.

In one trial, a site's EIRP is a smooth function of the azimuth alone. It is therefore simulated only at a few
Chebyshev nodes across the arc in which the site sees the zone. The interference at any place is then a fixed
weighted sum of those values, so a search can try many places on one set of trials.
"""

import math

import numpy as np
from numpy.polynomial import chebyshev
from numpy.random import Generator

from pzbf.core.arrays import Array, power
from pzbf.core.statistics import quantile_ranks
from pzbf.protection.field.error_model import FieldErrors, gaussian_nodes
from pzbf.protection.field.reflections import draw_walls
from pzbf.protection.interference import Detail, InterferenceMap, ripples
from pzbf.world.antenna import SECTOR_EDGE, AntennaArray, progression
from pzbf.world.geography import CORNERS
from pzbf.world.world import World

RISK = 1e-3  # With at most this probability, a place's true quantile exceeds its upper confidence limit.
# An antenna pattern is simulated at enough azimuths to interpolate it to this fraction of its peak.
INTERPOLATION_ERROR = 1e-7
# The pattern of a 3GPP sector element has a kink at the azimuth where its gain stops falling, 30 dB under the
# peak. Pointing errors and downtilt usually move that kink by less than this angle.
KINK_SHIFT = math.radians(10)
# A site's trials are drawn in batches of this many antennas times azimuths times trials, to stay in cache.
DRAW_BATCH = 100_000
# To bound the memory, quantiles are found for this many places times trials at once.
PLACES_BATCH = 2_000_000


def pattern_trials(
    array: AntennaArray, errors: FieldErrors, beams: Array, azimuth: Array, trials: int, rng: Generator
) -> Array:
    """One site's EIRP in watts, ``sum_l |a^H w_l|^2`` for the random channel a, as [azimuths, trials].

    beams: the w_l, [links, antennas] in square-root watts.
    azimuth: in radians from broadside. Within one trial, all azimuths share the same errors.
    """
    weights = (np.sqrt(array.efficiency) * beams @ array.whitener).conj().astype(np.complex64)
    rows, columns, azimuth = array.rows, array.columns, azimuth.astype(np.float32)[:, None]
    offsets, shares = gaussian_nodes(errors.fan_spread, array.turn_rate, 5.5)
    fan = _vectors(array, azimuth + offsets, np.zeros(len(offsets)))[: rows if array.tilt else 1]
    fan *= np.sqrt(errors.fan * shares).astype(np.float32)

    def gaussian(variance: float, *shape: int) -> Array:
        pairs = rng.standard_normal((*shape[:-1], 2 * shape[-1]), np.float32)
        return (pairs * math.sqrt(variance / 2)).view(np.complex64)

    def eirp_w(leak: Array) -> Array:
        return power(weights @ leak.reshape(array.antennas, -1)).sum(axis=0).reshape(len(azimuth), -1)

    watts = np.empty((len(azimuth), trials))
    batch = max(DRAW_BATCH // (array.antennas * len(azimuth)), 128)
    for start in range(0, trials, batch):
        count = min(batch, trials - start)
        swing, tilt = rng.standard_normal((2, count), np.float32)
        pointed, tilt = azimuth + errors.azimuth * swing, errors.tilt * tilt
        leak = _vectors(array, pointed, tilt)
        if errors.fan:
            scattered = fan.reshape(-1, len(offsets)) @ gaussian(1, len(offsets), count)
            leak += scattered.reshape(len(fan), *leak.shape[1:])
        if errors.all_round:
            leak += gaussian(errors.all_round, rows, columns, 1, count)
        if errors.element:
            element_gains = 1 + gaussian(errors.element, rows, columns, 1, count)
            leak *= element_gains
        watts[:, start : start + count] = eirp_w(leak)
        if errors.wall and len((walls := draw_walls(errors.wall, count, rng)).trial):
            turned = pointed[:, walls.trial] + walls.azimuth.astype(np.float32)
            leak = _vectors(array, turned, tilt[walls.trial])
            leak *= element_gains[..., walls.trial] if errors.element else 1
            np.add.at(watts.T, start + walls.trial, errors.wall * eirp_w(leak).T)
    return watts + errors.diffuse * array.element_gain * power(beams).sum()


def _vectors(array: AntennaArray, azimuth: Array, elevation: Array) -> Array:
    """Steering vectors in single precision, as [rows of elements, columns, J, n].

    They point toward azimuths [J, n] and elevations [n], in radians, for J directions in each of n trials.
    """
    across, up, gain = array.directions(azimuth, elevation)
    columns = progression(across, array.columns)
    if array.directive:
        columns *= np.sqrt(gain)
    return progression(np.atleast_2d(up), array.rows)[:, None] * columns


class AzimuthNodes:
    """For each site, the arc of azimuths in which it sees some square cells, and Chebyshev nodes across it.

    `middle` and `half` give each arc's centre and half-width, in radians from the site's broadside. `counts`
    gives the number of nodes that are needed to interpolate the site's antenna pattern over its arc.
    """

    def __init__(self, world: World, cells: Array) -> None:
        self.world, size = world, world.settings.cell_size_km
        corners = np.unique(np.rint((world.cell_km[cells, None] / size + CORNERS) * 2).reshape(-1, 2), axis=0)
        corners *= size / 2
        self.middle = world.azimuths(corners.mean(axis=0, keepdims=True))[:, 0]
        turns = self._offsets(corners)
        low, high = turns.min(axis=1), turns.max(axis=1)
        self.middle += (low + high) / 2
        # If the cells span half of a site's horizon or more, its arc is the whole circle.
        self.half = np.where(high - low < np.pi, (high - low) / 2 + 1e-6, np.pi)
        rates = [world.array_of(site).turn_rate for site in range(len(self.half))]
        turns = (np.array(rates) + 2) * self.half * np.sign(rates)
        self.counts = np.array([_node_count(turn) for turn in turns])
        # A polynomial converges only slowly near a kink, so an arc that holds the kink of a sector element's
        # pattern gets three times the nodes.
        if world.array.sector:
            to_kink = np.abs(np.abs(np.angle(np.exp(1j * self.middle))) - SECTOR_EDGE)
            self.counts[to_kink < self.half + KINK_SHIFT] *= 3
        # A subarray's amplitude has a kink at each of its nulls, and a downtilt can bring one to the horizon.
        # Tilted sites with subarrays therefore get twice the nodes.
        if world.array.subarray:
            self.counts[world.downtilt_deg != 0] *= 2

    def _offsets(self, points: Array) -> Array:
        """The azimuths of places [P, 2] from the middle of each site's arc, as [sites, P] in radians."""
        return (self.world.azimuths(points) - self.middle[:, None] + np.pi) % (2 * np.pi) - np.pi

    def of_site(self, site: int) -> Array:
        """The Chebyshev nodes of one site, as azimuths in radians from its broadside."""
        return self.middle[site] + self.half[site] * chebyshev.chebpts1(self.counts[site])

    def weights(self, points: Array) -> Array:
        """The matrix [P, nodes of all sites] that maps the EIRP at the nodes to the interference at places.

        `points` are [P, 2] in km. An entry is the site's path gain times the node's Lagrange polynomial.
        """
        gain, along = self.world.path_gain(points), np.clip(self._offsets(points) / self.half[:, None], -1, 1)
        weights, first = np.empty((self.counts.sum(), len(points))), self.counts.cumsum() - self.counts
        for count in np.unique(self.counts):
            sites = np.flatnonzero(self.counts == count)
            fit = chebyshev.chebvander(chebyshev.chebpts1(count), count - 1) * (2 / count)
            fit[:, 0] /= 2
            lagrange = chebyshev.chebvander(along[sites], count - 1) @ fit.T
            weights[first[sites, None] + np.arange(count)] = (lagrange * gain[sites, :, None]).swapaxes(1, 2)
        return weights.T


def _node_count(turn: float) -> int:
    """The number of Chebyshev nodes needed to interpolate a complex exponential over an interval.

    Its phase changes by x = `turn` radians from the middle of the interval to either end. The error with n
    nodes is then at most ``2 (x/2)^n / n!``.
    """
    count = max(math.ceil(turn), 1)
    while turn and count * math.log(turn / 2) - math.lgamma(count + 1) > math.log(INTERPOLATION_ERROR / 2):
        count += 1
    return count


class Trials(InterferenceMap):
    """One set of Monte Carlo trials of a network's `beams`, which gives a quantile at any place in the zone.

    `estimate` returns the quantile's upper confidence limit, so the search for peaks maximises that.
    """

    def __init__(
        self, at: AzimuthNodes, errors: FieldErrors, beams: Array, quantile: float, count: int, rng: Generator
    ) -> None:
        self.world, self.nodes = at.world, at
        self.detail = Detail(ripples(self.world), least_steps=2, samples_per_ripple=4, refinements=3)
        # The table holds the EIRP in watts toward every simulated azimuth of every site, in every trial.
        self.table = np.zeros((at.counts.sum(), count))
        blocks = np.split(self.table, at.counts.cumsum()[:-1])
        for site, site_beams in enumerate(self.world.split(beams)):
            if len(site_beams):
                array = self.world.array_of(site)
                blocks[site][:] = pattern_trials(array, errors, site_beams, at.of_site(site), count, rng)
        _, self.rank, upper_rank = quantile_ranks(count, quantile, RISK)
        self.upper_rank = min(upper_rank, count - 1)

    def levels(self, points: Array) -> tuple[Array, Array]:
        """The interference's quantile at places [P, 2] in km, and its upper confidence limit, in watts."""
        # Neighbouring cells share their edges, so a search asks for many places twice. Each is computed once.
        distinct, which = np.unique(points, axis=0, return_inverse=True)
        found, step = np.empty((2, len(distinct))), max(PLACES_BATCH // max(self.table.shape), 16)
        for start in range(0, len(distinct), step):
            watts = self.nodes.weights(distinct[start : start + step]) @ self.table
            watts.partition(self.rank)
            tail = np.partition(watts[:, self.rank :], self.upper_rank - self.rank)
            found[:, start : start + step] = watts[:, self.rank], tail[:, self.upper_rank - self.rank]
        level, upper = np.maximum(found[:, which.ravel()], 0)
        return level, upper

    def estimate(self, points: Array) -> Array:
        return self.levels(points)[1]
