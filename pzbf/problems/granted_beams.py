"""Beams under grants: a spectrum database caps each site's EIRP, and each site designs its own beams.

This is `problem: rate` with `coordination: grants`. A *grant* is a cap on a site's mean EIRP in each sector
of azimuth toward the radar's zone. If every site keeps to its grant, the interference limit is met whatever
the beams are, so no solver needs to know the channels of the whole network.
"""

from functools import cached_property, partial

from pzbf.core import limits
from pzbf.problems.area_columns import outcome_with_no_links
from pzbf.problems.grants.database import GrantPlan, make_grants
from pzbf.problems.grants.evaluation import GrantedBeamsOutcome, evaluate_draw
from pzbf.problems.grants.site_beams import SolvingSites
from pzbf.problems.outcome import Outcome
from pzbf.problems.problem import Plan, Size
from pzbf.problems.rate import Rate
from pzbf.protection.grants.grant_regions import GrantRegion, grant_region
from pzbf.protection.protection import expected_rays
from pzbf.settings.common import Settings
from pzbf.world.channels import Draw

# The estimate of memory assumes that a site's EIRP is constrained at this many azimuths for each column of
# its antenna array.
SITE_AZIMUTHS = 8
BYTES_A_CHANNEL = 48  # the memory for the bookkeeping of one channel, apart from its complex gains
BYTES_A_SITE = 20_000  # the memory for one site's paths to the protection points


class UnderGrants(Rate[Plan | None]):
    """The base of the problems that plan grants. A network with no links needs none, and its plan is None."""

    @classmethod
    def check_size(cls, settings: Settings, size: Size) -> None:
        """Check the memory for one site's solver, and for the network, which grows in line with its sites.

        For each site, the network needs the channels to nearby receivers or, over cells, a table of the
        site's pattern. The larger of the two is counted.
        """
        antennas, columns = settings.antennas, settings.antennas // settings.antenna_rows
        azimuths, rays = SITE_AZIMUTHS * columns, expected_rays(settings)
        limits.check_beam_memory(1, max(size.widest, 1), antennas, azimuths, size.widest, rays=rays)
        held = min(size.links, max(limits.HELD_CHANNELS, size.widest))
        channels = held * (16 * antennas * (1 if settings.csi_error_db is None else 2) + BYTES_A_CHANNEL)
        patterns = 0 if settings.rule else 16 * max(256 * columns, 4096)
        limits.check_memory(
            size.transmitters * (max(channels, patterns) + BYTES_A_SITE),
            f"grants for {size.transmitters:,} transmitters with {antennas:,} antennas",
        )

    @cached_property
    def region(self) -> GrantRegion:
        """What the grants protect: the candidate cells, or with a `rule` the real protection area."""
        return grant_region(self.protection)


class GrantedBeams(UnderGrants[GrantPlan]):
    """The plan is the grants. In each draw, every site runs the beamforming scheme on its own links."""

    outcome = GrantedBeamsOutcome

    def plan(self) -> GrantPlan | None:
        return make_grants(self.region, steers=not self.scheme.baseline) if len(self.world.serving) else None

    def solve(self, draw: Draw, plan: GrantPlan | None) -> Outcome:
        if plan is None:
            return outcome_with_no_links(self.world)
        sites = partial(SolvingSites, draw, plan.grants, self.protection, self.scheme)
        return evaluate_draw(draw, self.region, plan, sites)
