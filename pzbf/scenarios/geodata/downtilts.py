"""The downtilts of a site file, which only sectors and vendors' patterns use."""

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import InputError
from pzbf.formats.sites import SiteList
from pzbf.scenarios.geodata.notes import Notes
from pzbf.scenarios.scenario import Scenario
from pzbf.world.patterns import DevicePatterns


def downtilts_deg(
    sites: SiteList, scenario: Scenario, notes: Notes, patterns: DevicePatterns | None = None
) -> Array:
    """[N] NaN where `downtilt_deg` serves."""
    given = sites.column("downtilt_deg")
    if scenario.element != "sector" and patterns:
        given = np.where(patterns.of_device >= 0, given, 0)  # the others' are of no account
    elif scenario.element != "sector":
        if not np.isnan(given).all():
            notes.add(
                f"{scenario.sites}: its downtilts are not used; only element: sector and patterns use them"
            )
        return np.full(len(given), np.nan)
    if np.isinf(given).any():
        place = sites.sites[int(np.isinf(given).argmax())].place
        raise InputError(f"{sites.path}, {place}: the downtilt must be a number of degrees, from -90 to 90")
    if 0 < (lacking := int(np.isnan(given).sum())) < len(given):
        notes.add(f"{scenario.sites}: downtilt_deg serves for the {lacking:,} sites that give no downtilt")
    return given
