"""What holds a codebook to a grant, whichever of its allowed beams a scheduler picks.

The mean EIRP of several beams is the sum of each one's power times its mean gain. So if every allowed beam
keeps to the grant when it has the site's whole power, any mixture of them keeps to it too.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pzbf.core.arrays import Array, power
from pzbf.core.units import dbm_to_w
from pzbf.protection.field.covariance import covariance, envelope
from pzbf.protection.field.error_model import FieldErrors
from pzbf.protection.grants.grant import Arcs, Grants
from pzbf.protection.grants.grant_regions import GrantRegion
from pzbf.protection.grants.site_guard import SPARE_NODES, chebyshev_nodes
from pzbf.protection.protection import Protection
from pzbf.solvers.evaluate import POWER_TOLERANCE
from pzbf.world.antenna import AntennaArray
from pzbf.world.codebook import Codebook
from pzbf.world.world import World

# With this many samples for each radian by which the array's phases turn, a lobe is under 0.1% higher than
# its highest sample. `BETWEEN_SAMPLES` allows for that several times over.
SAMPLES_A_RADIAN, LEAST_SAMPLES, BETWEEN_SAMPLES = 12, 4096, 1.005
DEEPEST_NULL = 1e-12  # of the peak gain; rounding fills any that is deeper
CHECKED_FINER = 4  # times the nodes that would fix a pattern over a sector


@dataclass(frozen=True)
class Bitmaps:
    """What the N sites on the air are configured with, exactly as it is exported."""

    site: list[int]
    bitmap: list[str]
    power_dbm: list[float]  # of all a site's beams together

    def masks(self, codebook: Codebook, sites: int) -> tuple[Array, Array]:
        """[M, B] the allowed beams and [M] the power in watts. A site that is off the air has neither."""
        allowed, power_w = np.zeros((sites, codebook.size), bool), np.zeros(sites)
        for site, bitmap, power_dbm in zip(self.site, self.bitmap, self.power_dbm, strict=True):
            allowed[site], power_w[site] = codebook.allowed(bitmap), dbm_to_w(power_dbm)
        return allowed, power_w


def codebook_of(array: AntennaArray) -> Codebook:
    return Codebook(array.columns, array.rows)


@lru_cache(maxsize=64)
def _series(array: AntennaArray, errors: FieldErrors) -> Array:
    """[B, N] the harmonics, from 0 up, of each beam's mean gain along the horizon."""
    mean = covariance(array, errors)
    series = np.array([mean.pattern_series(beam[None]) for beam in codebook_of(array).beams])
    return series[:, : series.shape[1] // 2].copy()


def mean_gains(protection: Protection, site: int, azimuth: Array) -> Array:
    """[B, P] each beam's mean gain, ``w^H R(phi) w + floor gain``, toward azimuths [P] in radians."""
    world, errors = protection.world, protection.errors
    series = _series(world.array_of(site), errors)
    waves = np.vander(np.exp(-1j * azimuth), series.shape[1], increasing=True)
    steered = 2 * series.view(float) @ waves.view(float).T - series[:, :1].real
    return np.maximum(steered, 0) * envelope(world, errors, site, azimuth) + protection.floor_gain


def sector_gains(protection: Protection, arcs: Arcs) -> Array:
    """[S, B] a bound on each beam's mean gain at any azimuth of each sector."""
    world, errors = protection.world, protection.errors
    gains = np.empty((len(arcs.site), codebook_of(world.array).size))
    for array, sectors in world.by_array(arcs.site):
        series = _series(array, errors)
        wanted = max(LEAST_SAMPLES, 4 * series.shape[1], 2 * np.pi * SAMPLES_A_RADIAN * array.turn_rate)
        samples = 2 ** math.ceil(math.log2(wanted))
        step, site = 2 * np.pi / samples, int(arcs.site[sectors][0])
        table = np.fft.irfft(series, samples, norm="forward") * envelope(
            world, errors, site, step * np.arange(samples)
        )
        ends = arcs.ends[sectors] / step
        first, last = np.floor(ends[:, 0]).astype(int), np.ceil(ends[:, 1]).astype(int)
        gains[sectors] = _highest_between(np.ascontiguousarray(table.T), first, last)
    return BETWEEN_SAMPLES * (gains.clip(0) + protection.floor_gain) + DEEPEST_NULL * world.array.peak_gain


def _highest_between(table: Array, first: Array, last: Array) -> Array:
    """[S, B] the maxima of a periodic table [T, B] over the rows `first` [S] to `last` [S].

    After k doublings a row holds the maximum of the 2**k rows from it on, and two such runs cover a range.
    """
    highest, lengths = np.empty((len(first), table.shape[1])), last - first + 1
    for run in 2 ** np.arange(int(lengths.max()).bit_length()):
        now = (run <= lengths) & (lengths < 2 * run)
        highest[now] = np.maximum(table[first[now] % len(table)], table[(last[now] - run + 1) % len(table)])
        table = np.maximum(table, np.roll(table, -run, axis=0))
    return highest


def grant_use(protection: Protection, grants: Grants, bitmaps: Bitmaps) -> float:
    """The largest share of a cap that any allowed beam uses at its site's whole power.

    This is the evaluator's check. It reads the bitmaps as exported, and not the table that made them.
    """
    world, arcs, use = protection.world, grants.arcs, 0.0
    allowed, power_w = bitmaps.masks(codebook_of(world.array), len(world.links))
    for site in bitmaps.site:
        own = slice(*arcs.first[site : site + 2])
        turn = (world.array_of(site).turn_rate + 2) * arcs.width[site] / arcs.count[site]
        nodes = chebyshev_nodes(arcs.ends[own], CHECKED_FINER * (math.ceil(turn) + SPARE_NODES))
        gain = mean_gains(protection, site, nodes.ravel())[allowed[site]].max(axis=0, initial=0)
        use = max(use, float((power_w[site] * gain.reshape(nodes.shape) / grants.cap_w[own, None]).max()))
    return use


def worst_beams(zone: GrantRegion, bitmaps: Bitmaps, places: Array) -> Array:
    """Beams [L, K] in which each site puts its whole power into one allowed beam: the worst for one place.

    That place is the one of `places` [P, 2] which allowed beams can load most on average.
    """
    world, protection, codebook = zone.world, zone.protection, codebook_of(zone.world.array)
    allowed, power_w = bitmaps.masks(codebook, len(world.links))
    toward = zone.toward(places, power_w > 0)
    unit = toward.unit
    eirp_w, loudest = np.zeros(len(unit.device)), np.zeros(len(unit.device), int)
    order = np.argsort(unit.device, kind="stable")
    sites, starts = np.unique(unit.device[order], return_index=True)
    for site, pairs in zip(sites.tolist(), np.split(order, starts[1:]), strict=False):
        gains = np.where(allowed[site, :, None], mean_gains(protection, site, toward.azimuth[pairs]), -1)
        eirp_w[pairs], loudest[pairs] = power_w[site] * gains.max(axis=0), gains.argmax(axis=0)
    pairs = unit.pairs_of(int(unit.sums(toward.mean_level() * eirp_w).max(axis=1).argmax()))
    choice = allowed.argmax(axis=1)  # any will do for a site that does not reach the place
    choice[unit.device[pairs]] = loudest[pairs]
    beams, on_air = np.zeros((len(world.serving), world.array.antennas), complex), power_w > 0
    first_link = world.links.cumsum() - world.links
    beams[first_link[on_air]] = np.sqrt(power_w[on_air, None]) * codebook.beams[choice[on_air]]
    return beams


def breaches(world: World, bitmaps: Bitmaps, beams: Array) -> tuple[str, ...]:
    """What one draw's beams [L, K] break, in words: each must be an allowed one, within every power."""
    codebook, slack = codebook_of(world.array), 1 + POWER_TOLERANCE
    allowed, power_w = bitmaps.masks(codebook, len(world.links))
    link_w = power(beams).sum(axis=1)
    site_w = np.bincount(world.serving, link_w, len(power_w))
    along_w = (power(beams @ codebook.beams.conj().T) * allowed[world.serving]).max(axis=1)
    limits = {
        "a bitmap": (link_w, along_w),
        "the power of a bitmap": (site_w, power_w),
        "a power budget": (site_w, world.budget_w),
        "a link's power cap": (link_w, dbm_to_w(world.settings.link_max_dbm)),
    }
    return tuple(name for name, (used, most) in limits.items() if not (used <= most * slack).all())
