"""ITM's loss over one terrain profile that the user gives."""

from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pzbf.core.errors import InputError, shown
from pzbf.core.limits import HIGHEST_GROUND_M, LOWEST_GROUND_M
from pzbf.world.itm.geometry import over_profiles
from pzbf.world.itm.variability import CLIMATES, losses

LONGEST_M = 2e6


def itm_loss(
    elevations_m: ArrayLike,
    step_m: float,
    tx_height_m: float,
    rx_height_m: float,
    *,
    frequency_mhz: float = 3625,
    climate: int = 5,
    refractivity: float = 301,
    time_quantile: float = 0.5,
) -> float:
    """The basic transmission loss in dB over one terrain profile, by ITM in point-to-point mode.

    ITM is the Irregular Terrain Model. `elevations_m` gives the height of the ground every `step_m` metres
    from the transmitter to the receiver, and the two antennas' heights are above that ground. `climate` is
    ITM's radio climate, from 1 to 7, and `refractivity` is the value at sea level, in N-units. For the share
    `time_quantile` of the time, the loss is no greater than the result. ITM's other inputs have the values
    that CBRS prescribes.
    """
    ground = _profile(elevations_m)
    steps = len(ground) - 1
    step = _within("step_m", step_m, 0.01, LONGEST_M)
    if steps * step > LONGEST_M:
        raise InputError(
            f"the path is {steps * step / 1e3:,.0f} km long; ITM ends at {LONGEST_M / 1e3:,.0f} km"
        )
    heights = [
        [_within("tx_height_m", tx_height_m, 0.5, 3000)],
        [_within("rx_height_m", rx_height_m, 0.5, 3000)],
    ]
    frequency = _within("frequency_mhz", frequency_mhz, 20, 20_000)
    if _within("climate", climate, 1, 7) not in CLIMATES:
        raise InputError(f"climate must be a whole number from 1 to 7, not {shown(climate)}")
    air = _within("refractivity", refractivity, 250, 400)
    if _within("time_quantile", time_quantile, 0, 1) in (0, 1):
        raise InputError("time_quantile must lie strictly between 0 and 1")
    path = over_profiles(ground[None], np.array([steps]), np.array([step]), np.array(heights), air)
    return float(losses(path, frequency, int(climate)).at(float(time_quantile))[0])


def _within(name: str, value: Any, low: float, high: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        raise InputError(f"{name} must be a number from {low:,.10g} to {high:,.10g}, not {shown(value)}")
    return float(value)


def _profile(elevations_m: Any) -> Any:
    try:
        if np.iscomplexobj(elevations_m):
            raise TypeError
        ground: Any = np.array(np.ma.filled(np.ma.asarray(elevations_m, float), np.nan))
    except (TypeError, ValueError) as error:
        raise InputError(f"elevations_m must be a list of numbers, not {shown(elevations_m)}") from error
    if ground.ndim != 1 or len(ground) < 2:
        raise InputError(
            f"elevations_m must be a flat list of two or more heights; its shape is {ground.shape}"
        )
    voids = np.flatnonzero(~((ground >= LOWEST_GROUND_M) & (ground <= HIGHEST_GROUND_M)))
    if len(voids):
        raise InputError(
            f"elevations_m[{voids[0]}] is {ground[voids[0]]:g}, which is no ground between "
            f"{LOWEST_GROUND_M:g} and {HIGHEST_GROUND_M:g} m; fill the voids first"
        )
    return ground
