"""What a design must meet."""

import math

import numpy as np

from pzbf.core.arrays import Array, power
from pzbf.core.units import dbm_to_w
from pzbf.protection.beam_constraints import LeakageConstraints
from pzbf.protection.cell_points import corner_gains, half_cell_lattice
from pzbf.protection.field.covariance import check_covariance_size, covariance, envelope
from pzbf.protection.field.error_model import FieldErrors, phase_rate
from pzbf.protection.interference import BeamInterference, BlurredInterference, Interference
from pzbf.settings.common import Settings
from pzbf.world.world import World, array_for

# Of the gain that a design may have toward the zone, the share that its rays may leave to the floor. Under
# a quantile the rays only guide the design, and the trials judge it.
MEAN_TOLERANCE, QUANTILE_TOLERANCE = 2e-3, 3e-2


class Protection:
    """The radar's limit in one world, under the errors that its settings describe."""

    def __init__(self, world: World) -> None:
        self.world, settings = world, world.settings
        self.limit_w = dbm_to_w(settings.threshold_dbm)
        self.whole_cells = settings.protect == "cells"
        self.errors = FieldErrors.of(settings)
        self.quantile = settings.protection_quantile if self.errors.random else None  # else all are the mean
        self.floor_gain = self.errors.floor_gain(world.array)
        self.by_series = self.errors.blur or world.array.is_panel  # else a sine gives the whole leakage
        self._first: tuple[object, Array, LeakageConstraints] | None = None

    def first_constraints(self, cells: Array, limit_w: Array) -> tuple[Array, LeakageConstraints]:
        """The points [P, 2] that a design for `cells` starts from, and their rows, under `limit_w` [C].

        The last answer is kept, as every draw of a point asks the same.
        """
        asked, kept = (cells.tobytes(), limit_w.tobytes()), self._first
        if kept is None or kept[0] != asked:
            points, limits = self.world.cell_km[cells], limit_w[cells]
            if self.whole_cells:
                points, limits = half_cell_lattice(self.world, cells, limit_w)
            self._first = kept = asked, points, self.constraints(points, limits)
        return kept[1:]

    def constraints(self, points: Array, limit_w: Array) -> LeakageConstraints:
        """The mean leakage toward points [P, 2] in km: the path gain times ``R(phi) + floor gain I``."""
        world = self.world
        gain, sine = world.paths(points)
        amplitude = np.sqrt(gain)[:, :, None]
        if not self.by_series:
            no_rays = np.zeros((*gain.shape, 0, world.array.antennas), complex)
            return LeakageConstraints(
                world.array.steering(sine) * amplitude, no_rays, self.floor_gain * gain, limit_w
            )
        harmless = float((limit_w / np.maximum(world.budget_w @ gain, 1e-300)).min())
        rays, rest = self.rays(
            np.arange(len(gain)), world.azimuths(points), harmless, self.quantile is not None
        )
        return LeakageConstraints(
            rays[:, :, 0] * amplitude,
            rays[:, :, 1:] * amplitude[:, :, None],
            (self.floor_gain + rest) * gain,
            limit_w,
        )

    def rays(self, sites: Array, azimuth: Array, harmless: float, by_trials: bool) -> tuple[Array, Array]:
        """Rays and gains with ``R <= sum r r^H + g I``, for `sites` [N] toward azimuths [N, ...] in radians.

        No design needs a gain under its floor, or one that is `harmless`.
        """
        world, share = self.world, QUANTILE_TOLERANCE if by_trials else MEAN_TOLERANCE
        needed = max(self.floor_gain, harmless) / (1 if self.errors.blur else world.array.element_peak)
        parts = [
            (own, *covariance(array, self.errors).rays(azimuth[own], needed, share))
            for array, own in world.by_array(sites)
        ]
        rank = max(part.shape[-2] for _, part, _ in parts)
        rays, rest = np.zeros((*azimuth.shape, rank, world.array.antennas), complex), np.zeros(azimuth.shape)
        for own, part, left in parts:
            rays[own, ..., : part.shape[-2], :], rest[own] = part, left
        gain = np.asarray(envelope(world, self.errors, sites, azimuth.T)).T
        rays *= np.sqrt(gain)[..., None, None]
        return rays, rest * gain

    def interference(self, beams: Array) -> Interference:
        """What beams [L, K] put on any place, on average."""
        world = self.world
        flat = self.floor_gain * np.bincount(world.serving, power(beams).sum(axis=1), len(world.links))
        if self.by_series:
            return BlurredInterference(world, flat, beams, self.errors)
        return BeamInterference(world, flat, beams)

    def charged_gain(self, baseline: bool) -> float:
        """The gain that Step 1 charges each link in every direction; a baseline pays the whole peak."""
        array = self.world.array
        gain = (1.0 if baseline else self.world.settings.gain_ratio) * array.peak_gain
        return self.errors.charge(array, gain, self.quantile)

    def charged(self, site_power_w: Array, baseline: bool) -> Interference:
        """What Step 1 charges at any place for grants of `site_power_w` [M] in all."""
        return Interference(self.world, site_power_w * self.charged_gain(baseline))

    def ratio_per_w(self, baseline: bool) -> Array:
        """[M, C, P] the share of the limit that a granted watt uses at the P points that bound each cell."""
        world = self.world
        gains = corner_gains(world) if self.whole_cells else world.path_gain(world.cell_km)[:, :, None]
        return gains * (self.charged_gain(baseline) / self.limit_w)


def expected_rays(settings: Settings) -> int:
    """About how many `leakage_rays` a point will need. Refuses an array too large for its covariance."""
    errors = FieldErrors.of(settings)
    array = array_for(settings, settings.downtilt_deg)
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
