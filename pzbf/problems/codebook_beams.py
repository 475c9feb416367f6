"""One draw: each site schedules its receivers on their best allowed beams."""

from dataclasses import replace

import numpy as np

from pzbf.core.arrays import Array, power
from pzbf.core.units import dbm_to_w, w_to_dbm
from pzbf.problems.codebook.restriction import Restricted
from pzbf.problems.grants.evaluation import design_under_grants
from pzbf.problems.grants.grant_outcome import GrantOutcome
from pzbf.problems.grants.site_beams import Sites
from pzbf.protection.grants.bitmaps import breaches, codebook_of
from pzbf.protection.grants.grant_regions import GrantRegion
from pzbf.solvers.scheduler import BaseStations, schedule
from pzbf.world.channels import Draw


def design_with_bitmaps(draw: Draw, zone: GrantRegion, plan: Restricted) -> GrantOutcome:
    outcome = design_under_grants(draw, zone, plan.granted, lambda: _ScheduledSites(draw, plan))
    return replace(
        outcome,
        rate_bound=None,
        peak_allowed_dbm=w_to_dbm(plan.peak * zone.protection.limit_w),
        codebook_site=plan.bitmaps.site,
        codebook_bitmap=plan.bitmaps.bitmap,
        codebook_power_dbm=plan.bitmaps.power_dbm,
    )


class _ScheduledSites(Sites):
    """Their use of the grants is that of the worst allowed beam, whichever beams this draw has."""

    def __init__(self, draw: Draw, plan: Restricted) -> None:
        super().__init__(draw, plan.granted.grants)
        self.bitmaps, self.codebook = plan.bitmaps, codebook_of(self.world.array)
        self.allowed, self.power_w = plan.bitmaps.masks(self.codebook, len(self.world.links))
        self.use[:] = plan.grant_use

    def design_each(self, chosen: Array, noise_w: Array, quota: Array) -> None:
        world, settings = self.world, self.world.settings
        if self.error is not None:  # what a site does not know of a channel acts as noise
            noise_w = noise_w + self.error * self.power_w[world.serving]
        gain = power(self.seen.conj() @ self.codebook.beams.T) / noise_w[:, None]  # [L, B]
        best = np.where(self.allowed[world.serving], gain, -1).argmax(axis=1)
        link_max_w = dbm_to_w(settings.link_max_dbm)
        for count in np.unique(world.links[chosen]).tolist():
            sites = np.flatnonzero(chosen & (world.links == count))
            links = self.first[sites, None] + np.arange(count)
            cells = BaseStations(gain, links, best[links], self.power_w[sites], count - quota[sites])
            link_w = schedule(cells, link_max_w, settings.min_rate, world.array.antennas).link_power_w
            self.beams[links] = np.sqrt(link_w * (1 - 1e-10))[..., None] * self.codebook.beams[best[links]]
        self.broken = {0: breaches(world, self.bitmaps, self.beams)}
