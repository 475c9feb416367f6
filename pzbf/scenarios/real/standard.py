"""Warnings for a study under a rule that rests on a default of pzbf's, where the standard has its own."""

from typing import Any

from pzbf.scenarios.real.notes import Notes
from pzbf.scenarios.scenario import DEFAULTS
from pzbf.settings.propagation import FROM_MAPS
from pzbf.world.survey import Survey

STANDARD_RADAR = "the standard's radar has a limit of -144 dBm, a height of 50 m and a beam of 3 degrees"


def warn_of_defaults(given: dict[str, Any], survey: Survey, notes: Notes) -> None:
    """`given` are the settings that the user stated."""
    stated = {name for name, value in given.items() if value is not None} | survey.defaults.keys()
    if (unstated := [name for name in FROM_MAPS if name not in stated]) and "itu_maps" not in stated:
        values = " and ".join(f"{name} {DEFAULTS[name]:g}" for name in unstated)
        notes.add(
            f"warning: every path has {values}, so the result is not the standard's, and can be 10 dB or "
            "more over its limit. Set itu_maps to a folder with ITU's TropoClim.txt and n050.txt; or, to "
            f"keep one value for all paths, set {' and '.join(unstated)} yourself."
        )
    if not stated & {"threshold_dbm", "pu_thresholds_dbm"}:
        notes.of_area(
            survey.name,
            "warning: no limit is given for ",
            f", so pzbf's default of {DEFAULTS['threshold_dbm']:g} dBm is used; {STANDARD_RADAR}. "
            "Set threshold_dbm.",
        )
    if "radar_beamwidth_deg" not in stated:
        notes.of_area(
            survey.name,
            "warning: no beamwidth is given for ",
            f", so the radar is isotropic; {STANDARD_RADAR}. Set radar_beamwidth_deg.",
        )
