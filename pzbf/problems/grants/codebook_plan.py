"""Plans each site's use of a codebook: its transmit power, and the bitmap of the beams that it may use.

A site's grant caps its mean EIRP in each sector of azimuth toward the radar. At a power P, a beam is allowed
if P times its mean gain meets all of those caps, so a higher power leaves fewer beams. The site simulates its
scheduler on sample receivers at a range of powers, and keeps the power with the highest mean sum rate.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pzbf.core.arrays import Array, power
from pzbf.core.errors import SolverError
from pzbf.core.progress import inner_progress
from pzbf.core.streams import Stream
from pzbf.core.units import dbm_to_w, ratio_to_db, w_to_dbm
from pzbf.problems.grants.database import GrantPlan, barred_from, best_grants, may_transmit, sectors_of
from pzbf.problems.grants.utility import utility_for_codebook
from pzbf.protection.grants.bitmaps import Bitmaps, codebook_of, grant_use, sector_gains, worst_beams
from pzbf.protection.grants.grant import Grants
from pzbf.protection.grants.grant_regions import GrantRegion
from pzbf.protection.grants.sent_interference import worst_sent_ratio
from pzbf.solvers.near_channels import NearChannels
from pzbf.solvers.scheduler import BaseStations, schedule
from pzbf.world.channels import Draw
from pzbf.world.world import World

POWERS = 16  # Each site tries up to this many transmit powers, about evenly spaced in decibels.
NETWORK_SAMPLES = 30_000  # This many sample receivers are shared out among the sites, to bound the time.
LEAST_SAMPLES, MOST_SAMPLES = 128, 2000  # the bounds on one site's number of sample receivers
MOST_LINKS = 64  # A site is simulated with at most this many links, as more would hardly change its power.
ALIKE_HEIGHTS = 1.3  # Sites share their samples if their heights are within about this factor, at equal tilt.
DECIMALS = 2  # A site's power in dBm is rounded down to this many decimals.


@dataclass(frozen=True)
class CodebookPlan:
    """Each site's grant, bitmap and power, with the results of checking the worst beams that they allow."""

    granted: GrantPlan
    bitmaps: Bitmaps
    grant_ratio: float  # the highest ratio of mean EIRP to its cap, for any allowed beam at full power
    peak: float  # the highest interference-to-limit ratio if every site sends its worst allowed beam


def make_bitmaps(region: GrantRegion) -> CodebookPlan:
    """Make the grants and the bitmaps, and verify that no allowed beam can break a grant or the limit."""
    world, protection = region.world, region.protection
    rng = np.random.default_rng([world.settings.seed, Stream.GRANTS])
    barred, arcs = barred_from(region, rng), sectors_of(region)
    gains = sector_gains(protection, arcs)
    utility, shape = utility_for_codebook(world, arcs, may_transmit(world, barred), gains)
    granted = best_grants(region, arcs, barred, utility, shape, rng)
    bitmaps = choose_bitmaps(world, granted.grants, gains)

    ratio = grant_use(protection, granted.grants, bitmaps)
    if ratio > 1:
        raise SolverError(f"a bitmap allows a beam that is {ratio_to_db(ratio):.3g} dB over its site's grant")
    places = np.vstack([granted.points, granted.worst_place])
    beams = worst_beams(region, bitmaps, places)
    peak = worst_sent_ratio(region, beams, places, False, rng)[0]
    if peak > 1:
        raise SolverError(f"the bitmaps allow beams that are {ratio_to_db(peak):.3g} dB over the limit")
    return CodebookPlan(granted, bitmaps, ratio, peak)


def choose_bitmaps(world: World, grants: Grants, sector_gains: Array) -> Bitmaps:
    """Choose a power and a bitmap for each site on the air, so that every allowed beam meets its grant.

    sector_gains: [sectors, beams] an upper bound on each codebook beam's mean gain in each sector of a grant.
    """
    codebook, sites = codebook_of(world.array), np.flatnonzero(grants.on_air)
    # [sites, beams] the highest power at which each beam meets all of its site's caps.
    most_w = np.minimum.reduceat(grants.cap_w[:, None] / sector_gains, grants.arcs.first[:-1])
    usable_w = np.minimum(world.budget_w, world.links * dbm_to_w(world.settings.link_max_dbm))
    most_w = np.minimum(most_w, usable_w[:, None])
    power_w = most_w.min(axis=1)  # At this power a site may use every beam.
    if world.settings.restrict_beams:
        limited = sites[power_w[sites] < most_w[sites].max(axis=1)]
        with inner_progress(len(limited), "site", "bitmaps") as bar:
            for site, gain in _sample_gains(world, limited):
                power_w[site] = _best_power_w(world, site, most_w[site], gain)
                bar.update(1)
    power_dbm = np.floor(w_to_dbm(power_w[sites]) * 10**DECIMALS + 1e-9) / 10**DECIMALS
    bitmaps = [codebook.bitmap(most_w[site] >= power_w[site]) for site in sites]
    return Bitmaps(sites.tolist(), bitmaps, power_dbm.tolist())


def _best_power_w(world: World, site: int, most_w: Array, gain: Array) -> float:
    """The power that gives `site` the highest mean sum rate, in groups of sample receivers.

    If `max_excluded` requires a share of the links to be served, only the powers that come nearest to serving
    that share are compared.

    most_w: [beams] the highest power at which each beam is allowed. The candidate powers are among these.
    gain: [receivers, beams] each sample receiver's signal-to-noise ratio for one watt on each beam.
    """
    settings, order = world.settings, np.argsort(-most_w, kind="stable")
    rising_w = most_w[order[::-1]]
    steps = np.searchsorted(rising_w, np.geomspace(rising_w[0], rising_w[-1], POWERS))
    tried_w = np.unique(rising_w[steps.clip(max=len(order) - 1)])
    links = min(int(world.links[site]), MOST_LINKS)
    receivers = np.arange(len(gain) // links * links).reshape(-1, links)
    ranked = gain[: receivers.size, order]
    beams = [order[ranked[:, : np.count_nonzero(most_w >= each)].argmax(axis=1)] for each in tried_w]

    excludable = math.inf if settings.max_excluded is None else settings.max_excluded / len(world.serving)
    least = math.ceil(links * max(1 - excludable, 0))
    power_w = np.repeat(tried_w, len(receivers))
    stations = BaseStations(
        gain,
        np.tile(receivers, (len(tried_w), 1)),
        np.reshape(beams, (-1, links)),
        power_w,
        np.full(len(power_w), least),
    )
    made = schedule(stations, dbm_to_w(settings.link_max_dbm), settings.min_rate, world.array.antennas)
    served = np.minimum(np.count_nonzero(made.link_power_w, axis=1), least)
    rates, mean_served = (each.reshape(len(tried_w), -1).mean(axis=1) for each in (made.sum_rate, served))
    return float(tried_w[np.where(mean_served == mean_served.max(), rates, -1).argmax()])


def _sample_gains(world: World, sites: Array) -> Iterator[tuple[int, Array]]:
    """Yield each of `sites` with the gains of its sample receivers.

    The gains, [receivers, beams], are signal-to-noise ratios for one watt on each beam. The receivers come
    from a separate random stream, so the bitmaps are not fitted to any draw that is reported.
    """
    count = int(np.clip(NETWORK_SAMPLES // max(len(sites), 1), LEAST_SAMPLES, MOST_SAMPLES))
    heights = np.log(np.maximum(world.height_m[sites], 1)) / math.log(ALIKE_HEIGHTS)
    kinds = np.rint(np.column_stack([world.downtilt_deg[sites], heights]))
    codebook, noise_w = codebook_of(world.array), dbm_to_w(world.settings.noise_dbm)
    # The setting `weights` has a value for each real link, so it does not fit the sample receivers. It can be
    # dropped, because a codebook accepts only equal weights.
    unweighted: dict[str, Any] = {"weights": None}
    settings = replace(world.settings, **unweighted) if world.settings.weights else world.settings
    for kind in np.unique(kinds, axis=0):
        alike = sites[(kinds == kind).all(axis=1)]
        one_site = world.geography.with_sites(np.arange(len(world.links)) == alike[0])
        sample = World(settings, replace(one_site, links=np.array([count])), world.downlink_plugin)
        draw = Draw(sample, 0, Stream.DESIGN_DRAWS)
        gain = power(NearChannels.of(draw.channels()).gains[0].conj() @ codebook.beams.T) / noise_w
        for site in alike.tolist():
            yield site, gain
