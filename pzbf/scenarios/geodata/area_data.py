"""What a protection area's own attributes say of its radar and of its neighbourhood."""

from typing import Any

from pzbf.core.errors import InputError, faults_after
from pzbf.core.wording import some_of
from pzbf.formats import attributes
from pzbf.formats.areas import Area
from pzbf.scenarios.scenario import Scenario, read_setting
from pzbf.world.area_study import EVERYWHERE_KM

# Each class of device, and the attributes that may give its distance, the most exact first.
CLASSES = {
    "B": ("catB",),
    "B, low": ("catB_6m_", "catB"),
    "A outdoors": ("catA_Outdoor_", "catA"),
    "A outdoors, low": ("catA_Outdoor_6m_", "catA_Outdoor_", "catA_6m_", "catA"),
    "A indoors": ("catA_Indoor_", "catA"),
    "A indoors, low": ("catA_Indoor_6m_", "catA_Indoor_", "catA_6m_", "catA"),
}
# The distance that WINNF-TS-0112 sets for Category A, used where an area gives none.
PERCENTILE_CATEGORY_A_KM = 150.0


def radar_settings(area: Area | None) -> dict[str, Any]:
    """The settings that the area's data gives."""
    if area is None:
        return {}
    found: dict[str, Any] = {name: area.number(key) for name, key in attributes.SETTINGS.items()}
    isotropic = {"radar_beamwidth_deg": None} if found["radar_beamwidth_deg"] == 0 else {}
    if found["pu_height_m"] is not None and found["pu_height_m"] >= 0:
        found["pu_height_m"] = max(found["pu_height_m"], 1.0)
    ends = area.number("minAzimuthDeg"), area.number("maxAzimuthDeg")
    # One end alone gives no range of azimuths, so the radar is then taken to look in every direction.
    found["radar_azimuths_deg"] = None if None in ends else ends
    with faults_after(f"{area.path}: the area's own data gives"):
        given = {name: value for name, value in found.items() if value is not None} | isotropic
        return {name: read_setting(name, value) for name, value in given.items()}


def unused_attributes(area: Area) -> list[str]:
    """A warning if the area seems to say more of its radar than is read."""
    unknown = [name for name in area.attributes if name not in attributes.NAMES]
    unused = list(filter(attributes.speaks_of_radar, unknown))
    if ("minAzimuthDeg" in area.attributes) != ("maxAzimuthDeg" in area.attributes):
        unused.append("one end of its azimuths")
    remedy = "give them NTIA's names, or state them as settings"
    return [f"warning: the area's {some_of(unused)} are not used; {remedy}"] if unused else []


def reaches_km(scenario: Scenario, area: Area | None) -> dict[str, float]:
    """The neighbourhood distance of each of the CLASSES, under the scenario's rule.

    The short distances by height and siting go with the clutter loss, which only `median` has.
    """
    if scenario.neighbourhood_km:
        return dict.fromkeys(CLASSES, scenario.neighbourhood_km)
    by_class = {name: _distance_km(area, keys, EVERYWHERE_KM) for name, keys in CLASSES.items()}
    if scenario.rule == "median" or min(by_class.values()) == EVERYWHERE_KM:
        return by_class
    category_a = _distance_km(area, ("catA",), PERCENTILE_CATEGORY_A_KM)
    return {name: category_a if name.startswith("A") else by_class["B"] for name in CLASSES}


def out_of_band_reaches_km(scenario: Scenario, area: Area | None) -> dict[str, float]:
    """The neighbourhood distance of each category out of band.

    If the area gives none, that in band is used.
    """
    in_band = reaches_km(scenario, area)
    return {
        f"{name} out of band": scenario.neighbourhood_km
        or _distance_km(area, (f"cat{name}OOB",), max(km for kind, km in in_band.items() if kind[0] == name))
        for name in "BA"
    }


def _distance_km(area: Area | None, keys: tuple[str, ...], absent_km: float) -> float:
    """The first of these neighbourhood distances that the area gives."""
    for name in (key + attributes.DISTANCE for key in keys):
        if area and (km := area.number(name)) is not None:
            if km < 0:
                raise InputError(f"{area.path}: the area's {name} is negative")
            return km
    return absent_km
