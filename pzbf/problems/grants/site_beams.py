"""The sites' half of the work under grants: each designs its own beams for one draw.

A site knows its grant, which caps its EIRP toward the radar, the channels of its own receivers, and the mean
interference that they report. It knows nothing of other sites' channels or beams.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from pzbf.core.arrays import Array, power
from pzbf.core.errors import InfeasibleError
from pzbf.core.progress import inner_progress
from pzbf.core.units import db_to_ratio, dbm_to_w, ratio_to_db
from pzbf.problems.beams import options_for, run_scheme
from pzbf.protection.grants.grant import Grants
from pzbf.protection.grants.site_guard import SiteGuard
from pzbf.protection.protection import Protection
from pzbf.solvers.beams.bound import rate_bound
from pzbf.solvers.evaluate import Score, link_rates
from pzbf.solvers.instance import Instance, total_power
from pzbf.solvers.near_channels import NearChannels
from pzbf.solvers.schemes import Scheme
from pzbf.world.channels import Draw

# A site designs its beams again if other sites raise the noise at any of its receivers by over this factor.
NOTABLE_RISE = db_to_ratio(1.0)


@dataclass(frozen=True)
class SiteDesigns:
    """The beams of all the sites in one draw. Their interference at the radar is not yet evaluated."""

    beams: Array  # complex [links, antennas]
    score: Score  # the links' rates; its `broken` lists only what a site found wrong with its own beams
    grant_ratio: float  # the highest ratio of mean EIRP to its cap, at any azimuth of any site
    rate_bound: float  # With `compute_bound`, no beams within these grants have a higher sum rate.


class SiteDesigner(ABC):
    """Designs the beams of every site in one draw. A subclass says how a site chooses its beams.

    For L links and K antennas, `own` and `seen` [L, K] are each link's true and estimated channel from its
    site, and `error` [L] is the variance of that estimate, if it has any. Site m has the links from
    ``first[m]`` up to ``first[m + 1]``. `design_each` fills in `beams` [L, K], and each site's `grant_ratio`,
    `bound` and `broken`.
    """

    def __init__(self, draw: Draw, grants: Grants) -> None:
        self.world = world = draw.world
        self.grants = grants
        self.true = NearChannels.of(draw.channels())
        own = world.serving, self.true.own_column
        seen, error = draw.estimate(self.true)
        self.own, self.seen = self.true.gains[own], NearChannels.of(seen).gains[own]
        self.error = None if error is None else error[own]
        self.first = np.r_[0, world.links.cumsum()]
        self.beams = np.zeros_like(self.own)
        self.grant_ratio = np.zeros(len(world.links))
        self.bound = np.zeros(len(world.links))
        self.broken: dict[int, tuple[str, ...]] = {}

    def design(self, barred: Array) -> SiteDesigns:
        """Design for noise alone, and then again at the sites whose receivers report notable interference.

        The links of the sites in the mask `barred` do not count toward `max_excluded`.
        """
        world, settings = self.world, self.world.settings
        quota, noise_w = self._quotas(barred), np.full(len(world.serving), dbm_to_w(settings.noise_dbm))
        self.design_each(self.grants.on_air, noise_w, quota)
        reported_w = noise_w + self._mean_interference_w()
        interfered = np.bincount(world.serving, reported_w > NOTABLE_RISE * noise_w, len(world.links)) > 0
        self.design_each(self.grants.on_air & interfered, reported_w, quota)

        link_power_w = power(self.beams).sum(axis=1)
        excluded = np.count_nonzero((link_power_w == 0) & ~barred[world.serving])
        broken = next((each for each in self.broken.values() if each), ())
        if settings.max_excluded is not None and excluded > settings.max_excluded and not broken:
            raise InfeasibleError(
                f"within their grants, the sites leave {excluded:,} links out: over max_excluded"
            )
        rate, left_out = link_rates(self.true, world.serving, noise_w, self.beams)
        score = Score(rate, link_power_w, np.zeros(0), broken, left_out)
        return SiteDesigns(self.beams, score, float(self.grant_ratio.max()), float(self.bound.sum()))

    def _quotas(self, barred: Array) -> Array:
        """How many links each site may leave unserved.

        The links of sites that got no grant use up part of `max_excluded`. The rest is shared among the other
        sites in proportion to their links.
        """
        links, most = self.world.links, self.world.settings.max_excluded
        if most is None:
            return links
        granted = links * self.grants.on_air
        left = max(most - int(links[~barred & ~self.grants.on_air].sum()), 0)
        return np.diff(granted.cumsum() * min(left, granted.sum()) // max(granted.sum(), 1), prepend=0)

    def _mean_interference_w(self) -> Array:
        """The interference from other sites at each link's receiver, averaged over beam directions."""
        world, near = self.world, self.true
        site_power_w = np.bincount(world.serving, power(self.beams).sum(axis=1), len(world.links))
        heard = total_power(near.gains) * (site_power_w[:, None] / world.array.antennas)
        heard[world.serving, near.own_column] = 0
        return near.at_receivers(heard) + near.distant_w(site_power_w)[world.serving]

    @abstractmethod
    def design_each(self, chosen: Array, noise_w: Array, quota: Array) -> None:
        """Set the beams of the sites in the mask `chosen`.

        noise_w: [links] the noise plus interference to design for.
        quota: [sites] how many links each site should at most leave unserved.
        """


class SolvingSites(SiteDesigner):
    """Sites that can form any beam. Each runs the beamforming scheme on its own links alone."""

    def __init__(self, draw: Draw, grants: Grants, protection: Protection, scheme: Scheme) -> None:
        super().__init__(draw, grants)
        self.protection, self.scheme = protection, scheme

    def design_each(self, chosen: Array, noise_w: Array, quota: Array) -> None:
        with inner_progress(int(chosen.sum()), "site", "beams") as bar:
            for site in np.flatnonzero(chosen).tolist():
                links = slice(*self.first[site : site + 2])
                self.beams[links], self.grant_ratio[site], self.broken[site] = 0, 0.0, ()
                # If the site cannot serve enough links to keep to its quota, it may leave any number
                # unserved. If that fails too, it stays silent.
                for most in dict.fromkeys([int(quota[site]), int(self.world.links[site])]):
                    try:
                        self._design_one(site, links, noise_w[links], most)
                        break
                    except InfeasibleError:
                        continue
                bar.update(1)

    def _design_one(self, site: int, links: slice, noise_w: Array, max_excluded: int) -> None:
        """Design and store the beams of one site, whose `links` are a slice of the network's."""
        settings, guard = self.world.settings, SiteGuard(self.protection, self.grants, site)
        weights = None if self.world.weights is None else self.world.weights[links]
        true = Instance(
            self.own[None, links],
            np.zeros(len(noise_w), int),
            noise_w,
            self.world.budget_w[site],
            link_max_w=dbm_to_w(settings.link_max_dbm),
            min_rate=settings.min_rate,
            max_excluded=max_excluded,
            weights=weights if weights is not None and weights.any() else None,
        )
        error = None if self.error is None else self.error[None, links]
        options = options_for(settings, try_baselines=False, link_min_w=self.world.least_grant_w[site])
        # The bound on the sum rate is computed for noise alone, so it holds whatever other sites send.
        if settings.compute_bound and not self.bound[site]:
            self.bound[site] = rate_bound(replace(true, **vars(guard.first.for_evaluator())))
        last = run_scheme(self.scheme, true, self.seen[None, links], error, guard, options)[0]
        (beams, score), grant_ratio = last.design, last.findings.ratio
        broken = tuple(each.replace("the interference limit", "a grant") for each in score.broken)
        if grant_ratio > 1 and not broken:
            broken = (f"a grant by {ratio_to_db(grant_ratio):.3g} dB between its azimuths",)
        self.beams[links], self.grant_ratio[site], self.broken[site] = beams, grant_ratio, broken
