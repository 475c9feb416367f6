"""From the shapes that NumPy's and MATLAB's users save to those of an instance."""

import warnings

from pzbf.core.arrays import Array
from pzbf.core.errors import InputError
from pzbf.formats.instances.stored import REQUIRED

# The arrays whose first dimension is the transmitter, and how many dimensions each has. Others are vectors.
DIMENSIONS = {
    "channels": 3,
    "leakage": 3,
    "leakage_rays": 4,
    "leakage_floor": 2,
    "channel_error": 2,
    "limit_gain": 2,
}


def arranged(arrays: dict[str, Array], matlab: bool) -> dict[str, Array]:
    """The arrays in an instance's full shapes, with transmitters and protection points counted from 0."""
    if matlab:  # [] stands for an optional array that is left out
        arrays = {name: array for name, array in arrays.items() if array.size or name in REQUIRED}
    for name, array in arrays.items():
        if name not in DIMENSIONS and array.ndim == 2 and 1 in array.shape:
            arrays[name] = array.ravel()
    if _one_station(arrays, matlab):
        _put_antennas_last(arrays)
        for name in DIMENSIONS.keys() & arrays.keys():
            missing = DIMENSIONS[name] - arrays[name].ndim
            arrays[name] = arrays[name].reshape((1,) * missing + arrays[name].shape)
    else:
        _warn_if_reversed(arrays, matlab)
    return _from_matlab(arrays) if matlab else arrays


def _one_station(arrays: dict[str, Array], matlab: bool) -> bool:
    """Whether `channels` is [L, K] or [K, L], of the one transmitter that serves every link."""
    shape, serving = arrays["channels"].shape, arrays["serving"]
    if (
        len(shape) != 2
        or serving.size not in shape
        or arrays["budget_w"].size > 1
        or (serving != matlab).any()
    ):
        return False
    if matlab and shape[0] == shape[1]:  # it is also [M, L, 1], which MATLAB cannot save otherwise
        if shape[0] > 1:
            warnings.warn(
                f"channels is square, and is read as {shape[0]} transmitters with one antenna each; "
                f"for one transmitter, save it as 1 by {shape[0]} links by {shape[0]} antennas",
                stacklevel=4,
            )
        return False
    return True


def _put_antennas_last(arrays: dict[str, Array]) -> None:
    """Transpose one transmitter's matrices where a column is a link or a point, as textbooks write them."""
    in_columns = len(arrays["channels"]) != arrays["serving"].size
    if in_columns:
        arrays["channels"] = arrays["channels"].T
    antennas = arrays["channels"].shape[1]
    if in_columns and antennas > 1:
        warnings.warn(
            f"channels is read as one transmitter of {antennas} antennas, with a column for each link; "
            f"for {antennas} transmitters of one antenna, give budget_w a value for each",
            stacklevel=4,
        )
    leakage = arrays.get("leakage")
    if leakage is not None and leakage.ndim == 2 and len(leakage) == antennas:
        arrays["leakage"] = leakage.T if in_columns or leakage.shape[1] != antennas else leakage


def _warn_if_reversed(arrays: dict[str, Array], matlab: bool) -> None:
    """Warn if `channels` seems to be antennas by links by transmitters, which is the reverse order.

    Such an array is valid as it stands, but then its last transmitters serve no link.
    """
    shape, serving = arrays["channels"].shape, arrays["serving"]
    if len(shape) != 3 or arrays["budget_w"].size > 1 or serving.dtype.kind not in "iuf" or not serving.size:
        return
    if shape[0] > shape[2] == serving.max() + (0 if matlab else 1):
        warnings.warn(
            f"channels is read as {shape[0]} transmitters of {shape[2]} antennas, but only the first "
            f"{shape[2]} serve a link. If it is antennas by links by transmitters, reverse its dimensions",
            stacklevel=4,
        )


def _from_matlab(arrays: dict[str, Array]) -> dict[str, Array]:
    """Restore the trailing dimensions of length one that MATLAB drops, and count from 0."""
    for name in DIMENSIONS.keys() & arrays.keys():
        array = arrays[name]
        if DIMENSIONS[name] > 2 <= array.ndim:
            arrays[name] = array.reshape(array.shape + (1,) * (DIMENSIONS[name] - array.ndim))
    transmitters = len(arrays["channels"]) if arrays["channels"].ndim else 0
    for name in (name for name in arrays if DIMENSIONS.get(name) == 2):
        shape = arrays[name].shape  # a row and a column are the same to most users
        if len(shape) == 2 and 1 in shape and shape[0] != transmitters == shape[1]:
            arrays[name] = arrays[name].T
    points = arrays["leakage"].shape[1] if "leakage" in arrays and arrays["leakage"].ndim > 1 else 0
    for name, things, count in (("serving", "transmitters", transmitters), ("limit_point", "points", points)):
        if name in arrays and arrays[name].dtype.kind in "biuf" and arrays[name].size:
            if arrays[name].min() < 1 or arrays[name].max() > count:
                raise InputError(f"in a .mat file, {name} counts {things} from 1 to {count}")
            arrays[name] = arrays[name].astype(float) - 1
    return arrays
