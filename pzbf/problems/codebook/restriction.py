"""The long-term half: grants that suit a codebook, the bitmaps within them, and the check of both."""

from dataclasses import dataclass

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import SolverError
from pzbf.core.streams import Stream
from pzbf.core.units import dbm_to_w, ratio_to_db
from pzbf.problems.codebook.power_search import choose_bitmaps
from pzbf.problems.grants.database import Granted, best_grants, may_transmit, sectors_of
from pzbf.problems.grants.utility import EXTRAS, NO_KNEE
from pzbf.protection.grants.bitmaps import Bitmaps, grant_use, sector_gains, worst_beams
from pzbf.protection.grants.grant import Arcs
from pzbf.protection.grants.grant_regions import AreaRegion, GrantRegion
from pzbf.protection.grants.sent_interference import worst_sent_ratio
from pzbf.solvers.caps import Utility
from pzbf.world.near import greatest_mean_gain
from pzbf.world.world import World

TYPICAL_SHARE = 0.5  # of its beams, which a site with a bitmap is expected to keep
STREAMS = 3  # that a site's scheduler serves together, at most, for the worth of its cap


@dataclass(frozen=True)
class Restricted:
    """Bitmaps that hold, and what the evaluator found for the worst beams that they allow."""

    granted: Granted
    bitmaps: Bitmaps
    grant_use: float  # the largest share of a cap
    peak: float  # the load on the worst place, in units of the limit


def make_bitmaps(zone: GrantRegion) -> Restricted:
    world, protection = zone.world, zone.protection
    rng = np.random.default_rng([world.settings.seed, Stream.GRANTS])
    barred = zone.near.inside if isinstance(zone, AreaRegion) else np.zeros(len(world.links), bool)
    arcs = sectors_of(zone)
    gains = sector_gains(protection, arcs)
    worth, shape = _worth(world, arcs, may_transmit(world, barred), gains)
    granted = best_grants(zone, arcs, barred, worth, shape, rng)
    bitmaps = choose_bitmaps(world, granted.grants, gains)

    use = grant_use(protection, granted.grants, bitmaps)
    if use > 1:
        raise SolverError(f"a bitmap allows a beam that is {ratio_to_db(use):.3g} dB over its site's grant")
    places = np.vstack([granted.points, granted.worst_place])
    beams = worst_beams(zone, bitmaps, places)
    peak = worst_sent_ratio(zone, beams, places, False, rng)[0]
    if peak > 1:
        raise SolverError(f"the bitmaps allow beams that are {ratio_to_db(peak):.3g} dB over the limit")
    return Restricted(granted, bitmaps, use, peak)


def _worth(world: World, arcs: Arcs, allowed: Array, gains: Array) -> tuple[Utility, Array]:
    """The utility of M bases and then S extras, in nats; and [S] each sector's share of its site's base.

    gains: [S, B] each beam's mean gain in each sector. With every beam allowed, the worst of them sets the
    cap that a watt needs, and an extra is of no use. With a bitmap, a typical one does. A site with n streams
    and a base x then sends ``P = x / leak`` watts, and carries about ``n log(1 + P K g / (n noise))``, where
    g is the gain to a typical receiver.
    """
    settings, site, starts = world.settings, arcs.site, arcs.first[:-1]
    needed = np.quantile(gains, TYPICAL_SHARE if settings.restrict_beams else 1, axis=1)
    leak = np.maximum.reduceat(needed, starts)
    shape = needed / leak[site]
    typical_m = np.full((len(leak), 1), settings.coverage_radius_m * np.exp(-0.5))  # the geometric mean
    to_receiver = greatest_mean_gain(world, np.arange(len(leak)), typical_m)[:, 0]
    streams = np.clip(world.links, 1, STREAMS)
    knee_w = leak * streams * dbm_to_w(settings.noise_dbm) / (to_receiver * world.array.antennas)
    knee_w *= 1 if settings.max_excluded is None else NO_KNEE
    whole_w = (world.budget_w * allowed)[site] * gains.max(axis=1)  # the caps that restrict nothing
    worth = Utility(
        weight=np.r_[streams, EXTRAS * (streams / arcs.count)[site]],
        knee_w=np.r_[knee_w, knee_w[site]],
        most_w=np.r_[np.maximum.reduceat(whole_w / shape, starts), whole_w * settings.restrict_beams],
    )
    return worth, shape
