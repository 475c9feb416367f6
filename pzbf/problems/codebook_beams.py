"""Beams from 3GPP's Type I codebook: `problem: rate` with `scheme: codebook`.

A standard base station cannot form arbitrary beams. It picks them from a codebook, in which its operator can
forbid beams with a bitmap. Each site gets a bitmap and a total power at which every allowed beam keeps to the
site's grant, the cap on its EIRP toward the radar.
"""

from dataclasses import dataclass, replace

import numpy as np

from pzbf.core.arrays import Array, power
from pzbf.core.units import dbm_to_w, w_to_dbm
from pzbf.problems.area_columns import outcome_with_no_links
from pzbf.problems.granted_beams import UnderGrants
from pzbf.problems.grants.codebook_plan import CodebookPlan, make_bitmaps
from pzbf.problems.grants.evaluation import GrantedBeamsOutcome, evaluate_draw
from pzbf.problems.grants.site_beams import SiteDesigner
from pzbf.problems.outcome import Outcome, column
from pzbf.protection.grants.bitmaps import breaches, codebook_of
from pzbf.solvers.scheduler import BaseStations, schedule
from pzbf.world.channels import Draw


@dataclass(frozen=True, kw_only=True)
class CodebookOutcome(GrantedBeamsOutcome):
    """The columns of the codebook, in addition to those of any beams under grants."""

    peak_allowed_dbm: float | None = column(
        "float",
        "Interference at the most exposed point if every site sends its worst allowed beam at full power.",
        "Peak of the allowed beams (dBm)",
        ".2f",
    )
    codebook_site: list[int] | None = column("ints", "The transmitters that have a bitmap, counted from 0.")
    codebook_bitmap: list[str] | None = column("texts", "Each codebook_site's bitmap, in hexadecimal.")
    codebook_power_dbm: list[float] | None = column("floats", "Each codebook_site's total power.")


class CodebookBeams(UnderGrants[CodebookPlan]):
    """The plan is the bitmaps and powers. In each draw, every site schedules receivers on allowed beams."""

    outcome = CodebookOutcome

    def plan(self) -> CodebookPlan | None:
        return make_bitmaps(self.region) if len(self.world.serving) else None

    def solve(self, draw: Draw, plan: CodebookPlan | None) -> Outcome:
        if plan is None:
            return outcome_with_no_links(self.world)
        outcome = evaluate_draw(draw, self.region, plan.granted, lambda: _ScheduledSites(draw, plan))
        return CodebookOutcome(
            **vars(replace(outcome, rate_bound=None)),  # The scheduler computes no bound.
            peak_allowed_dbm=w_to_dbm(plan.peak * self.protection.limit_w),
            codebook_site=plan.bitmaps.site,
            codebook_bitmap=plan.bitmaps.bitmap,
            codebook_power_dbm=plan.bitmaps.power_dbm,
        )


class _ScheduledSites(SiteDesigner):
    """Sites that give each receiver its best allowed beam, and then choose which receivers to serve.

    Their `grant_ratio` is that of the worst allowed beam, whichever beams a draw happens to use.
    """

    def __init__(self, draw: Draw, plan: CodebookPlan) -> None:
        super().__init__(draw, plan.granted.grants)
        self.bitmaps, self.codebook = plan.bitmaps, codebook_of(self.world.array)
        self.allowed, self.power_w = plan.bitmaps.masks(self.codebook, len(self.world.links))
        self.grant_ratio[:] = plan.grant_ratio

    def design_each(self, chosen: Array, noise_w: Array, quota: Array) -> None:
        world, settings = self.world, self.world.settings
        if self.error is not None:  # The error of a channel's estimate is treated as more noise.
            noise_w = noise_w + self.error * self.power_w[world.serving]
        gain = power(self.seen.conj() @ self.codebook.beams.T) / noise_w[:, None]  # [links, beams]
        best = np.where(self.allowed[world.serving], gain, -1).argmax(axis=1)
        link_max_w = dbm_to_w(settings.link_max_dbm)
        for count in np.unique(world.links[chosen]).tolist():
            sites = np.flatnonzero(chosen & (world.links == count))
            links = self.first[sites, None] + np.arange(count)
            stations = BaseStations(gain, links, best[links], self.power_w[sites], count - quota[sites])
            link_w = schedule(stations, link_max_w, settings.min_rate, world.array.antennas).link_power_w
            self.beams[links] = np.sqrt(link_w * (1 - 1e-10))[..., None] * self.codebook.beams[best[links]]
        self.broken = {0: breaches(world, self.bitmaps, self.beams)}
