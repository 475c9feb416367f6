"""The facts of a setup that no draw changes: each transmitter's power, and its paths toward the radar."""

import math
from functools import cached_property

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import InputError
from pzbf.core.find_plugin import load_plugin
from pzbf.core.plugin import Bound, Plugin
from pzbf.core.streams import Stream
from pzbf.core.units import db_to_ratio, dbm_to_w
from pzbf.settings.common import Settings
from pzbf.settings.network import DOWNLINKS
from pzbf.settings.own import own_settings
from pzbf.world.antenna import AntennaArray, Subarray, antenna_array, panel_frame
from pzbf.world.geography import Geography, ring
from pzbf.world.path_models import path_model

INDOOR_LOSS_DB = 15.0


def array_for(settings: Settings, downtilt_deg: float) -> AntennaArray:
    shape = settings.antennas, settings.antenna_spacing, settings.antenna_efficiency, settings.antenna_rows
    subarray = None
    if settings.subarray_elements > 1:
        tilt = math.radians(settings.subarray_tilt_deg)
        subarray = Subarray(settings.subarray_elements, settings.subarray_spacing, tilt)
    return antenna_array(*shape, settings.element == "sector", math.radians(downtilt_deg), subarray)


def link_weights(settings: Settings, links: Array) -> Array | None:
    """[L] the weight of each link, from the setting `weights`.

    `links` [M] counts each transmitter's links.
    """
    if settings.weights is None:
        return None
    weights, counts = np.array(settings.weights), np.unique(links[links > 0]).tolist()
    if len(weights) == links.sum():
        return weights
    if counts == [len(weights)]:
        return np.tile(weights, np.count_nonzero(links))
    each = f", or one for each of a site's {counts[0]:,} links" if len(counts) == 1 else ""
    raise InputError(
        f"weights has {len(weights):,} values; give one for each of the {links.sum():,} links of the sites "
        f"on the air{each}"
    )


class World:
    """The network of one setup, which all of its draws share. With no geography it is the paper's ring.

    In shapes, M counts transmitters, L links, K antennas and P protection points. Points are [P, 2], in km
    east and north of the centre.
    """

    def __init__(
        self, settings: Settings, geography: Geography | None = None, downlink: Plugin | None = None
    ) -> None:
        self.settings, self.downlink_plugin = settings, downlink
        self.geography = geography or ring(settings)
        self.site_km, self.cell_km = self.geography.site_km, self.geography.cell_km
        self.links = self.geography.links
        self.height_m = self.geography.heights_m(settings.site_height_m)  # [M] each array's, above ground
        # At the default tilt; `array_of` gives a site's own.
        self.array = array_for(settings, settings.downtilt_deg)
        own = np.isfinite(self.geography.downtilt_deg) & self.array.sector
        self.downtilt_deg = np.where(own, self.geography.downtilt_deg, settings.downtilt_deg)
        self.serving = np.repeat(np.arange(len(self.links)), self.links)
        self.weights = link_weights(settings, self.links)

        eirp_budget = dbm_to_w(self.geography.eirp_dbm) / self.array.peak_gain
        self.budget_w = np.fmin(dbm_to_w(settings.budget_dbm), eirp_budget)
        share = np.where(self.budget_w == eirp_budget, self.budget_w / np.maximum(self.links, 1), np.inf)
        self.least_grant_w = np.minimum(dbm_to_w(settings.link_min_dbm), share)
        indoor_loss_db = INDOOR_LOSS_DB * self.geography.indoor
        fixed_loss = settings.insertion_loss_db + settings.extra_loss_db + indoor_loss_db
        self.model = path_model(settings)(settings, self.geography)
        self._fixed_gain = db_to_ratio(-fixed_loss[:, None])

    @cached_property
    def own_downlink(self) -> Bound | None:
        """The user's channel model, or None.

        For a stored result, the function is imported again by its name.
        """
        if self.settings.downlink in DOWNLINKS:
            return None
        plugin = self.downlink_plugin or load_plugin(self.settings.downlink, what="downlink")
        return plugin.bound(own_settings(vars(self.settings)))

    @cached_property
    def broadside(self) -> Array:
        """[M] where each array faces, in radians anticlockwise from east."""
        facing = np.arctan2(-self.site_km[:, 1], -self.site_km[:, 0])
        if self.settings.array_facing == "endfire":
            facing = facing + np.pi / 2
        elif self.settings.array_facing == "random":
            rng = np.random.default_rng([self.settings.seed, Stream.ARRAY_FACING])
            facing = rng.uniform(0, 2 * np.pi, len(facing))
        azimuth = self.geography.azimuth_deg
        return np.where(np.isnan(azimuth), facing, np.radians(90 - azimuth))

    def array_of(self, site: int) -> AntennaArray:
        return array_for(self.settings, float(self.downtilt_deg[site]))

    def by_array(self, sites: Array) -> list[tuple[AntennaArray, Array]]:
        """Each distinct array among `sites`, with the mask of those that have it."""
        tilts = self.downtilt_deg[sites]
        return [(array_for(self.settings, tilt), tilts == tilt) for tilt in np.unique(tilts).tolist()]

    def element_gain(self, site: Array | int, azimuth: Array, elevation: Array | float = 0.0) -> Array:
        """The gain of each `site`'s antenna ports toward angles in radians from its untilted broadside.

        The three arguments broadcast together.
        """
        return self.array.port_gain(*panel_frame(azimuth, elevation, np.radians(self.downtilt_deg[site])))

    def split(self, beams: Array) -> list[Array]:
        """Each transmitter's beams, [n, K], without those of links that are not served."""
        return [own[own.any(axis=1)] for own in np.split(beams, self.links.cumsum()[:-1])]

    def azimuths(self, points: Array) -> Array:
        """[M, P] the direction of each point, in radians anticlockwise from broadside."""
        east, north, _ = self.offsets(points)
        return np.arctan2(north, east) - self.broadside[:, None]

    def offsets(self, points: Array) -> tuple[Array, Array, Array]:
        """East, north and distance, each [M, P], from the transmitters to points [P, 2] or [M, P, 2]."""
        east, north = points[..., 0] - self.site_km[:, :1], points[..., 1] - self.site_km[:, 1:]
        return east, north, np.maximum(np.sqrt(east**2 + north**2), 1e-9)

    def path_gain(self, points: Array) -> Array:
        """[M, P] path gain to each point, with insertion, extra and indoor losses."""
        return self.model.gain(points, self.offsets(points)[2]) * self._fixed_gain

    def paths(self, points: Array) -> tuple[Array, Array]:
        """[M, P] path gain, and [M, P] sine of the angle anticlockwise from broadside."""
        east, north, distance = self.offsets(points)
        facing = self.broadside[:, None]
        gain = self.model.gain(points, distance) * self._fixed_gain
        return gain, (north * np.cos(facing) - east * np.sin(facing)) / distance
