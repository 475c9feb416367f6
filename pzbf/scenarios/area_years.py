"""Each rule goes with the area files of its own years.

NTIA shortened the neighbourhood distances in 2024, when the rule `median` brought in the clutter loss. Under
`percentile` those distances leave out devices that matter; under `median` the older ones move too many.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pzbf.formats.archive import file_sha256
from pzbf.formats.areas import AreaFile
from pzbf.formats.attributes import DISTANCE
from pzbf.formats.search_folders import located
from pzbf.scenarios.experiment import Case
from pzbf.scenarios.geodata.area_data import PERCENTILE_CATEGORY_A_KM
from pzbf.scenarios.geodata.notes import Notes
from pzbf.scenarios.scenario import has_rule
from pzbf.world.area_study import AreaStudy

MEDIAN, PERCENTILE = "median", "percentile"
YEARS = {MEDIAN: "2024", PERCENTILE: "2020 and 2021"}


@dataclass(frozen=True)
class Edition:
    """One of NTIA's files of protection areas."""

    rule: str
    counterpart: str | None  # the name of the file with the same kind of areas, for the other rule
    sha256: str


# By the names that `pzbf fetch` gives them: the coastal, the portal and the ground-based areas.
EDITIONS = {
    "E-DPAs.kml": Edition(
        MEDIAN, "E-DPAs-1.0.8.kml", "770b4221de5d6fc2d6c63a52a49af5c556570f19167215256464db8798563f82"
    ),
    "P-DPAs-2.0.6.kml": Edition(
        MEDIAN, "P-DPAs.kml", "53b0e8abd6d8b404c3ef0f93bb6fb032597c3ae8ee111f6a2d316c0a27ceccce"
    ),
    "GB-DPAs.kml": Edition(MEDIAN, None, "f8e1f8ca42853af1beaf053e55b3c5c4b3b6e4fb18b6055a3b4441be3da1a4f7"),
    "E-DPAs-1.0.8.kml": Edition(
        PERCENTILE, "E-DPAs.kml", "be7e30310be82c136be093a7fd7148e610ed4cb6a3a832e4fd09f9c305a8eb86"
    ),
    "P-DPAs.kml": Edition(
        PERCENTILE, "P-DPAs-2.0.6.kml", "15cec69d89a0b07f68e969aecb90735c6d41b13d68d4d624cbaed904e5feee78"
    ),
}

ReadAreas = Callable[[Path, bool], AreaFile]


def plain_area_name(name: str) -> str:
    """NTIA writes Long Beach in one year and LongBeach in another."""
    return re.sub("[^a-z0-9]", "", name.casefold())


def is_published(path: Path) -> bool:
    """Whether this is one of the EDITIONS, under its own name and with no edit."""
    return path.name in EDITIONS and path.is_file() and file_sha256(path).hex() == EDITIONS[path.name].sha256


def _rule(given: Mapping[str, Any]) -> str:
    """The rule of settings that have one. A problem that implies a rule implies `median`."""
    return given.get("rule") or MEDIAN


def file_for_rule(given: Mapping[str, Any], folder: Path) -> str:
    """The setting `area`; or, if that is NTIA's file for the other rule, the counterpart beside it.

    A file that the user has edited or renamed is never exchanged.
    """
    path = located(folder, typed := given["area"])
    edition = EDITIONS.get(path.name)
    if not edition or not edition.counterpart or not has_rule(given) or edition.rule == _rule(given):
        return typed
    if not is_published(path) or not is_published(path.with_name(edition.counterpart)):
        return typed
    return typed.removesuffix(path.name) + edition.counterpart


def file_for_case(case: Case, folder: Path) -> str:
    """The file whose areas `area_name: all` stands for. In a sweep over both rules it is the one named."""
    first = next(case.setups())
    files = {file_for_rule(first | {"rule": rule}, folder) for rule in case.values("rule")}
    return files.pop() if len(files) == 1 else first["area"]


def with_area_for_rule(given: dict[str, Any], folder: Path, read: ReadAreas, notes: Notes) -> dict[str, Any]:
    """A setup's settings, with `file_for_rule` as the area file if that holds the area."""
    if not given.get("area") or (file := file_for_rule(given, folder)) == given["area"]:
        return given
    names = {plain_area_name(name): name for name in read(located(folder, file), True).names}
    if not (name := names.get(plain_area_name(given.get("area_name") or ""))):
        return given
    rule = _rule(given)
    notes.add(
        f"rule: {rule} takes NTIA's areas of {YEARS[rule]}, so {file} is read in place of {given['area']}"
    )
    return given | {"area": file, "area_name": name}


def rule_of_distances(attributes: Mapping[str, str]) -> str | None:
    """The rule that an area's distances were published for; None if they are not laid out as NTIA's are.

    Since 2024 Category A has distances for indoors and outdoors. Before, it had one, which was nearly
    always 150 km, beside those for emissions out of band.
    """
    classes = {name.removesuffix(DISTANCE) for name in attributes if name.endswith(DISTANCE)}
    if "catA" not in classes:
        return MEDIAN if any(name.endswith("_") for name in classes) else None
    if any(name.endswith("_") for name in classes):
        return None
    is_usual = re.fullmatch(rf"{PERCENTILE_CATEGORY_A_KM:g}(\.0*)?", attributes["catA" + DISTANCE])
    return PERCENTILE if is_usual or classes & {"catAOOB", "catBOOB"} else None


def warn_of_mixed_years(given: Mapping[str, Any], study: AreaStudy, notes: Notes) -> None:
    rule, published_for = _rule(given), rule_of_distances(study.attributes)
    if not published_for or published_for == rule or given.get("neighbourhood_km"):
        return
    effect = {
        PERCENTILE: "Devices that matter are left out, so the radar can get 20 dB or more over its limit",
        MEDIAN: "Several times too many devices can be moved",
    }
    files = ", ".join(name for name, edition in EDITIONS.items() if edition.rule == rule)
    notes.of_area(
        study.name,
        f"{given['area']}: warning: the neighbourhood distances of ",
        f" are of the kind in NTIA's files of {YEARS[published_for]}, which go with rule: "
        f"{published_for}; but rule: {rule} needs those of {YEARS[rule]}. {effect[rule]}. Set rule: "
        f"{published_for}; or take the area from one of {files}, which 'pzbf fetch CONFIG' gets; "
        "or, if they lack it, set neighbourhood_km.",
    )
