"""Tell the user where a default of pzbf's replaces a value of the standard, the area or a site."""

from typing import Any

import numpy as np

from pzbf.core.wording import some_of
from pzbf.formats.areas import Area
from pzbf.formats.attributes import SETTINGS
from pzbf.formats.frequencies import Channel
from pzbf.formats.sites import SiteList
from pzbf.formats.sites.site import CATEGORY_CAP_DBM
from pzbf.scenarios.area_years import warn_of_mixed_years
from pzbf.scenarios.geodata.notes import Notes
from pzbf.scenarios.geodata.site_antennas import note_patterns
from pzbf.scenarios.scenario import DEFAULTS, Scenario
from pzbf.settings.radar_paths import FROM_MAPS
from pzbf.world.area_study import AreaStudy

STANDARD_RADAR = "the standard's radar has a limit of -144 dBm, a height of 50 m and a beam of 3 degrees"


def warn_of_defaults(given: dict[str, Any], study: AreaStudy, notes: Notes) -> None:
    """Warn where a study under a rule rests on a default. `given` are the settings that the user stated."""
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


def note_defaults(sites: SiteList, scenario: Scenario, channel: Channel | None, notes: Notes) -> None:
    """Say in one line how many sites get a default height, power or channel.

    The line is a warning if those values may be in a column that pzbf did not understand.
    """
    served = [*_heights(sites, scenario), *_powers(sites, scenario)]
    doubted = bool(served and sites.unused)
    if channel and (count := sum(not site.states_channel for site in sites.sites)):
        served.append(f"the channel {channel[0]:g} to {channel[1]:g} MHz for {count:,}")
    elif scenario.rule and not channel:
        served.append(f"every channel for {len(sites.sites):,}")
    if not served:
        return
    text = f"of {len(sites.sites):,} sites, those that give none get a default: {'; '.join(served)}"
    if doubted:
        text = (
            f"warning: {text}. If one of {some_of(list(sites.unused), 6)} holds these, map it with "
            "site_columns, as in {YOUR_HEADING: height, ANOTHER: eirp_dbw}"
        )
    notes.count(f"defaults of {sites.path}", 1, f"{scenario.sites}: {text}")


def _heights(sites: SiteList, scenario: Scenario) -> list[str]:
    lacking = np.flatnonzero(np.isnan(sites.column("height_m")))
    if not len(lacking):
        return []
    places = list(dict.fromkeys(sites.sites[site].place for site in lacking))
    where = f" ({some_of(places)})" if len(lacking) < len(sites.sites) else ""
    return [f"a height of {scenario.site_height_m:g} m, from site_height_m, for {len(lacking):,}{where}"]


def _powers(sites: SiteList, scenario: Scenario) -> list[str]:
    """Phrases that count the sites that get each default power. They must agree with `SiteList.eirp_dbm`."""
    powerless = np.array([not site.states_power for site in sites.sites])
    category = sites.column("category")
    capped = powerless & (bool(scenario.rule) | (sites.registered & (category != "")))
    counts = {
        f"an EIRP of {CATEGORY_CAP_DBM['B']:g} dBm": capped & (category != "A"),
        f"Category A's EIRP of {CATEGORY_CAP_DBM['A']:g} dBm": capped & (category == "A"),
        f"a power of {scenario.budget_dbm:g} dBm, from budget_dbm,": powerless & ~capped,
    }
    return [f"{words} for {marked.sum():,}" for words, marked in counts.items() if marked.any()]
