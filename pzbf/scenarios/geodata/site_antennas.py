"""The antennas of a site list's devices: their pattern files and downtilts, and the notes on them."""

import math
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import InputError
from pzbf.core.wording import some_of
from pzbf.formats.msi import SUFFIXES, PatternFile, read_msi
from pzbf.formats.search_folders import candidates, located
from pzbf.formats.sites import SiteList
from pzbf.problems.registry import PROBLEMS
from pzbf.scenarios.geodata.notes import Notes
from pzbf.scenarios.scenario import DEFAULTS, Scenario
from pzbf.settings.area_rule import LIST_SCHEMES
from pzbf.world.patterns import DevicePatterns, Pattern

MOST_FILES = 2000
OTHER_BAND = 1.2  # a file whose frequency is off by this factor gets a warning
# A file also gets a warning if it is QUIET_DB under its peak at all angles within NEAR_DEG of 0.
NEAR_DEG, QUIET_DB = 45, 3


def read_patterns(
    sites: SiteList, scenario: Scenario, folder: Path, notes: Notes
) -> tuple[DevicePatterns | None, Array]:
    """The patterns of a list's N devices, if any has one; and [N] their gains in dBi, or NaN."""
    paths, of_device = _paths(sites, scenario, folder, notes)
    files = [read_msi(path) for path in paths]
    gain_dbi = np.array([*(file.gain_dbi for file in files), math.nan])[of_device]
    if not files:
        return None, gain_dbi
    if other := [path.name for path, file in zip(paths, files, strict=True) if _other_band(file, scenario)]:
        notes.add(
            f"warning: these patterns are not for frequency_mhz {scenario.frequency_mhz:g}: {some_of(other)}"
        )
    if turned := [path.name for path, file in zip(paths, files, strict=True) if _peaks_elsewhere(file)]:
        notes.add(
            "warning: these patterns peak far from 0 degrees, which pzbf takes for the boresight and the "
            f"horizon; if they count from elsewhere, the radar is not protected: {some_of(turned)}"
        )
    if unaimed := np.count_nonzero((of_device >= 0) & np.isnan(sites.column("azimuth_deg"))):
        notes.add(
            f"{scenario.sites}: {unaimed:,} devices with a pattern are omnidirectional or give no azimuth, "
            "so each gets its pattern's highest gain in every direction"
        )
    patterns = [Pattern(file.horizontal.tolist(), file.vertical.tolist()) for file in files]
    return DevicePatterns(patterns, of_device), gain_dbi


def _other_band(file: PatternFile, scenario: Scenario) -> bool:
    ratio = file.frequency_mhz / scenario.frequency_mhz
    return ratio > OTHER_BAND or 0 < ratio < 1 / OTHER_BAND


def _peaks_elsewhere(file: PatternFile) -> bool:
    """Whether either cut has a low gain at all angles near 0, as when its angles start at the zenith."""
    return any(
        loss_db[np.abs((angle + 180) % 360 - 180) <= NEAR_DEG].min() > QUIET_DB
        for angle, loss_db in (file.horizontal, file.vertical)
    )


def _paths(sites: SiteList, scenario: Scenario, folder: Path, notes: Notes) -> tuple[list[Path], Array]:
    """The distinct files, in the order of their first use; and [N] each device's, or -1."""
    usual = located(folder, scenario.antenna_pattern) if scenario.antenna_pattern else None
    by_name: dict[str, Path | None] = {"": usual}
    numbers: dict[Path, int] = {}
    of_device, no_files = np.full(len(sites.sites), -1), []
    for device, site in enumerate(sites.sites):
        if site.pattern not in by_name:
            if len(by_name) > MOST_FILES:
                raise InputError(f"{sites.path} names more than the limit of {MOST_FILES:,} patterns")
            by_name[site.pattern] = _find(site.pattern, sites.path.parent, folder)
            if not by_name[site.pattern] and _names_a_file(site.pattern):
                raise InputError(
                    f"{sites.path}, {site.place}: the pattern file {site.pattern!r} is not beside the site "
                    "list, beside the scenario or in the working folder. To do without the column, set "
                    "site_columns to {pattern: unused}"
                )
            no_files += [] if by_name[site.pattern] else [site.pattern]
        if path := by_name[site.pattern]:
            of_device[device] = numbers.setdefault(path, len(numbers))
    if no_files:
        notes.add(
            f"{scenario.sites}: warning: these patterns name no file, so their devices keep the standard's "
            f"formula: {some_of(no_files)}"
        )
    return list(numbers), of_device


def _names_a_file(name: str) -> bool:
    """Whether a cell of the column `pattern` names a file. It may also hold a mere word, such as omni."""
    return PureWindowsPath(name).suffix.lower() in SUFFIXES


def _find(name: str, beside: Path, folder: Path) -> Path | None:
    """The pattern file called `name`, looked for beside the site list first. The suffix may be left out."""
    for whole in (name, f"{name}.msi", f"{name}.MSI"):
        try:
            for path in candidates(beside, whole)[:1] + candidates(folder, whole):
                if path.is_file():
                    return path
        except (OSError, ValueError, RuntimeError):  # no file can have such a name
            continue
    return None


def note_patterns(given: dict[str, Any], notes: Notes) -> None:
    """Tell the user how vendors' patterns are used in a setup whose settings are `given`."""
    problem = PROBLEMS[given.get("problem", DEFAULTS["problem"])]
    if problem.has_beams and given.get("scheme") not in LIST_SCHEMES:
        notes.add(
            "note: pattern files count only in move lists; where pzbf designs beams, it uses its arrays"
        )
        return
    notes.add(
        "note: vendors' patterns take the place of the standard's antenna formula, so no list here is the "
        "standard's own. MSI files do not say which way their angles run, so each direction gets the higher "
        "gain of the two readings, which protects the radar"
    )


def downtilts_deg(
    sites: SiteList, scenario: Scenario, notes: Notes, patterns: DevicePatterns | None = None
) -> Array:
    """[N] each site's own downtilt in degrees, or NaN where the setting `downtilt_deg` applies."""
    given = sites.column("downtilt_deg")
    if scenario.element != "sector" and patterns:
        given = np.where(patterns.of_device >= 0, given, 0)  # only devices with a pattern use their tilt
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
