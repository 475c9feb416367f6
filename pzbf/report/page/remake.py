"""The command that makes a result again, worked out from the result alone."""

import json
import shlex
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from pzbf.core.errors import InputError
from pzbf.core.wording import brief
from pzbf.formats.search_folders import PACKAGED
from pzbf.scenarios.config import load_experiments
from pzbf.scenarios.sections import WORDS
from pzbf.scenarios.values import overrides


class Remake(NamedTuple):
    command: str
    file_name: str = ""  # of the scenario that the command needs, unless that is a packaged one
    scenario: str = ""
    changes: tuple[str, ...] = ()  # from the packaged one


def argument(path: str) -> str:
    """A path that no command takes for an option."""
    return f"./{path}" if path.startswith("-") else path


def remake(experiment: dict[str, Any], results: Path) -> Remake:
    """A packaged scenario, with any --set, if that gives the same cases; else one written out whole."""
    out = [] if results == Path("results") else ["--out", argument(str(results))]
    if (assignments := _as_packaged(experiment)) is not None:
        sets = [word for assignment in assignments for word in ("--set", assignment)]
        return Remake(
            shlex.join(["pzbf", "run", experiment["config"], *sets, *out]), changes=tuple(assignments)
        )
    name, shared = f"remake-{experiment['name']}.yaml", _shared(experiment["cases"])
    cases = [
        {key: case[key] for key in ("label", "panel") if case.get(key)}
        | {key: value for key, value in case["scenario"].items() if key not in shared}
        | ({"sweep": case["sweep"]} if case["sweep"] else {})
        for case in experiment["cases"]
    ]
    body = {key: experiment.get(key) for key in WORDS} | {
        "scenario": shared,
        "cases": cases,
        "plot": experiment["plot"],
    }
    tree = {"experiments": {experiment["name"]: {key: part for key, part in body.items() if part}}}
    text = yaml.safe_dump(
        json.loads(json.dumps(tree)), sort_keys=False, allow_unicode=True, default_flow_style=None
    )
    return Remake(shlex.join(["pzbf", "run", name, *out]), name, text)


def _shared(cases: list[dict[str, Any]]) -> dict[str, Any]:
    """The settings that every case fixes at one value."""
    first = cases[0]["scenario"].items()
    return {
        k: v for k, v in first if all(k in case["scenario"] and case["scenario"][k] == v for case in cases)
    }


def _but_words(experiment: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in experiment.items() if key not in WORDS}


def _as_packaged(experiment: dict[str, Any]) -> list[str] | None:
    """The --set values that turn the packaged scenario of its name into `experiment`, if there are such."""
    path = {file.stem: file for file in PACKAGED.glob("*.yaml")}.get(experiment["config"])

    def loaded(assignments: list[str]) -> dict[str, Any] | None:
        found = [each.as_json() for each in load_experiments(path, overrides(assignments))] if path else []
        return next(
            (json.loads(json.dumps(each)) for each in found if each["name"] == experiment["name"]), None
        )

    with suppress(InputError):
        if packaged := loaded([]):
            before = _shared(packaged["cases"])
            changed = [(k, v) for k, v in _shared(experiment["cases"]).items() if before.get(k, ()) != v]
            assignments = [f"{key}={brief(value)}" for key, value in changed]
            return assignments if _but_words(loaded(assignments) or {}) == _but_words(experiment) else None
    return None
