"""Warnings for a study that rests on a default of pzbf's, where the standard or the area has its own."""

from typing import Any

from pzbf.formats.areas import Area
from pzbf.formats.attributes import SETTINGS
from pzbf.scenarios.area_years import warn_of_mixed_years
from pzbf.scenarios.geodata.notes import Notes
from pzbf.scenarios.geodata.pattern_files import note_patterns
from pzbf.scenarios.scenario import DEFAULTS
from pzbf.settings.radar_paths import FROM_MAPS
from pzbf.world.area_study import AreaStudy

STANDARD_RADAR = "the standard's radar has a limit of -144 dBm, a height of 50 m and a beam of 3 degrees"


def warn_of_defaults(given: dict[str, Any], study: AreaStudy, notes: Notes) -> None:
    """`given` are the settings that the user stated."""
    warn_of_mixed_years(given, study, notes)
    if study.patterns:
        note_patterns(given, notes)
    stated = {name for name, value in given.items() if value is not None} | study.defaults.keys()
    if (unstated := [name for name in FROM_MAPS if name not in stated]) and "itu_maps" not in stated:
        values = " and ".join(f"{name} {DEFAULTS[name]:g}" for name in unstated)
        notes.add(
            f"warning: every path has {values}, so the result is not the standard's, and can be 10 dB or "
            "more over its limit. Set itu_maps to a folder for ITU's TropoClim.txt and n050.txt, which "
            f"'pzbf fetch CONFIG' gets; or, to keep one value for all paths, "
            f"set {' and '.join(unstated)} yourself."
        )
    if not stated & {"threshold_dbm", "pu_thresholds_dbm"}:
        notes.of_area(
            study.name,
            "warning: no limit is given for ",
            f", so pzbf's default of {DEFAULTS['threshold_dbm']:g} dBm is used; {STANDARD_RADAR}. "
            "Set threshold_dbm.",
        )
    if "radar_beamwidth_deg" not in stated:
        notes.of_area(
            study.name,
            "warning: no beamwidth is given for ",
            f", so the radar is isotropic; {STANDARD_RADAR}. Set radar_beamwidth_deg.",
        )


def warn_of_unused_radar(given: dict[str, Any], area: Area | None, notes: Notes) -> None:
    """With no rule, an area gives only its outline; say so if its limit is then left to a default."""
    limit = area and area.attributes.get(SETTINGS["threshold_dbm"])
    if area and limit and given.get("threshold_dbm") is None and not given.get("pu_thresholds_dbm"):
        default = DEFAULTS["threshold_dbm"]
        after = f", {limit} dBm, counts only under a rule, so the default of {default:g} dBm is used"
        notes.of_area(area.name, "warning: the limit of ", f"{after}. Set threshold_dbm, or a rule.")
