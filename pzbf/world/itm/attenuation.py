"""ITM's reference attenuation: dB beyond free space, in sight, by diffraction and by troposcatter."""

import cmath
import math

import numpy as np

from pzbf.core.arrays import Array, power
from pzbf.world.itm.geometry import Geometry

PERMITTIVITY = 25.0
CONDUCTIVITY = 0.02  # S/m
DB = 4.343  # 10 / ln 10, as ITM rounds it
# H_0(r) = 10 log10(a / r^4 + b / r^2 + 1), for a scatter efficiency of 1 to 5.
GAIN_A, GAIN_B = np.array([25.0, 80, 177, 395, 705]), np.array([24.0, 45, 68, 80, 105])


def reference_db(path: Geometry, frequency_mhz: float) -> Array:
    """[N] the reference attenuation A_ref, in dB.

    It is 0, which leaves the loss of free space, where the model has no value, as for a cliff at an antenna's
    foot.
    """
    with np.errstate(all="ignore"):
        link = _Link(path, frequency_mhz)
        slope, intercept = link.diffraction_line()
        total = intercept + slope * path.length_m
        near = path.length_m < link.smooth_m
        for part, regime in ((near, _Link.in_sight_db), (~near, _Link.beyond_sight_db)):
            if part.all():
                total = regime(link, slope, intercept)
            elif part.any():
                total[part] = regime(_Link(path.take(part), frequency_mhz), slope[part], intercept[part])
    return np.where(np.isfinite(total), np.maximum(total, 0), 0)


class _Link:
    """Paths at one frequency. Distances are [N], or [2, N] for two at once, in metres."""

    def __init__(self, path: Geometry, frequency_mhz: float) -> None:
        self.path, self.curvature = path, path.curvature
        self.wave = frequency_mhz / 47.7  # the wave number k, in 1/m
        permittivity = complex(PERMITTIVITY, 376.62 * CONDUCTIVITY / self.wave)
        # Z_g, the ground's impedance for vertical polarisation.
        self.impedance = cmath.sqrt(permittivity - 1) / permittivity
        # D_Ls, the sum of the horizon distances on a smooth Earth.
        self.smooth_m = np.sqrt(2 * path.effective_m / self.curvature).sum(axis=0)
        self.horizons_m = path.horizon_m.sum(axis=0)  # d_L, the sum of the true horizon distances
        # Theta_e, the sum of the horizon angles.
        self.angle = np.maximum(path.angle.sum(axis=0), -self.horizons_m * self.curvature)
        self.scale_m = 1 / np.cbrt(self.wave * self.curvature**2)  # X_ae, the length scale of diffraction

    def irregularity_m(self, distance: Array) -> Array:
        return (1 - 0.8 * np.exp(-distance / 50e3)) * self.path.irregularity_m

    def roughness_m(self, distance: Array) -> Array:
        """sigma_h, the ground's deviation within the first Fresnel zone."""
        irregularity = self.irregularity_m(distance)
        return 0.78 * irregularity * np.exp(-np.sqrt(np.sqrt(irregularity / 16)))

    def diffraction_line(self) -> tuple[Array, Array]:
        """The slope m_d and intercept A_ed of the line through the diffraction loss at two distances."""
        near = np.maximum(self.smooth_m, self.horizons_m + 1.3787 * self.scale_m)
        apart = 2.7574 * self.scale_m
        first, second = self._diffraction_db(np.stack([near, near + apart]))
        slope = (second - first) / apart
        return slope, first - slope * near

    def _diffraction_db(self, distance: Array) -> Array:
        """(1 - w) A_k + w A_r + A_fo: two knife edges, rounded earth, and clutter."""
        path = self.path
        angle, between = self.angle + distance * self.curvature, distance - self.horizons_m
        fresnel = self.wave / (4 * math.pi) * between * angle**2
        edges = sum(_knife_edge_db(fresnel * horizon / (between + horizon)) for horizon in path.horizon_m)

        ends, admittance = self._arc(path.horizon_m**2 / (2 * path.effective_m), path.horizon_m)
        whole = self._arc(between / angle, between)[0] + ends.sum(axis=0)
        rounded = 0.05751 * whole - DB * np.log(whole) - _height_gain_db(ends, admittance).sum(axis=0) - 20

        heights = path.height_m.prod(axis=0)
        raised = np.sqrt((path.effective_m.prod(axis=0) + 10) / (heights + 10))
        rough = np.minimum(self.wave * self.irregularity_m(distance), 6283.2)
        rough = rough * (raised + (self.horizons_m + self.angle / self.curvature) / distance)
        weight = 25.1 / (25.1 + np.sqrt(rough))
        clutter = 2.171 * np.log1p(4.77e-4 * self.wave * heights * self.roughness_m(self.smooth_m))
        return edges + weight * (rounded - edges) + np.minimum(clutter, 15)

    def _arc(self, radius: Array, length: Array) -> tuple[Array, Array]:
        """Vogler's normalised length x of an arc, and its surface admittance K."""
        alpha = np.cbrt(radius * self.wave)
        admittance = 1 / (alpha * abs(self.impedance))
        return 151 * (1.607 - admittance) * alpha * length / radius, admittance

    def in_sight_db(self, slope: Array, intercept: Array) -> Array:
        """A_el + K_1 d + K_2 ln d, through two two-ray losses and the start of the diffraction line."""
        far, lossy = self.smooth_m, intercept >= 0
        near = 1.908 * self.wave * self.path.effective_m.prod(axis=0)
        near = np.where(lossy, np.minimum(near, self.horizons_m / 2), near)
        middle = np.where(
            lossy, near + (self.horizons_m - near) / 4, np.maximum(-intercept / slope, self.horizons_m / 4)
        )
        both = np.stack([near, middle])
        line = intercept + slope * both
        weight = 0.021 / (0.021 + self.wave * self.path.irregularity_m / np.maximum(far, 10e3))
        at_near, at_middle = line + weight * (self._two_rays_db(both) - line)
        at_far, span = intercept + slope * far, np.log(far / near)

        bend = (far - near) * (at_middle - at_near) - (middle - near) * (at_far - at_near)
        bend = np.maximum(bend / ((far - near) * np.log(middle / near) - (middle - near) * span), 0)
        curved = (near < middle) & (lossy | (bend > 0))
        rise = (at_far - at_near - bend * span) / (far - near)
        bend = np.where(rise < 0, np.maximum(at_far - at_near, 0) / span, bend)
        rise = np.where(rise < 0, np.where(bend == 0, slope, 0), rise)
        straight = np.maximum(at_far - at_middle, 0) / (far - middle)
        rise = np.where(curved, rise, np.where(straight == 0, slope, straight))
        length = self.path.length_m
        return at_far + rise * (length - far) + np.where(curved, bend, 0) * np.log(length / far)

    def _two_rays_db(self, distance: Array) -> Array:
        """-20 log10 |1 + R exp(j delta)|, for the ray that rough ground reflects."""
        heights = self.path.effective_m.sum(axis=0)
        sine = heights / np.hypot(distance, heights)
        reflection = (sine - self.impedance) / (sine + self.impedance)
        reflection *= np.exp(-np.minimum(self.wave * self.roughness_m(distance) * sine, 10))
        strength = power(reflection)
        reflection *= np.where(strength < np.maximum(sine, 0.25), np.sqrt(sine / strength), 1)
        phase = 2 * self.wave * self.path.effective_m.prod(axis=0) / distance
        phase = np.where(phase > 1.57, 3.14 - 2.4649 / phase, phase)
        return -DB * np.log(power(np.exp(-1j * phase) + reflection))

    def beyond_sight_db(self, slope: Array, intercept: Array) -> Array:
        """The loss beyond the horizon: the diffraction line up to the distance d_x, then troposcatter's."""
        both = self.horizons_m + np.array([[200e3], [400e3]])
        (near_gain, far_gain), defined = self._frequency_gain_db(both)
        # As in NTIA's code, if either frequency gain is over 15 dB, that of the farther distance serves both.
        shared = defined[1] & ((far_gain > 15) | ((near_gain > 15) & (far_gain >= 0)))
        gain = np.stack([np.where(shared, far_gain, near_gain), far_gain])
        angle = self.angle + both * self.curvature
        arc = angle * both
        at_near, at_far = (
            _scatter_db(arc)
            + DB * np.log(47.7 * self.wave * (angle**2) ** 2)
            - 0.1 * (self.path.refractivity - 301) * np.exp(-arc / 40e3)
            + gain
        )
        scatter_slope = (at_far - at_near) / 200e3
        crossing = np.maximum(
            np.maximum(self.smooth_m, self.horizons_m + 0.3 * self.scale_m * math.log(47.7 * self.wave)),
            (at_near - intercept - scatter_slope * both[0]) / (slope - scatter_slope),
        )
        beyond = np.where(defined[0] | shared, np.maximum(self.path.length_m - crossing, 0), 0)
        return (
            intercept + slope * self.path.length_m + np.where(beyond > 0, scatter_slope - slope, 0) * beyond
        )

    def _frequency_gain_db(self, distance: Array) -> tuple[Array, Array]:
        """The frequency gain H_0 in dB, and a mask of where an antenna is high enough to define it."""
        path = self.path
        angle = path.angle.sum(axis=0) + distance * self.curvature
        tx, rx = (2 * self.wave * angle * height for height in path.effective_m)
        offset = path.horizon_m[0] - path.horizon_m[1]
        ratio = path.effective_m[1] / path.effective_m[0]
        ratio, offset = np.where(offset < 0, 1 / ratio, ratio), np.abs(offset)
        skew = (distance - offset) / (distance + offset)
        crossover_m = (distance**2 - offset**2) * angle / (4 * distance)
        air = (5.67e-6 * path.refractivity - 2.32e-3) * path.refractivity + 0.031
        cube = np.minimum(crossover_m / 8e3, 1.7) ** 2
        efficiency = (1 + air * np.exp(-cube * cube * cube)) * crossover_m / 1755.6
        whole = np.maximum(efficiency, 1)

        gain = (_one_end_db(tx, whole) + _one_end_db(rx, whole)) / 2
        lean = np.log(np.maximum(skew, 0.1)) * np.log(np.clip(ratio / skew, 0.1, 10))
        gain = np.maximum(gain + np.minimum(gain, 0.49 * (1.38 - np.log(whole)) * lean), 0)
        least = DB * np.log(((1 + 1.4142 / tx) * (1 + 1.4142 / rx)) ** 2 * (tx + rx) / (tx + rx + 2.8284))
        gain = np.where(efficiency < 1, least + efficiency * (gain - least), gain)
        return gain, (tx >= 0.2) | (rx >= 0.2)


def _knife_edge_db(v_squared: Array) -> Array:
    low = 6.02 + 9.11 * np.sqrt(v_squared) - 1.27 * v_squared
    return np.where(v_squared < 5.76, low, 12.953 + DB * np.log(v_squared))


def _height_gain_db(x: Array, admittance: Array) -> Array:
    """F(x, K) of smooth-earth diffraction."""
    depth, log = -np.log(admittance), np.log(np.maximum(x, 1))
    asymptote = 17.372 * log - 117
    conducting = (admittance < 1e-5) | (x * depth * depth * depth > 5495)
    low = np.where(conducting, asymptote, 2.5e-5 * x**2 / admittance - 8.686 * depth - 15)
    high = 0.05751 * x - DB * log
    blend = np.where(x < 2000, 0.0134 * x * np.exp(-0.005 * np.minimum(x, 2000)), 0)
    return np.where(x < 200, low, high + blend * (asymptote - high))


def _one_end_db(r: Array, efficiency: Array) -> Array:
    """H_0 of one antenna, interpolated between whole scatter efficiencies."""
    place = np.fmin(efficiency, 5) - 1
    below, x = np.minimum(place.astype(int), 3), 1 / r**2
    low, high = (DB * np.log1p((GAIN_A[i] * x + GAIN_B[i]) * x) for i in (below, below + 1))
    return low + (place - below) * (high - low)


def _scatter_db(arc_m: Array) -> Array:
    """F(theta d), the attenuation function of troposcatter."""
    piece = (arc_m > 10e3).astype(int) + (arc_m > 70e3)
    terms = np.array([[133.4, 104.6, 71.8], [0.332e-3, 0.212e-3, 0.157e-3], [-DB, -1.086, 2.171]])
    constant, linear, logarithmic = terms[:, piece]
    return constant + linear * arc_m + logarithmic * np.log(arc_m)
