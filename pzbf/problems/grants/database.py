"""The spectrum database's half of the work: it chooses the grants from long-term facts, with no channels.

A grant caps a site's mean EIRP in each sector of azimuth toward the radar's zone. Each cap is the sum of two
variables. The site's *base* applies to all its sectors: it covers the leakage that no null can remove, and so
decides how much power the site can send. A sector's *extra* saves the site from steering a null there.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pzbf.core.arrays import Array
from pzbf.core.errors import SolverError
from pzbf.core.progress import inner_progress
from pzbf.core.streams import Stream
from pzbf.core.units import ratio_to_db
from pzbf.problems.grants.utility import utility_of_caps
from pzbf.problems.move_list import barred_sites
from pzbf.protection.area.radiation import PathsToward
from pzbf.protection.constraint_generation import generate_constraints
from pzbf.protection.grants.grant import Arcs, Grants
from pzbf.protection.grants.grant_guard import GrantConstraints, GrantGuard
from pzbf.protection.grants.grant_regions import AreaRegion, GrantRegion
from pzbf.solvers.caps import Utility, best_caps
from pzbf.solvers.movelist.exposure import ConstraintMatrix
from pzbf.world.world import World

NARROWEST_SECTOR = np.radians(10)  # A site's arc toward the zone is not cut into sectors narrower than this.


@dataclass(frozen=True)
class GrantPlan:
    """Grants that meet the interference limit, with the results of their check."""

    grants: Grants
    barred: Array  # a mask of the sites that get no grant, as they are inside the area or on a move list
    points: Array  # [points, 2] the protection points at which the caps were constrained
    peak: float  # the highest interference-to-limit ratio if every site sends all that its grant allows
    worst_place: Array  # [2] the place where the grants allow the most interference


def make_grants(region: GrantRegion, steers: bool) -> GrantPlan:
    """The best grants for sites that can form any beam. `steers` says whether their scheme steers nulls."""
    world = region.world
    rng = np.random.default_rng([world.settings.seed, Stream.GRANTS])
    barred, arcs = barred_from(region, rng), sectors_of(region)
    utility = utility_of_caps(region.protection, arcs, may_transmit(world, barred), steers)
    return best_grants(region, arcs, barred, utility, np.ones(len(arcs.site)), rng)


def barred_from(region: GrantRegion, rng: np.random.Generator) -> Array:
    """A mask of the sites that get no grant. Only a real protection area bars any."""
    if isinstance(region, AreaRegion):
        return barred_sites(region.near, rng)
    return np.zeros(len(region.world.links), bool)


def sectors_of(region: GrantRegion) -> Arcs:
    """Cut the arc in which each site can reach the region into at most `grant_sectors` equal sectors."""
    middle, width = region.arcs()
    count = np.clip(width // NARROWEST_SECTOR, 1, region.world.settings.grant_sectors)
    return Arcs(middle, width, count.astype(int))


def may_transmit(world: World, barred: Array) -> Array:
    """A mask of the sites that have links and a power budget, and are not in the mask `barred`."""
    return ~barred & (world.links > 0) & (world.budget_w > 0)


def best_grants(
    region: GrantRegion, arcs: Arcs, barred: Array, utility: Utility, shape: Array, rng: np.random.Generator
) -> GrantPlan:
    """The caps with the highest `utility` that meet the limit, found by constraint generation.

    The variables are each site's base, followed by each sector's extra. A sector's cap, in watts of mean
    EIRP, is ``shape * base + extra``, where `shape` [sectors] is the share of its site's base that the sector
    gets.
    """
    usual_w = region.world.budget_w * region.world.array.peak_gain  # the most EIRP that each site can send
    guard = GrantGuard(region, arcs, may_transmit(region.world, barred), rng)

    def solve(constraints: GrantConstraints) -> Grants:
        nonlocal utility
        matrix = _constraint_matrix(constraints.toward, arcs, shape)
        caps_w = best_caps(matrix, constraints.mean_limits.ravel(), utility)
        # In late rounds, each cap becomes the upper bound for the next round. The interference can then only
        # fall, so the loop ends.
        if constraints.freeze_caps:
            utility = utility._replace(most_w=caps_w)
        base_w, extra_w = np.split(caps_w, [len(usual_w)])
        bar.update(1)
        return Grants(arcs, np.minimum(shape * base_w[arcs.site] + extra_w, usual_w[arcs.site]), usual_w)

    with inner_progress(None, "round", "grants") as bar:
        last = generate_constraints(guard, solve)
    found = last.findings
    if found.ratio > 1:
        excess_db = ratio_to_db(found.ratio)
        raise SolverError(f"no grants were found that hold; the last are {excess_db:.3g} dB over")
    return GrantPlan(last.design, barred, last.constraints.toward.points, found.peak, found.worst_place)


def _constraint_matrix(toward: PathsToward, arcs: Arcs, shape: Array) -> ConstraintMatrix:
    """The linear map from the sites' bases and the sectors' extras to mean interference-to-limit ratios.

    A path from a site to a protection point carries the cap of the sector that it lies in. Near the sector's
    edge, `Grants.eirp_bound_w` blends in the neighbouring cap if that is higher. This is not linear in the
    caps, so the matrix has an upper bound on it.
    """
    site, level, sites = toward.unit.device, toward.mean_level(), len(arcs.count)
    seen = arcs.locate(site, toward.azimuth)
    columns = np.column_stack([site, sites + seen.sector, sites + seen.neighbour])
    base = shape[seen.sector] + seen.share * np.maximum(shape[seen.neighbour] - shape[seen.sector], 0)
    values = np.column_stack([level * base, level, level * seen.share])
    starts = np.arange(0, values.size + 1, 3)
    weights = sparse.csr_array((values.ravel(), columns.ravel(), starts), (len(site), sites + len(arcs.site)))
    weights.eliminate_zeros()
    return toward.unit.constraint_matrix(weights)
