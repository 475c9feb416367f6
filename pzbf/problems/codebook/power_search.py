"""Each site's bitmap and power, from its grant and the statistics of its receivers.

At a power P a site may use every beam whose mean gain, times P, keeps to its caps. More power therefore
leaves fewer beams. The site tries a range of powers on sample receivers, and keeps the one that carries most.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from pzbf.core.arrays import Array, power
from pzbf.core.progress import inner_progress
from pzbf.core.streams import Stream
from pzbf.core.units import dbm_to_w, w_to_dbm
from pzbf.protection.grants.bitmaps import Bitmaps, codebook_of
from pzbf.protection.grants.grant import Grants
from pzbf.solvers.near_channels import NearChannels
from pzbf.solvers.scheduler import BaseStations, schedule
from pzbf.world.channels import Draw
from pzbf.world.world import World

POWERS = 16  # that a site tries, evenly spread in decibels
NETWORK_SAMPLES = 30_000  # receivers, shared out among the sites
LEAST_SAMPLES, MOST_SAMPLES = 128, 2000  # of one site
MOST_LINKS = 64  # of a sample cell; more would hardly change the choice
ALIKE_HEIGHTS = 1.3  # sites within this factor, and a degree of tilt, share their samples
DECIMALS = 2  # of a power in dBm, which is rounded down


def choose_bitmaps(world: World, grants: Grants, sector_gains: Array) -> Bitmaps:
    """`sector_gains` [S, B] bound each beam's mean gain in each sector."""
    codebook, sites = codebook_of(world.array), np.flatnonzero(grants.on_air)
    most_w = np.minimum.reduceat(grants.cap_w[:, None] / sector_gains, grants.arcs.first[:-1])  # [M, B]
    usable_w = np.minimum(world.budget_w, world.links * dbm_to_w(world.settings.link_max_dbm))
    most_w = np.minimum(most_w, usable_w[:, None])
    power_w = most_w.min(axis=1)  # at which every beam is allowed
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
    """The one of `most_w` [B], the most that each beam may carry, with the best mean sum rate.

    gain: [R, B] the signal-to-noise ratio of a watt on each beam, at sample receivers.
    """
    settings, order = world.settings, np.argsort(-most_w, kind="stable")
    rising_w = most_w[order[::-1]]
    steps = np.searchsorted(rising_w, np.geomspace(rising_w[0], rising_w[-1], POWERS)).clip(
        max=len(order) - 1
    )
    tried_w = np.unique(rising_w[steps])
    links = min(int(world.links[site]), MOST_LINKS)
    receivers = np.arange(len(gain) // links * links).reshape(-1, links)
    ranked = gain[: receivers.size, order]
    beams = [order[ranked[:, : np.count_nonzero(most_w >= each)].argmax(axis=1)] for each in tried_w]

    spare = math.inf if settings.max_excluded is None else settings.max_excluded / len(world.serving)
    least = math.ceil(links * max(1 - spare, 0))
    power_w = np.repeat(tried_w, len(receivers))
    cells = BaseStations(
        gain,
        np.tile(receivers, (len(tried_w), 1)),
        np.reshape(beams, (-1, links)),
        power_w,
        np.full(len(power_w), least),
    )
    made = schedule(cells, dbm_to_w(settings.link_max_dbm), settings.min_rate, world.array.antennas)
    served = np.minimum(np.count_nonzero(made.link_power_w, axis=1), least)
    rates, quotas = (each.reshape(len(tried_w), -1).mean(axis=1) for each in (made.sum_rate, served))
    return float(tried_w[np.where(quotas == quotas.max(), rates, -1).argmax()])


def _sample_gains(world: World, sites: Array) -> Iterator[tuple[int, Array]]:
    """Each of `sites`, with [R, B] the signal-to-noise ratio of a watt on each beam at R sample receivers.

    They are drawn from the design stream, so no reported draw has them.
    """
    count = int(np.clip(NETWORK_SAMPLES // max(len(sites), 1), LEAST_SAMPLES, MOST_SAMPLES))
    heights = np.log(np.maximum(world.height_m[sites], 1)) / math.log(ALIKE_HEIGHTS)
    kinds = np.rint(np.column_stack([world.downtilt_deg[sites], heights]))
    codebook, noise_w = codebook_of(world.array), dbm_to_w(world.settings.noise_dbm)
    # A codebook takes only equal weights, and they are listed for other links than these.
    unweighted: dict[str, Any] = {"weights": None}
    settings = replace(world.settings, **unweighted) if world.settings.weights else world.settings
    for kind in np.unique(kinds, axis=0):
        alike = sites[(kinds == kind).all(axis=1)]
        lone = world.geography.with_sites(np.arange(len(world.links)) == alike[0])
        sample = World(settings, replace(lone, links=np.array([count])), world.downlink_plugin)
        draw = Draw(sample, 0, Stream.DESIGN_DRAWS)
        gain = power(NearChannels.of(draw.channels()).gains[0].conj() @ codebook.beams.T) / noise_w
        for site in alike.tolist():
            yield site, gain
