"""The radar's interference limit for one network, and the constraints on a design that follow from it.

In the shapes, P counts the protection points, at which the limit is imposed. Places are [east, north] in km.
"""

import math

import numpy as np

from pzbf.core.arrays import Array, power
from pzbf.core.units import dbm_to_w
from pzbf.protection.beam_constraints import LeakageConstraints
from pzbf.protection.field.covariance import check_covariance_size, covariance, envelope
from pzbf.protection.field.error_model import FieldErrors, phase_rate
from pzbf.protection.interference import BeamInterference, Interference, SeriesInterference
from pzbf.settings.common import Settings
from pzbf.world.geography import CORNERS
from pzbf.world.world import World, array_for

# A solver gets each channel covariance R as a few vectors r and a gain g, with R <= sum r r^H + g I. No null
# can remove g, so g may be only this fraction of the lowest antenna gain that a design needs toward the zone.
# The fraction is larger if a quantile is limited, because the bound then only guides the solver, and Monte
# Carlo trials decide whether the design is accepted.
MEAN_TOLERANCE, QUANTILE_TOLERANCE = 2e-3, 3e-2


class Protection:
    """The interference limit of one network, under the errors in the field that its settings describe."""

    def __init__(self, world: World) -> None:
        self.world, settings = world, world.settings
        self.limit_w = dbm_to_w(settings.threshold_dbm)
        # The limit applies either to every place in the zone, or only to the given protection points.
        self.whole_cells = settings.protect == "cells"
        self.errors = FieldErrors.of(settings)
        # Without random errors, every quantile of the interference equals its mean, so the mean is limited.
        self.quantile = settings.protection_quantile if self.errors.random else None
        self.floor_gain = self.errors.floor_gain(world.array)
        # Panels, and errors that spread a path in angle, need a covariance matrix for each direction. In
        # other cases a single steering vector describes the leakage toward a place.
        self.needs_covariance = self.errors.blur or world.array.is_panel
        self._cached: tuple[object, Array, LeakageConstraints] | None = None

    def first_constraints(self, cells: Array, limit_w: Array) -> tuple[Array, LeakageConstraints]:
        """The protection points [P, 2] with which a design for `cells` starts, and their constraints.

        `limit_w` has a limit for every cell of the grid. The last answer is cached, because all draws of the
        channels ask for the same one.
        """
        key, cached = (cells.tobytes(), limit_w.tobytes()), self._cached
        if cached is None or cached[0] != key:
            points, limits = self.world.cell_km[cells], limit_w[cells]
            if self.whole_cells:
                points, limits = _nine_points(points, limits, self.world.settings.cell_size_km)
            self._cached = cached = key, points, self.constraints(points, limits)
        return cached[1:]

    def constraints(self, points: Array, limit_w: Array) -> LeakageConstraints:
        """Constraints that limit the mean interference at `points` [P, 2] in km to `limit_w` [P].

        A beam w adds ``path gain * w^H (R(phi) + floor gain I) w`` at a point. R(phi) is the covariance of
        the site's steering vector toward the point's azimuth phi, and the floor gain is the gain that random
        errors give every beam in every direction.
        """
        world, (gain, sine) = self.world, self.world.paths(points)
        if self.needs_covariance:
            safe_gain = float((limit_w / np.maximum(world.budget_w @ gain, 1e-300)).min())
            sites, by_trials = np.arange(len(gain)), self.quantile is not None
            rays, rest = self.rays(sites, world.azimuths(points), safe_gain, by_trials)
        else:
            rays, rest = world.array.steering(sine)[:, :, None], np.zeros(gain.shape)
        root, floor = np.sqrt(gain)[:, :, None], (self.floor_gain + rest) * gain
        return LeakageConstraints(rays[:, :, 0] * root, rays[:, :, 1:] * root[..., None], floor, limit_w)

    def rays(self, sites: Array, azimuth: Array, safe_gain: float, by_trials: bool) -> tuple[Array, Array]:
        """Vectors r and gains g that bound the channel covariances of N sites: ``R(phi) <= sum r r^H + g I``.

        sites: [N] the sites' indices.
        azimuth: [N, ...] the directions phi, in radians from each site's broadside.
        safe_gain: an antenna gain that meets the limit even at full power. No design needs a deeper null, so
            g only has to be small compared with this gain, or with the floor that errors put under every
            null.
        by_trials: whether Monte Carlo trials will check the design, so that a looser bound is enough.

        Returns r, complex [N, ..., rays, antennas], and g [N, ...].
        """
        world, share = self.world, QUANTILE_TOLERANCE if by_trials else MEAN_TOLERANCE
        needed = max(self.floor_gain, safe_gain) / (1 if self.errors.blur else world.array.element_peak)
        groups = world.by_array(sites)
        parts = [covariance(array, self.errors).rays(azimuth[mask], needed, share) for array, mask in groups]
        rank = max(part.shape[-2] for part, _ in parts)
        rays, rest = np.zeros((*azimuth.shape, rank, world.array.antennas), complex), np.zeros(azimuth.shape)
        for (_, mask), (part, remainder) in zip(groups, parts, strict=True):
            rays[mask, ..., : part.shape[-2], :], rest[mask] = part, remainder
        gain = np.asarray(envelope(world, self.errors, sites, azimuth.T)).T
        rays *= np.sqrt(gain)[..., None, None]
        return rays, rest * gain

    def interference(self, beams: Array) -> Interference:
        """The mean interference of `beams` [links, antennas], as a function of place."""
        world = self.world
        flat = self.floor_gain * np.bincount(world.serving, power(beams).sum(axis=1), len(world.links))
        kind = SeriesInterference if self.needs_covariance else BeamInterference
        return kind(world, flat, beams, self.errors)

    def charged_gain(self, baseline: bool) -> float:
        """The antenna gain that the paper's Step 1, which designs the zone, assumes in every direction.

        A `baseline` scheme steers no nulls, so it is assumed to radiate the array's peak gain. Other schemes
        are assumed to radiate the setting `gain_ratio` times that. The gain is then raised to allow for
        scatter, reflections and the errors of the antenna elements.
        """
        gain = (1.0 if baseline else self.world.settings.gain_ratio) * self.world.array.peak_gain
        return self.errors.bounding_gain(self.world.array, gain, self.quantile)

    def charged(self, site_power_w: Array, baseline: bool) -> Interference:
        """The interference that the paper's Step 1 assumes, by place, if each site sends `site_power_w`."""
        return Interference(self.world, site_power_w * self.charged_gain(baseline))

    def ratio_per_w(self, baseline: bool) -> Array:
        """The interference-to-limit ratio that the paper's Step 1 assumes for one watt from each site.

        The shape is [sites, cells, points of a cell]. A cell has its centre as its only point, or its four
        corners if the whole cell is protected.
        """
        world = self.world
        gains = _corner_gains(world) if self.whole_cells else world.path_gain(world.cell_km)[:, :, None]
        return gains * (self.charged_gain(baseline) / self.limit_w)


def _nine_points(centres: Array, limit_w: Array, size_km: float) -> tuple[Array, Array]:
    """The centre, corners and edge midpoints of each square cell, as [P, 2] in km, and their limits [P].

    A point that several cells share appears once, with the lowest of their limits `limit_w`.
    """
    steps = np.array([(east, north) for north in (-1, 0, 1) for east in (-1, 0, 1)])
    points, limits = (centres[:, None] + size_km / 2 * steps).reshape(-1, 2), np.repeat(limit_w, len(steps))
    order = np.argsort(limits, kind="stable")
    _, first = np.unique(np.rint(points[order] / (size_km / 2)).astype(int), axis=0, return_index=True)
    return points[order[first]], limits[order[first]]


def _corner_gains(world: World) -> Array:
    """Path gains [sites, cells, 4 corners], raised so that the worst corner bounds the whole cell.

    A sum of bilinear functions has its maximum at a corner. So each site's gains at the corners are raised
    until their bilinear interpolation covers its gain everywhere in the cell:

        corner gain + 1.5 max(gain - bilinear interpolation of the corner gains).

    The maximum is taken over a lattice on the cell and over the cell's place nearest to the site. The factor
    1.5 allows for the places in between.
    """
    size, sites, steps = world.settings.cell_size_km, len(world.site_km), world.model.cell_steps
    axis = np.linspace(-0.5, 0.5, 1 + (steps or (8 if sites < 1000 else 4)))
    lattice = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)

    def blend(places: Array) -> Array:
        return (0.5 + 2 * places[..., None, :] * CORNERS).prod(axis=-1)

    gains = np.empty((sites, len(world.cell_km), 4))
    for cell, centre in enumerate(world.cell_km):
        nearest = np.clip((world.site_km - centre) / size, -0.5, 0.5)
        corner = world.path_gain(centre + size * CORNERS)
        above = (world.path_gain(centre + size * lattice) - corner @ blend(lattice).T).max(axis=1)
        near = world.path_gain(centre + size * nearest[:, None])[:, 0] - (corner * blend(nearest)).sum(axis=1)
        gains[:, cell] = corner + 1.5 * np.maximum(np.maximum(above, near), 0)[:, None]
    return gains


def expected_rays(settings: Settings) -> int:
    """About how many vectors a solver will need to describe one channel covariance, to estimate memory.

    An array that is too large for its covariance to fit in memory is refused.
    """
    errors, array = FieldErrors.of(settings), array_for(settings, settings.downtilt_deg)
    if errors.blur or array.is_panel:
        check_covariance_size(array, errors)
    if not errors.blur:
        return 0

    def directions(elements: int, deviation: float, spacing: float = array.spacing) -> int:
        return min(elements, 2 + math.ceil(1.5 * deviation * phase_rate(elements, spacing)))

    across = directions(array.columns, errors.azimuth)
    fan = directions(array.columns, errors.fan_spread) if errors.fan else 0
    walls = 2 * array.columns if errors.wall else 0
    return min(across * directions(array.rows, errors.tilt, array.row_spacing) + fan + walls, array.antennas)
