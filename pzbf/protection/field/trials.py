"""Quantiles of the interference at any place, from trials that are quick enough to design with.

In one trial a transmitter's pattern is a smooth function of the azimuth alone. So it is simulated at a few
Chebyshev nodes across the zone's sector, and every place is then a fixed weighted sum of those nodes.
"""

import math

import numpy as np
from numpy.polynomial import chebyshev

from pzbf.core.arrays import Array, power
from pzbf.core.statistics import quantile_ranks
from pzbf.protection.field.error_model import FieldErrors, gaussian_nodes
from pzbf.protection.field.reflections import draw_walls
from pzbf.protection.interference import Detail, ripples
from pzbf.world.antenna import SECTOR_EDGE, AntennaArray, progression
from pzbf.world.geography import CORNERS
from pzbf.world.world import World

RISK = 1e-3  # the chance that a place's true quantile is over its upper limit
INTERPOLATION_ERROR = 1e-7  # of a pattern's peak
KINK_WITHIN = math.radians(10)  # as far as pointing and tilt usually move it
BATCH_NUMBERS = 100_000  # antennas times azimuths times trials in one pass; small enough to stay in cache
PASS_NUMBERS = 2_000_000  # places times trials in one pass


def pattern_trials(
    array: AntennaArray,
    errors: FieldErrors,
    beams: Array,
    azimuth: Array,
    trials: int,
    generator: np.random.Generator,
) -> Array:
    """[J, trials] one transmitter's gain times power, ``sum_l abs(a^H w_l)**2`` at a path gain of one.

    beams: [n, K] in square-root watts.
    azimuth: [J], in radians from broadside. Within a trial all azimuths share the same errors.
    """
    weights = (np.sqrt(array.efficiency) * beams @ array.whitener).conj().astype(np.complex64)
    rows, columns, azimuth = array.rows, array.columns, azimuth.astype(np.float32)[:, None]
    offsets, shares = gaussian_nodes(errors.fan_spread, array.turn_rate, 5.5)
    fan = _vectors(array, azimuth + offsets, np.zeros(len(offsets)))[: rows if array.tilt else 1]
    fan *= np.sqrt(errors.fan * shares).astype(np.float32)

    def gaussian(variance: float, *shape: int) -> Array:
        pairs = generator.standard_normal((*shape[:-1], 2 * shape[-1]), np.float32)
        return (pairs * math.sqrt(variance / 2)).view(np.complex64)

    def heard(leak: Array) -> Array:
        return power(weights @ leak.reshape(array.antennas, -1)).sum(axis=0).reshape(len(azimuth), -1)

    watts = np.empty((len(azimuth), trials))
    batch = max(BATCH_NUMBERS // (array.antennas * len(azimuth)), 128)
    for start in range(0, trials, batch):
        count = min(batch, trials - start)
        swing, tilt = generator.standard_normal((2, count), np.float32)
        pointed, tilt = azimuth + errors.azimuth * swing, errors.tilt * tilt
        leak = _vectors(array, pointed, tilt)
        if errors.fan:
            scattered = fan.reshape(-1, len(offsets)) @ gaussian(1, len(offsets), count)
            leak += scattered.reshape(len(fan), *leak.shape[1:])
        if errors.all_round:
            leak += gaussian(errors.all_round, rows, columns, 1, count)
        if errors.element:
            flaws = 1 + gaussian(errors.element, rows, columns, 1, count)
            leak *= flaws
        watts[:, start : start + count] = heard(leak)
        if errors.wall and len((walls := draw_walls(errors.wall, count, generator)).trial):
            turned = pointed[:, walls.trial] + walls.azimuth.astype(np.float32)
            leak = _vectors(array, turned, tilt[walls.trial])
            leak *= flaws[..., walls.trial] if errors.element else 1
            np.add.at(watts.T, start + walls.trial, errors.wall * heard(leak).T)
    return watts + errors.diffuse * array.element_gain * power(beams).sum()


def _vectors(array: AntennaArray, azimuth: Array, elevation: Array) -> Array:
    """v, [rows, columns, J, n] in single precision, toward azimuths [J, n] and elevations [n] in radians."""
    across, up, gain = array.directions(azimuth, elevation)
    columns = progression(across, array.columns)
    if array.directive:
        columns *= np.sqrt(gain)
    return progression(np.atleast_2d(up), array.rows)[:, None] * columns


class AzimuthNodes:
    """The azimuths [M] under which each transmitter sees some cells, and the nodes that span them."""

    def __init__(self, world: World, cells: Array) -> None:
        self.world, size = world, world.settings.cell_size_km
        corners = np.unique(np.rint((world.cell_km[cells, None] / size + CORNERS) * 2).reshape(-1, 2), axis=0)
        corners *= size / 2
        self.middle = world.azimuths(corners.mean(axis=0, keepdims=True))[:, 0]
        turns = self._turns(corners)
        low, high = turns.min(axis=1), turns.max(axis=1)
        self.middle += (low + high) / 2
        # A transmitter that the cells reach half way round gets the whole circle.
        self.half = np.where(high - low < np.pi, (high - low) / 2 + 1e-6, np.pi)
        rates = [world.array_of(site).turn_rate for site in range(len(self.half))]
        turns = (np.array(rates) + 2) * self.half * np.sign(rates)
        self.counts = np.array([_node_count(turn) for turn in turns])
        if world.array.sector:  # polynomials follow the kink in its pattern only slowly
            to_kink = np.abs(np.abs(np.angle(np.exp(1j * self.middle))) - SECTOR_EDGE)
            self.counts[to_kink < self.half + KINK_WITHIN] *= 3
        if world.array.subarray:  # its amplitude has a kink at each null, which a tilt brings to the horizon
            self.counts[world.downtilt_deg != 0] *= 2

    def _turns(self, points: Array) -> Array:
        return (self.world.azimuths(points) - self.middle[:, None] + np.pi) % (2 * np.pi) - np.pi

    def nodes(self, site: int) -> Array:
        """[J] azimuths in radians."""
        return self.middle[site] + self.half[site] * chebyshev.chebpts1(self.counts[site])

    def weights(self, points: Array) -> Array:
        """[P, sum of J] what each node adds at each point: the path gain times its Lagrange polynomial."""
        gain, along = self.world.path_gain(points), np.clip(self._turns(points) / self.half[:, None], -1, 1)
        weights, first = np.empty((self.counts.sum(), len(points))), self.counts.cumsum() - self.counts
        for count in np.unique(self.counts):
            sites = np.flatnonzero(self.counts == count)
            fit = chebyshev.chebvander(chebyshev.chebpts1(count), count - 1) * (2 / count)
            fit[:, 0] /= 2
            lagrange = chebyshev.chebvander(along[sites], count - 1) @ fit.T
            weights[first[sites, None] + np.arange(count)] = (lagrange * gain[sites, :, None]).swapaxes(1, 2)
        return weights.T


def _node_count(turn: float) -> int:
    """Nodes enough for a phase that turns by x from middle to end; n of them err by ``2 (x/2)**n / n!``."""
    count = max(math.ceil(turn), 1)
    while turn and count * math.log(turn / 2) - math.lgamma(count + 1) > math.log(INTERPOLATION_ERROR / 2):
        count += 1
    return count


class Trials:
    """Trials of one design. As a surface to search, it is the upper confidence limit of the quantile."""

    def __init__(
        self,
        sectors: AzimuthNodes,
        errors: FieldErrors,
        beams: Array,
        quantile: float,
        trials: int,
        generator: np.random.Generator,
    ) -> None:
        self.world, self.sectors = sectors.world, sectors
        self.detail = Detail(ripples(self.world), least_steps=2, samples_per_ripple=4, refinements=3)
        self.table = np.zeros((sectors.counts.sum(), trials))  # watts at each node of each transmitter
        blocks = np.split(self.table, sectors.counts.cumsum()[:-1])
        for site, own in enumerate(self.world.split(beams)):
            if len(own):
                array, nodes = self.world.array_of(site), sectors.nodes(site)
                blocks[site][:] = pattern_trials(array, errors, own, nodes, trials, generator)
        _, self.middle, high = quantile_ranks(trials, quantile, RISK)
        self.high = min(high, trials - 1)

    def levels(self, points: Array) -> tuple[Array, Array]:
        """[P] the quantile in watts at places in the cells, and [P] its upper confidence limit."""
        distinct, which = np.unique(points, axis=0, return_inverse=True)  # cells share their edges
        found, step = np.empty((2, len(distinct))), max(PASS_NUMBERS // max(self.table.shape), 16)
        for start in range(0, len(distinct), step):
            watts = self.sectors.weights(distinct[start : start + step]) @ self.table
            watts.partition(self.middle)
            tail = np.partition(watts[:, self.middle :], self.high - self.middle)
            found[:, start : start + step] = watts[:, self.middle], tail[:, self.high - self.middle]
        level, upper = np.maximum(found[:, which.ravel()], 0)
        return level, upper

    def estimate(self, points: Array) -> Array:
        return self.levels(points)[1]

    exact = estimate
