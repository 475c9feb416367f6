"""The figures that ITM derives from a terrain profile: horizons, effective heights and irregularity."""

from dataclasses import dataclass, fields, replace

import numpy as np

from pzbf.core.arrays import Array
from pzbf.world.itm.profile_loops import MOST_RESAMPLED, Scan, scan


@dataclass(frozen=True)
class Geometry:
    """N paths. An array of [2, N] gives the transmitter's end, then the receiver's."""

    length_m: Array  # d
    refractivity: Array  # N_s, at the path's mean elevation
    irregularity_m: Array  # delta h, the interdecile range of the ground
    height_m: Array  # h_g [2, N], above the ground
    effective_m: Array  # h_e [2, N], above the ground's trend
    horizon_m: Array  # d_L [2, N]
    angle: Array  # theta_e [2, N], the horizon's elevation in radians

    @property
    def curvature(self) -> Array:
        """gamma_e, the curvature of the effective Earth, in 1/m."""
        return _curvature(self.refractivity)

    def take(self, paths: Array) -> "Geometry":
        return Geometry(*(getattr(self, item.name)[..., paths] for item in fields(self)))

    @staticmethod
    def joined(parts: "list[Geometry]") -> "Geometry":
        names = [item.name for item in fields(Geometry)]
        return Geometry(*(np.concatenate([getattr(part, name) for part in parts], -1) for name in names))


def over_profiles(
    profiles: Array, steps: Array, step_m: Array, height_m: Array, refractivity: Array | float
) -> Geometry:
    """Paths over `profiles` [N, most steps + 1], in metres above the sea.

    height_m: [2, N]. refractivity: at sea level, in N-units; one for all paths, or [N].
    """
    count, height_m = len(steps), np.ascontiguousarray(height_m, float)
    found = Scan(
        profiles=np.ascontiguousarray(profiles, float),
        steps=steps.astype(np.int64),
        step_m=step_m.astype(float),
        height_m=height_m,
        surface=np.full(count, refractivity, float),
        **{name: np.empty((2, count)) for name in ("angle", "horizon_m", "effective_m")},
        span_m=np.empty(count),
        rank=np.empty(count, np.int64),
        residuals=np.full((count, MOST_RESAMPLED), 1e30),
    )
    scan(found)
    found.residuals.sort(axis=1)
    rows, rank = np.arange(count), found.rank
    deciles = np.where(rank > 0, found.residuals[rows, 9 * rank - 5] - found.residuals[rows, rank - 1], 0)
    irregularity = deciles / (1 - 0.8 * np.exp(-found.span_m / 50e3))
    ends = height_m, found.effective_m, found.horizon_m, found.angle
    return Geometry(steps * step_m, found.surface, irregularity, *ends)


def over_sea(steps: Array, step_m: Array, height_m: Array, refractivity: Array | float) -> Geometry:
    """`over_profiles` for profiles that are all zero, in closed form.

    From height h the ground at distance s stands at the angle -h/s - gamma s/2, which is greatest at
    s = sqrt(2h/gamma); the horizon is the better of the two samples beside that.
    """
    length, surface = steps * step_m, np.full(len(steps), refractivity, float)
    bend = _curvature(surface) / 2
    angle = (height_m[::-1] - height_m) / length - bend * length
    horizon = np.stack([length, length])
    below = np.floor(np.sqrt(height_m / bend) / step_m)
    for sample in (below, below + 1):
        distance = np.clip(sample, 1, np.maximum(steps - 1, 1)) * step_m
        ground = -height_m / distance - bend * distance
        higher = (ground > angle) & (steps > 1)
        angle, horizon = np.where(higher, ground, angle), np.where(higher, distance, horizon)
    return Geometry(length, surface, np.zeros(len(steps)), height_m, height_m, horizon, angle)


def with_horizons_in_sight(path: Geometry) -> Geometry:
    """Give line-of-sight paths the horizons of a rough Earth, since their profiles show no horizon.

    d_L = sqrt(2 h_e / gamma) exp(-0.07 sqrt(delta h / max(h_e, 5))), with h_e raised until they meet.
    """
    in_sight = path.horizon_m.sum(axis=0) > 1.5 * path.length_m
    if not in_sight.any():
        return path
    curvature = path.curvature

    def horizons(effective: Array) -> tuple[Array, Array]:
        smooth = np.sqrt(2 * effective / curvature)
        return smooth, smooth * np.exp(-0.07 * np.sqrt(path.irregularity_m / np.maximum(effective, 5)))

    shortfall = path.length_m / horizons(path.effective_m)[1].sum(axis=0)
    effective = path.effective_m * np.maximum(shortfall, 1) ** 2
    smooth, rough = horizons(effective)
    angle = (0.65 * path.irregularity_m * (smooth / rough - 1) - 2 * effective) / smooth
    return replace(
        path,
        effective_m=np.where(in_sight, effective, path.effective_m),
        horizon_m=np.where(in_sight, rough, path.horizon_m),
        angle=np.where(in_sight, angle, path.angle),
    )


def _curvature(refractivity: Array) -> Array:
    return 157e-9 * (1 - 0.04665 * np.exp(refractivity / 179.3))
