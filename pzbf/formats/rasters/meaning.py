"""Work out whether a raster's values are elevations, and in which unit they are."""

import math
import re
from pathlib import PurePath

from pzbf.core.errors import TerrainError, shown
from pzbf.core.units import FOOT_M
from pzbf.formats.archive import PackedFile

SURVEY_FOOT_M = 1200 / 3937
# The values of the setting `terrain_unit`, in metres.
UNITS = {"metres": 1.0, "feet": FOOT_M, "us-feet": SURVEY_FOOT_M, "decimetres": 0.1, "centimetres": 0.01}
_SPELLINGS = {
    r"m|met(re|er)s?": 1.0,
    r"(international|intl)?(ft|foot|feet)(international|intl)?": FOOT_M,
    r"us(survey)?(ft|foot|feet)|survey(ft|foot|feet)|(ft|foot|feet)us(survey)?": SURVEY_FOOT_M,
    r"dm|decimet(re|er)s?": 0.1,
    r"cm|centimet(re|er)s?": 0.01,
    r"mm|millimet(re|er)s?": 0.001,
}
_UNIT_TAG = re.compile(r"(z|v|vert|vertical|elev|elevation|height|alt|band|data|value)?units?(type)?")
_NO_UNIT = ("", "no", "none", "unknown", "undefined", "unspecified", "notapplicable", "1")
_VERTICAL = re.compile(r'VERT_?CR?S\s*\[(.*?UNIT\s*\[\s*"[^"]*"\s*,\s*([\d.eE+-]+).*)', re.DOTALL)
_DOWNWARD = re.compile(r',\s*down\b|"Direction"\s*,\s*-1', re.IGNORECASE)

# The endings of the names of auxiliary layers in Copernicus, TanDEM-X, ASTER, NASADEM and ALOS, and the names
# of shaded relief.
_PRODUCT_LAYER = re.compile(
    r"(.*_(edm|flm|hem|wbm|acm|src|am2|amp|com|cov|lsm|wam|num|swb|err|msk|stk|att|(\w+_)?ql(_\w+)?)"
    r"|.*(hill.?shade|shaded.?relief)(?!.*(?<![a-z])(dem|dsm|dtm)(?![a-z])).*)"
)
_OTHER_WORD = re.compile(
    r"hs|shade|slope|aspect|mask|errors?|uncertainty|std|stdev|quality|qa|count|roughness"
)
_ELEVATION_WORD = re.compile(r"dem|dsm|dtm|elev|elevations?|heights?")


def is_product_layer(name: str) -> bool:
    """Whether the name is that of a known product's mask or error layer, or of a hillshade."""
    return bool(_PRODUCT_LAYER.fullmatch(PurePath(name).stem.lower()))


def suggests_other_layer(text: str) -> bool:
    """Whether a name or a description speaks of some other quantity, after any word for elevation."""
    for word in reversed(re.findall("[a-z]+", text.lower())):
        if _ELEVATION_WORD.fullmatch(word) or _OTHER_WORD.fullmatch(word) or word == "hillshade":
            return not _ELEVATION_WORD.fullmatch(word)
    return False


def _plain(word: str) -> str:
    return re.sub(r"[^a-z0-9.]", "", re.sub(r"(?i)\b(a?msl|asl|above\b.*)", "", word).lower())


def unit_m(word: str) -> float | None:
    """A unit's size in metres; None if the word is no unit of length."""
    return next((size for form, size in _SPELLINGS.items() if re.fullmatch(form, _plain(word))), None)


def stated_units_m(raster: PackedFile, tags: dict[str, str], systems: list[str]) -> list[float]:
    """Every unit of height that its tags and its coordinate systems state, in metres."""
    sizes = []
    for key, word in tags.items():
        if not _UNIT_TAG.fullmatch(_plain(key.rpartition("#")[2])) or _plain(word) in _NO_UNIT:
            continue
        if size := unit_m(word):
            sizes.append(size)
        # ArcInfo states the number of units to the metre.
        elif key == "zunits" and re.fullmatch(r"[1-9]\d*(\.\d*)?", word):
            sizes.append(1 / float(word))
        elif key == "unittype":
            raise TerrainError(
                f"terrain: {raster} holds values in {shown(word)}; elevations are in metres or feet"
            )
    for vertical in filter(None, map(_VERTICAL.search, systems)):
        if _DOWNWARD.search(vertical[1]):
            raise TerrainError(f"terrain: {raster} holds depths, which count downward; it needs elevations")
        sizes.append(float(vertical[2]))
    return sizes


def chosen_unit_m(raster: PackedFile, stated: list[float], doubt: str, setting: str | None) -> float:
    """The unit of the raster's heights, in metres.

    The raster's own statement comes first, and then the user's setting. Failing both it is the metre, unless
    `doubt` gives a reason to refuse that guess.
    """
    if stated and math.isclose(min(stated), max(stated), rel_tol=1e-3):
        return stated[0]
    if setting:
        return UNITS[setting]
    if stated or doubt:
        reason = (
            "it states several units of height" if stated else f"it states no unit of height, and {doubt}"
        )
        raise TerrainError(
            f"terrain: {raster} is open to doubt: {reason}. Set terrain_unit: metres, or feet."
        )
    return 1.0


def unit_doubt(name: str, description: str, map_unit_m: float | None) -> str:
    """Why the heights of a raster that states no unit may not be metres. `map_unit_m` is None in degrees."""
    if map_unit_m and not math.isclose(map_unit_m, 1):
        return (
            "its map is in feet"
            if math.isclose(map_unit_m, FOOT_M, rel_tol=1e-3)
            else "its map is not in metres"
        )
    # A unit that follows a number, as in dem_3ft, gives the size of a pixel, so it is passed over.
    words = re.findall(r"(?<![a-z0-9])[a-z]+", f"{PurePath(name).stem} {description}".lower())
    named = [word for word in words if (unit_m(word) or 1) != 1]
    return f"its name or description has '{named[0]}'" if named else ""
