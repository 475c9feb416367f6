"""Tell the user where a default stands in for a site's height, power or channel."""

import numpy as np

from pzbf.core.wording import some_of
from pzbf.formats.frequencies import Channel
from pzbf.formats.sites import SiteList
from pzbf.formats.sites.site import CATEGORY_CAP_DBM
from pzbf.scenarios.geodata.notes import Notes
from pzbf.scenarios.scenario import Scenario


def note_defaults(sites: SiteList, scenario: Scenario, channel: Channel | None, notes: Notes) -> None:
    """One line for the file. It is a warning if the values may stand in a column that was not understood."""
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
    """This follows `SiteList.eirp_dbm`."""
    powerless = np.array([not site.states_power for site in sites.sites])
    category = sites.column("category")
    capped = powerless & (bool(scenario.rule) | (sites.registered & (category != "")))
    counts = {
        f"an EIRP of {CATEGORY_CAP_DBM['B']:g} dBm": capped & (category != "A"),
        f"Category A's EIRP of {CATEGORY_CAP_DBM['A']:g} dBm": capped & (category == "A"),
        f"a power of {scenario.budget_dbm:g} dBm, from budget_dbm,": powerless & ~capped,
    }
    return [f"{words} for {marked.sum():,}" for words, marked in counts.items() if marked.any()]
