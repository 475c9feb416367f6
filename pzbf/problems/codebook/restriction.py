"""Plans a codebook: grants that suit it, each site's allowed beams and power within them, and their check."""

from dataclasses import dataclass

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import SolverError
from pzbf.core.streams import Stream
from pzbf.core.units import ratio_to_db
from pzbf.problems.codebook.power_search import choose_bitmaps
from pzbf.problems.grants.database import GrantPlan, barred_from, best_grants, may_transmit, sectors_of
from pzbf.problems.grants.utility import base_and_extra_utility, knee_of
from pzbf.protection.grants.bitmaps import Bitmaps, grant_use, sector_gains, worst_beams
from pzbf.protection.grants.grant import Arcs
from pzbf.protection.grants.grant_regions import GrantRegion
from pzbf.protection.grants.sent_interference import worst_sent_ratio
from pzbf.solvers.caps import Utility
from pzbf.world.world import World

TYPICAL_SHARE = 0.5  # The grants assume that a site's bitmap will allow this share of the codebook's beams.
STREAMS = 3  # The grants assume that a site's scheduler serves at most this many receivers at once.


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
    utility, shape = _utility(world, arcs, may_transmit(world, barred), gains)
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


def _utility(world: World, arcs: Arcs, allowed: Array, gains: Array) -> tuple[Utility, Array]:
    """The utility of each site's base cap and each sector's extra cap, and each sector's share of the base.

    A site's `leak` is the cap on its EIRP that one watt needs. If every beam must be allowed, the worst beam
    sets it, and an extra cap is of no use. With a bitmap, a typical beam sets it.

    allowed: a mask of the sites that may get a cap.
    gains: [sectors, beams] each codebook beam's mean gain in each sector.
    """
    settings, site, starts = world.settings, arcs.site, arcs.first[:-1]
    needed = np.quantile(gains, TYPICAL_SHARE if settings.restrict_beams else 1, axis=1)
    leak = np.maximum.reduceat(needed, starts)
    shape, streams = needed / leak[site], np.clip(world.links, 1, STREAMS)
    knee_w = knee_of(world, leak, streams, world.array.antennas)
    whole_w = (world.budget_w * allowed)[site] * gains.max(axis=1)  # These caps allow any beam at full power.
    most_w = np.r_[np.maximum.reduceat(whole_w / shape, starts), whole_w * settings.restrict_beams]
    return base_and_extra_utility(world, arcs, streams, knee_w, most_w), shape
