"""The page's order: packaged experiments by subject, the paper's in its own order; a user's by file."""

import re
from functools import cache

from pzbf.formats.search_folders import PACKAGED
from pzbf.report.page.section import Section
from pzbf.scenarios.config import load_experiments

SUBJECTS = {
    "The paper's figures": tuple(f"fig{number}" for number in range(1, 9)),
    "Past the paper": ("exact-zone", "beyond"),
    "Real arrays and cities": ("field", "city", "radios"),
    "Real places": ("coast", "bay"),
    "Privacy against an attacker": ("privacy",),
    "Examples": ("quick", "own-scheme"),
}


@cache
def _packaged() -> dict[tuple[str, str], str]:
    """The subject of each scenario and experiment, in order."""
    return {
        (config, experiment.name): subject
        for subject, configs in SUBJECTS.items()
        for config in configs
        for experiment in load_experiments(PACKAGED / f"{config}.yaml")
    }


def _natural(name: str) -> str:
    """Sorts run2 before run10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), name.casefold())


def grouped(sections: list[Section], keep_order: bool) -> dict[str, list[Section]]:
    """Sections under their headings. A user's own come first; with `keep_order`, the first named."""
    places = {key: place for place, key in enumerate(_packaged())}

    def order(section: Section) -> tuple[int, str, str]:
        return (
            places.get((section.config, section.name), -1),
            _natural(section.config),
            _natural(section.name),
        )

    groups: dict[str, list[Section]] = {}
    for section in sections if keep_order else sorted(sections, key=order):
        heading = _packaged().get((section.config, section.name), f"From the scenario {section.config}")
        groups.setdefault(heading, []).append(section)
    return groups
