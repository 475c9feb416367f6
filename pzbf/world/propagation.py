"""Path loss in dB, always positive: the downlink, free space, and Longley-Rice (ITM) in area mode."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import require

LIGHT_SPEED = 299_792_458.0
NEAREST_M = 10.0  # no model is used at a shorter distance
ITM_NEAREST_KM = 1.0  # ITM is undefined below this; free space is used there
ITM_FARTHEST_KM = 2000.0
ITM_TABLE_STEP_DB = 0.002  # a table is refined until interpolation misses by less than this
ITM_TABLE_MARGIN_DB = 0.01  # a table's losses are lowered by this, so that it overstates interference


def downlink_loss_db(distance_m: Array, exponent: float, frequency_mhz: float) -> Array:
    """The downlink's path loss in dB: 3GPP's urban micro model, with the user's path loss exponent."""
    distance_db = 10 * exponent * np.log10(np.maximum(distance_m, NEAREST_M))
    return 22.7 + distance_db + 26 * math.log10(frequency_mhz / 1e3)


def free_space_gain(distance_km: Array, frequency_mhz: float) -> Array:
    """Friis's path gain, as a ratio."""
    return (LIGHT_SPEED / (4e9 * np.pi * frequency_mhz) / np.maximum(distance_km, NEAREST_M / 1e3)) ** 2


@dataclass(frozen=True)
class ItmPath:
    """The inputs of ITM's area mode, apart from the distance. Quantiles are fractions."""

    frequency_mhz: float
    site_height_m: float
    pu_height_m: float
    roughness_m: float
    time: float = 0.5
    location: float = 0.5
    situation: float = 0.5
    vertical: bool = True
    permittivity: float = 25.0
    conductivity: float = 0.02
    refractivity: float = 301.0
    climate: int = 5  # continental temperate
    variability: int = 13  # broadcast, without location variability
    siting: tuple[int, int] = (0, 0)  # ITM's siting criterion at each end; 0 is random siting


def itm_excess_db(path: ItmPath, distance_km: float) -> float:
    """ITM's loss in area mode beyond that of free space, in dB."""
    state = _itm_state(path, distance_km)
    from itmlogic.misc.qerfi import qerfi
    from itmlogic.statistics.avar import avar

    return float(avar(*qerfi([path.time, path.location, path.situation]), state)[0])


def itm_valid_km(path: ItmPath) -> tuple[float, float]:
    """The distances between which ITM gives neither warning 3 nor 4, "results are probably invalid".

    Warning 3 is for a horizon steeper than 0.2 rad, or under a tenth or over three times as far as on a
    smooth Earth, and for a path steeper than 0.2 rad. It is worked out here because itmlogic compares one
    end's horizon with the other's smooth one, and so warns of every low site.
    """
    state = _itm_state(path, 100.0)
    horizons = zip(state["the"], state["dl"], state["dls"], strict=True)
    odd_horizon = any(abs(angle) > 0.2 or not 0.1 <= m / smooth <= 3 for angle, m, smooth in horizons)
    if state["kwx"] == 4 or odd_horizon:
        return ITM_NEAREST_KM, ITM_NEAREST_KM
    return max(state["dmin"] / 1e3, ITM_NEAREST_KM), ITM_FARTHEST_KM


def _itm_state(path: ItmPath, distance_km: float) -> dict[str, Any]:
    """itmlogic's working state for one path. It goes stale between distances, so each gets a new one."""
    require("itmlogic", "sites")
    from itmlogic.lrprop import lrprop
    from itmlogic.preparatory_subroutines.qlra import qlra
    from itmlogic.preparatory_subroutines.qlrps import qlrps

    state: dict[str, Any] = {"hg": [path.site_height_m, path.pu_height_m], "dh": path.roughness_m}
    state |= {"klimx": path.climate, "mdvarx": path.variability, "kwx": 0, "lvar": 5}
    state["wn"], state["gme"], state["ens"], state["zgnd"] = qlrps(
        path.frequency_mhz, 0, path.refractivity, int(path.vertical), path.permittivity, path.conductivity
    )
    return lrprop(distance_km * 1e3, qlra(list(path.siting), state))


def itm_gain(path: ItmPath, distance_km: Array) -> Array:
    """ITM's path gain as a ratio, interpolated from a table that errs toward more interference."""
    far = np.maximum(distance_km, ITM_NEAREST_KM)
    octaves = range(int(np.log2(far.min())), int(np.log2(far.max())) + 1)
    nodes, excess = np.hstack([_itm_octave(path, octave) for octave in octaves])
    excess = np.interp(far, nodes, excess) - ITM_TABLE_MARGIN_DB
    excess = np.where(distance_km < ITM_NEAREST_KM, 0, excess)
    return free_space_gain(distance_km, path.frequency_mhz) * np.exp(excess * (-math.log(10) / 10))


def itm_gain_in_air(path: ItmPath, distance_km: Array, climate: Array, refractivity: Array) -> Array:
    """`itm_gain` for paths that each have their own climate and refractivity. The arrays have one shape.

    The gain, as a ratio, is interpolated linearly between the tables of two whole N-units. The true gain is
    close to linear in dB, so this errs toward more interference.
    """
    gain, below = np.empty(distance_km.shape), np.floor(refractivity)
    for number, units in np.unique([climate.ravel(), below.ravel()], axis=1).T.tolist():
        alike = (climate == number) & (below == units)
        low, high = (
            itm_gain(replace(path, climate=int(number), refractivity=units + step), distance_km[alike])
            for step in (0, 1)
        )
        gain[alike] = low + (refractivity[alike] - units) * (high - low)
    return gain


@lru_cache(maxsize=100_000)
def _itm_octave(path: ItmPath, octave: int) -> Array:
    """[2, n] distances from ``2**octave`` km to twice that, and ITM's excess loss at each in dB.

    An interval is halved until the loss at its middle and at both its quarters is within ITM_TABLE_STEP_DB of
    the straight line. The middle alone would not do, because a kink and an opposite bend can cancel there.
    Even with three checks the error can reach 3.5 times that tolerance, which ITM_TABLE_MARGIN_DB covers.
    """
    table = {float(d): itm_excess_db(path, d) for d in np.linspace(2.0**octave, 2.0 ** (octave + 1), 5)}
    spans = list(pairwise(table))
    while spans:
        near, far = spans.pop()
        inner = {share: near + share * (far - near) for share in (0.25, 0.5, 0.75)}
        table |= {km: itm_excess_db(path, km) for km in inner.values() if km not in table}
        line = {km: table[near] + share * (table[far] - table[near]) for share, km in inner.items()}
        if max(abs(table[km] - line[km]) for km in line) > ITM_TABLE_STEP_DB and far - near > 1e-3:
            spans += [(near, inner[0.5]), (inner[0.5], far)]
    return np.array(sorted(table.items())).T
