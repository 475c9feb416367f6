"""The files that a scenario reads: where they were found, and keeping them from being overwritten."""

import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from pzbf.core import limits
from pzbf.core.errors import InputError
from pzbf.core.objects import NamedObject
from pzbf.core.overwrite import same_file
from pzbf.core.plugin import ARGUMENTS
from pzbf.formats.search_folders import candidates, module_file
from pzbf.formats.text import decode, read_bytes
from pzbf.scenarios.config import load_experiments
from pzbf.scenarios.experiment import Case, Experiment
from pzbf.scenarios.scenario import SETTINGS
from pzbf.settings.radar_paths import SEA_LEVEL

FILE_SETTINGS = [name for name, spec in SETTINGS.items() if spec.names_file]


def named_files(cases: Iterable[Case]) -> dict[str, str]:
    """Each file or folder that the cases name, as it was typed, with the setting that names it."""
    named = {}
    for case in cases:
        for setting in (*FILE_SETTINGS, *ARGUMENTS):
            for value in filter(None, case.values(setting)):
                if isinstance(value, NamedObject):
                    continue
                if setting in FILE_SETTINGS and value != SEA_LEVEL:
                    named[value] = setting
                elif ":" in value:
                    named[module_file(value)] = setting
    return named


def input_paths(experiment: Experiment) -> dict[Path, str]:
    """The scenario file and the files and folders that it names, each with its role."""
    paths = {experiment.source: "scenario"} if experiment.source else {}
    for name, setting in named_files(experiment.cases).items():
        paths |= dict.fromkeys(found(experiment.folder, name)[:1], setting)
    return paths


def found(folder: Path, name: str) -> list[Path]:
    """The different files that a typed path leads to; the one that is used comes first."""
    first, second = candidates(folder, name)
    return [path for path in ([first] if same_file(first, second) else [first, second]) if path.exists()]


def notes_on_twins(experiment: Experiment) -> list[str]:
    """A line for each name that leads to one file beside the scenario and another in the working folder."""
    return [
        f"warning: {setting}: {paths[0].absolute()} is used, and not {paths[1].absolute()}"
        for name, setting in named_files(experiment.cases).items()
        if len(paths := found(experiment.folder, name)) > 1
    ]


def role_in(target: Path, paths: dict[Path, str], reader: object) -> str | None:
    """What `target` is to the `reader` of `paths`, in words; None if it is nothing to it.

    Tiles in a folder, and sidecars, need no check: no command writes a file with one of their endings.
    """
    role = next((role for path, role in paths.items() if same_file(target, path)), None)
    return role and f"read by {reader} as its {role}"


def read_by(experiment: Experiment) -> Callable[[Path], str | None]:
    return lambda target: role_in(target, input_paths(experiment), experiment.source or experiment.name)


def read_by_scenario_nearby(target: Path) -> str | None:
    """Who reads it, of the scenario files beside it, a folder up, and in or just under the working one."""
    folders = dict.fromkeys([Path.cwd(), *target.resolve().parents[:2]])
    beside = [path for folder in folders for path in folder.glob("*.y*ml")]
    for path in filter(Path.is_file, dict.fromkeys([*beside, *Path.cwd().glob("*/*.y*ml")])):
        with suppress(InputError, OSError), warnings.catch_warnings(action="ignore"):
            text = decode(read_bytes(path, limits.SCENARIO_BYTES), path)
            if target.name in text or target.resolve().name in text:  # parsing every file would be slow
                for experiment in load_experiments(path):
                    if reader := read_by(experiment)(target):
                        return reader
    return None
