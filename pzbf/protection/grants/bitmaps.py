"""The check that a site which takes its beams from a codebook stays within its grant.

Such a site is configured with a bitmap of the beams that it may use, and with a total power. Its mean EIRP is
the sum of each beam's power times that beam's mean gain. So if every allowed beam stays within the grant at
the site's whole power, any mixture that a scheduler picks stays within it too.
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

# A codebook beam's antenna pattern is tabulated at azimuths so close that the phase across the array changes
# by at most 1 / SAMPLES_PER_RADIAN radians from one to the next, and at MIN_SAMPLES azimuths or more. A lobe
# then exceeds its highest sample by under 0.1%.
SAMPLES_PER_RADIAN, MIN_SAMPLES = 12, 4096
# A beam's highest sampled gain is raised by this factor, to bound it between samples.
BETWEEN_SAMPLES = 1.005
DEEPEST_NULL = 1e-12  # No gain is trusted to be under this fraction of the peak gain, because of rounding.
# The final check of the bitmaps samples each sector at this many times the number of azimuths that would be
# enough to interpolate an antenna pattern there.
CHECK_OVERSAMPLING = 4


@dataclass(frozen=True)
class Bitmaps:
    """The codebook settings of the sites that are on the air, exactly as they are exported to the radios."""

    site: list[int]
    bitmap: list[str]  # Each site's bitmap marks the codebook's beams that it may use, in hexadecimal.
    power_dbm: list[float]  # The most power that each site may put into all its beams together.

    def masks(self, codebook: Codebook, sites: int) -> tuple[Array, Array]:
        """A mask of the allowed beams, as [sites, beams of the codebook], and each site's power in watts.

        A site that is off the air has no allowed beam and no power.
        """
        allowed, power_w = np.zeros((sites, codebook.size), bool), np.zeros(sites)
        for site, bitmap, power_dbm in zip(self.site, self.bitmap, self.power_dbm, strict=True):
            allowed[site], power_w[site] = codebook.allowed(bitmap), dbm_to_w(power_dbm)
        return allowed, power_w


def codebook_of(array: AntennaArray) -> Codebook:
    return Codebook(array.columns, array.rows)


@lru_cache(maxsize=64)
def _series(array: AntennaArray, errors: FieldErrors) -> Array:
    """The Fourier series in azimuth of each codebook beam's mean gain, as [beams, harmonics from 0 up]."""
    mean = covariance(array, errors)
    series = np.array([mean.pattern_series(beam[None]) for beam in codebook_of(array).beams])
    return series[:, : series.shape[1] // 2].copy()


def mean_gains(protection: Protection, site: int, azimuth: Array) -> Array:
    """The mean gain of each of a site's codebook beams toward azimuths in radians, as [beams, azimuths].

    For a beam w it is ``w^H R(phi) w``, where R(phi) is the covariance of the channel toward the azimuth phi,
    plus the gain that random errors give every beam in every direction.
    """
    world, errors = protection.world, protection.errors
    series = _series(world.array_of(site), errors)
    waves = np.vander(np.exp(-1j * azimuth), series.shape[1], increasing=True)
    steered = 2 * series.view(float) @ waves.view(float).T - series[:, :1].real
    return np.maximum(steered, 0) * envelope(world, errors, site, azimuth) + protection.floor_gain


def sector_gains(protection: Protection, arcs: Arcs) -> Array:
    """An upper bound on each codebook beam's mean gain anywhere in each sector, as [sectors, beams]."""
    world, errors = protection.world, protection.errors
    gains = np.empty((len(arcs.site), codebook_of(world.array).size))
    for array, sectors in world.by_array(arcs.site):
        series = _series(array, errors)
        wanted = max(MIN_SAMPLES, 4 * series.shape[1], 2 * np.pi * SAMPLES_PER_RADIAN * array.turn_rate)
        samples = 2 ** math.ceil(math.log2(wanted))
        step, site = 2 * np.pi / samples, int(arcs.site[sectors][0])
        table = np.fft.irfft(series, samples, norm="forward")
        table *= envelope(world, errors, site, step * np.arange(samples))
        ends = arcs.ends[sectors] / step
        first, last = np.floor(ends[:, 0]).astype(int), np.ceil(ends[:, 1]).astype(int)
        gains[sectors] = _highest_between(np.ascontiguousarray(table.T), first, last)
    return BETWEEN_SAMPLES * (gains.clip(0) + protection.floor_gain) + DEEPEST_NULL * world.array.peak_gain


def _highest_between(table: Array, first: Array, last: Array) -> Array:
    """The maxima of a periodic `table` [samples, beams] over ranges of its samples, as [ranges, beams].

    Each range runs from `first` to `last`, inclusive. This is the sparse-table method: after k passes, each
    entry holds the maximum of the 2^k samples that start there, and two such runs cover any range.
    """
    highest, lengths = np.empty((len(first), table.shape[1])), last - first + 1
    for run in 2 ** np.arange(int(lengths.max()).bit_length()):
        now = (run <= lengths) & (lengths < 2 * run)
        highest[now] = np.maximum(table[first[now] % len(table)], table[(last[now] - run + 1) % len(table)])
        table = np.maximum(table, np.roll(table, -run, axis=0))
    return highest


def grant_use(protection: Protection, grants: Grants, bitmaps: Bitmaps) -> float:
    """The highest ratio of mean EIRP to its cap, over all allowed beams at their sites' whole power.

    This is the final check of the bitmaps. It reads them as they are exported, and computes the gains anew,
    so it does not depend on the table of gains from which they were chosen.
    """
    world, arcs, use = protection.world, grants.arcs, 0.0
    allowed, power_w = bitmaps.masks(codebook_of(world.array), len(world.links))
    for site in bitmaps.site:
        sectors = slice(*arcs.first[site : site + 2])
        turn = (world.array_of(site).turn_rate + 2) * arcs.width[site] / arcs.count[site]
        nodes = chebyshev_nodes(arcs.ends[sectors], CHECK_OVERSAMPLING * (math.ceil(turn) + SPARE_NODES))
        gain = mean_gains(protection, site, nodes.ravel())[allowed[site]].max(axis=0, initial=0)
        use = max(use, float((power_w[site] * gain.reshape(nodes.shape) / grants.cap_w[sectors, None]).max()))
    return use


def worst_beams(zone: GrantRegion, bitmaps: Bitmaps, places: Array) -> Array:
    """The worst beams [links, antennas] that the bitmaps allow, for the most exposed of `places` [P, 2].

    Each site puts its whole power into the allowed beam that has the highest mean gain toward that place.
    The most exposed place is the one where such beams cause the most mean interference.
    """
    world, protection, codebook = zone.world, zone.protection, codebook_of(zone.world.array)
    allowed, power_w = bitmaps.masks(codebook, len(world.links))
    toward = zone.toward(places, power_w > 0)
    unit = toward.unit
    eirp_w, strongest = np.zeros(len(unit.device)), np.zeros(len(unit.device), int)
    for site, pairs in unit.pairs_by_device():
        gains = np.where(allowed[site, :, None], mean_gains(protection, site, toward.azimuth[pairs]), -1)
        eirp_w[pairs], strongest[pairs] = power_w[site] * gains.max(axis=0), gains.argmax(axis=0)
    pairs = unit.pairs_of(int(unit.sums(toward.mean_level() * eirp_w).max(axis=1).argmax()))
    # A site that cannot reach the most exposed place may use any of its allowed beams.
    choice = allowed.argmax(axis=1)
    choice[unit.device[pairs]] = strongest[pairs]
    beams, on_air = np.zeros((len(world.serving), world.array.antennas), complex), power_w > 0
    first_link = world.links.cumsum() - world.links
    beams[first_link[on_air]] = np.sqrt(power_w[on_air, None]) * codebook.beams[choice[on_air]]
    return beams


def breaches(world: World, bitmaps: Bitmaps, beams: Array) -> tuple[str, ...]:
    """The names of the restrictions that one draw's `beams` [links, antennas] break, for an error message.

    Each beam must be one that its site's bitmap allows, and no site or link may exceed its limits on power.
    """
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
