"""The files that a stored result was made from, so that no command writes over them.

A result holds no absolute path, as it may be passed on. A note in the work folder beside it does.
"""

import json
from contextlib import suppress
from pathlib import Path, PureWindowsPath
from typing import Any

from pzbf.core.atomic import replacing
from pzbf.core.overwrite import same_file
from pzbf.formats.search_folders import located
from pzbf.scenarios.experiment import Case, Experiment
from pzbf.scenarios.input_files import input_paths, named_files, role_in
from pzbf.store.journal import WORK_FOLDER


def _note(result: Path) -> Path:
    return result.parent / WORK_FOLDER / f"{result.stem}.inputs"


def note_inputs(result: Path, experiment: Experiment) -> None:
    if named_files(experiment.cases):
        paths = {str(path.absolute()): role for path, role in input_paths(experiment).items()}
        with replacing(_note(result)) as file:
            file.write(json.dumps({"result": str(result.absolute()), "inputs": paths}).encode())


def _read_note(note: Path) -> tuple[Path | None, dict[Path, str]]:
    """Where the result was written, and its inputs then."""
    with suppress(OSError, ValueError, TypeError, KeyError, AttributeError):
        noted = json.loads(note.read_bytes())
        return Path(noted["result"]), {Path(path): role for path, role in noted["inputs"].items()}
    return None, {}


def read_by_result(target: Path, result: Path, experiment: dict[str, Any]) -> str | None:
    """What `target` is to this result, or to another in its folder. `experiment` is from its metadata."""
    if same_file(target, result):
        return "an input of this command"
    for note in sorted(_note(result).parent.glob("*.inputs")):
        other = result.with_name(f"{note.stem}.parquet")
        if other.exists() and (reader := role_in(target, _read_note(note)[1], other)):
            return reader
    named = named_files(Case("", case["scenario"], case["sweep"]) for case in experiment["cases"])
    named |= {experiment.get("config", "") + suffix: "scenario" for suffix in (".yaml", ".yml")}
    folders = result.absolute().parents[:2]
    paths = {located(folder, name): role for name, role in named.items() for folder in folders}
    written_at, noted = _read_note(_note(result))
    if not (written_at and same_file(written_at, result) and all(map(Path.exists, noted))):
        # The result or its files have been moved, or it is older than such notes. Its names must do.
        paths |= {path: role for name, role in named.items() for path in _ending_in(name, target)}
    return role_in(target, paths, result)


def _ending_in(name: str, target: Path) -> list[Path]:
    """The paths that `name` would stand for in a scenario in any folder above `target`."""
    tail = [part for part in PureWindowsPath(name).parts if part not in ("..", PureWindowsPath(name).anchor)]
    folders = (*target.absolute().parents, *target.resolve().parents)
    return [folder.joinpath(*tail) for folder in folders] if tail else []
