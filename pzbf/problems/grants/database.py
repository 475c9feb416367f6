"""Step 1: the grants, from long-term facts alone.

A site's cap in a sector is a *base*, which it has in every sector, plus that sector's *extra*. The base pays
for what no beam can steer, and so sets the site's power. An extra spares it a null.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pzbf.core.arrays import Array
from pzbf.core.errors import SolverError
from pzbf.core.progress import inner_progress
from pzbf.core.streams import Stream
from pzbf.core.units import ratio_to_db
from pzbf.problems.area.lists import make_list
from pzbf.problems.grants.utility import worth_of
from pzbf.protection.area.radiation import PathsToward
from pzbf.protection.constraint_generation import generate_constraints
from pzbf.protection.grants.grant import Arcs, Grants
from pzbf.protection.grants.grant_guard import GrantConstraints, GrantGuard
from pzbf.protection.grants.grant_regions import AreaRegion, GrantRegion
from pzbf.settings.area_rule import LIST_SCHEMES, STANDARD
from pzbf.solvers.caps import Utility, best_caps
from pzbf.solvers.movelist.exposure import ConstraintMatrix
from pzbf.world.world import World

NARROWEST_SECTOR = np.radians(10)


@dataclass(frozen=True)
class Granted:
    """Grants that hold, and what the search found if every site sends all of its own."""

    grants: Grants
    barred: Array  # [M] the sites in the area, and those that a list moves
    points: Array  # [P, 2] at which the caps were made
    peak: float  # the worst load, in units of the limit
    worst_place: Array  # [2]


def make_grants(zone: GrantRegion, steers: bool) -> Granted:
    """The caps with the most worth whose loads hold everywhere. `steers` says whether sites put nulls."""
    world, settings = zone.world, zone.world.settings
    rng = np.random.default_rng([settings.seed, Stream.GRANTS])
    barred = np.zeros(len(world.links), bool)
    if isinstance(zone, AreaRegion):
        barred = zone.near.inside
        if settings.scheme in LIST_SCHEMES:
            barred = make_list(zone.near, settings.scheme == STANDARD, rng, report=False).design
    arcs = sectors_of(zone)
    worth = worth_of(zone.protection, arcs, may_transmit(world, barred), steers)
    return best_grants(zone, arcs, barred, worth, np.ones(len(arcs.site)), rng)


def sectors_of(zone: GrantRegion) -> Arcs:
    middle, width = zone.arcs()
    count = np.clip(width // NARROWEST_SECTOR, 1, zone.world.settings.grant_sectors)
    return Arcs(middle, width, count.astype(int))


def may_transmit(world: World, barred: Array) -> Array:
    """[M] the sites that are not `barred` [M], and have links and power."""
    return ~barred & (world.links > 0) & (world.budget_w > 0)


def best_grants(
    zone: GrantRegion, arcs: Arcs, barred: Array, worth: Utility, shape: Array, rng: np.random.Generator
) -> Granted:
    """A sector's cap is ``shape * base + extra``. `shape` is [S]; `worth` values M bases, then S extras."""
    usual_w, allowed = zone.world.budget_w * zone.world.array.peak_gain, may_transmit(zone.world, barred)
    guard = GrantGuard(zone, arcs, allowed, rng)

    def solve(constraints: GrantConstraints) -> Grants:
        nonlocal worth
        caps_w = best_caps(
            _constraint_matrix(constraints.toward, arcs, shape), constraints.mean_limits.ravel(), worth
        )
        if constraints.freeze_caps:
            worth = worth._replace(most_w=caps_w)
        base_w, extra_w = np.split(caps_w, [len(usual_w)])
        bar.update(1)
        return Grants(arcs, np.minimum(shape * base_w[arcs.site] + extra_w, usual_w[arcs.site]), usual_w)

    with inner_progress(None, "round", "grants") as bar:
        last = generate_constraints(guard, solve)
    found = last.findings
    if found.ratio > 1:
        raise SolverError(
            f"no grants were found that hold; the last are {ratio_to_db(found.ratio):.3g} dB over"
        )
    return Granted(last.design, barred, last.constraints.toward.points, found.peak, found.worst_place)


def _constraint_matrix(toward: PathsToward, arcs: Arcs, shape: Array) -> ConstraintMatrix:
    """The mean loads of M bases and then S extras: a bound on what `Grants.eirp_bound_w` makes of them."""
    site, level, sites = toward.unit.device, toward.mean_level(), len(arcs.count)
    seen = arcs.locate(site, toward.azimuth)
    columns = np.column_stack([site, sites + seen.sector, sites + seen.neighbour])
    base = shape[seen.sector] + seen.share * np.maximum(shape[seen.neighbour] - shape[seen.sector], 0)
    values = np.column_stack([level * base, level, level * seen.share])
    starts = np.arange(0, values.size + 1, 3)
    weights = sparse.csr_array((values.ravel(), columns.ravel(), starts), (len(site), sites + len(arcs.site)))
    weights.eliminate_zeros()
    return toward.unit.constraint_matrix(weights)
