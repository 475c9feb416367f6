"""A geodesic's length by T. Vincenty's inverse method (Survey Review 23, 1975), which the standard uses.

pyproj's lengths agree to a micrometre. But ITM rounds distances to whole steps, so the last bits of a length
move the loss over rough ground by tenths of a dB on about one path in twenty. Working in kilometres, in the
order of the published equations, gives the bits of WInnForum's reference model.
"""

from math import atan, atan2, cos, radians, sin, sqrt, tan

from pzbf.core.compiled.array_table import Real1, Real2, Table
from pzbf.core.compiled.kernel import Kernel, in_order

FLATTENING = 1 / 298.257223563
MAJOR_KM = 6378.137
MINOR_KM = (1 - FLATTENING) * MAJOR_KM


class Lengths(Table):
    start: Real2  # [N, 2] longitude and latitude
    end: Real2
    length_m: Real1


@Kernel
@in_order
def refine_lengths(paths: Lengths) -> None:
    """Replace each length by Vincenty's, where the two agree to a millimetre."""
    f, start, end, length_m = FLATTENING, paths.start, paths.end, paths.length_m
    for n in range(len(length_m)):
        first, second = atan((1 - f) * tan(radians(start[n, 1]))), atan((1 - f) * tan(radians(end[n, 1])))
        s1, c1, s2, c2 = sin(first), cos(first), sin(second), cos(second)
        turn = apart = radians(end[n, 0]) - radians(start[n, 0])
        for _ in range(20):
            east, north = c2 * sin(turn), c1 * s2 - s1 * c2 * cos(turn)
            arc = atan2(sqrt(east * east + north * north), s1 * s2 + c1 * c2 * cos(turn))
            sine, cosine = sin(arc), cos(arc)
            node = c1 * c2 * sin(turn) / max(sine, 1e-300)  # the sine of the azimuth at the equator
            tilt = 1 - node * node
            middle = cosine - 2 * s1 * s2 / max(tilt, 1e-300)
            c = f / 16 * tilt * (4 + f * (4 - 3 * tilt))
            before, twice = turn, 2 * middle * middle - 1
            turn = apart + (1 - c) * f * node * (arc + c * sine * (middle + c * cosine * twice))
            if abs(turn - before) <= 1e-12:
                break
        u = tilt * (MAJOR_KM**2 - MINOR_KM**2) / MINOR_KM**2
        a = 1 + u / 16384 * (4096 + u * (u * (320 - 175 * u) - 768))
        b = u / 1024 * (256 + u * (u * (74 - 47 * u) - 128))
        last = b / 6 * middle * (4 * sine * sine - 3) * (2 * twice - 1)
        metres = MINOR_KM * a * (arc - b * sine * (middle + b / 4 * (cosine * twice - last))) * 1000
        if abs(metres - length_m[n]) < 1e-3:
            length_m[n] = metres
