"""Resolve and check every setup of every experiment, before any is run."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pzbf.core import limits
from pzbf.core.errors import InputError
from pzbf.core.objects import NamedObject
from pzbf.core.overwrite import guard
from pzbf.core.plugin import Plugin
from pzbf.formats.search_folders import Folder
from pzbf.problems.problem import Inputs, Problem, Size, built_in_scheme
from pzbf.problems.registry import PROBLEMS, problem_for
from pzbf.scenarios.area_years import with_area_for_rule
from pzbf.scenarios.doubts import check_channel_unit, note_lost_signs
from pzbf.scenarios.experiment import Experiment
from pzbf.scenarios.experiment_plugins import Plugins
from pzbf.scenarios.fingerprint import code_digest, versions
from pzbf.scenarios.geodata.every_area import with_every_area
from pzbf.scenarios.geodata.notes import Notes
from pzbf.scenarios.geographies import Geographies
from pzbf.scenarios.input_files import notes_on_twins, read_by
from pzbf.scenarios.scenario import DEFAULTS, Scenario
from pzbf.settings.own import is_own, own_settings
from pzbf.world.geography import Geography, ring
from pzbf.world.path_models import path_model
from pzbf.world.world import link_weights


@dataclass(frozen=True, slots=True)
class Setup:
    """One combination of a sweep's values, with all that a worker needs except the terrain's rasters."""

    case: int
    given: dict[str, Any]
    draws: int
    key: str
    geography: Geography | None
    plugins: dict[str, Plugin]  # the user's scheme and downlink, by the settings that name them
    problem: type[Problem[Any]]  # the class that solves this setup
    inputs: Inputs | None  # from the files of the problem's own settings

    @property
    def scenario(self) -> Scenario:
        return Scenario.from_checked(self.given)

    def row_key(self, draw: int) -> str:
        return f"{self.key}-{draw}"

    def row_keys(self) -> Iterator[str]:
        return map(self.row_key, range(self.draws))


class Resolver:
    """Turns experiments into setups. Files and users' schemes are loaded once."""

    def __init__(self) -> None:
        self.geographies = Geographies()
        self._folders: dict[Path, Folder] = {}
        self.plugins = Plugins()

    def expand(self, experiments: list[Experiment]) -> list[Experiment]:
        """The experiments with `area_name: all` replaced by the areas' names, as `resolve` needs them."""
        return [with_every_area(experiment, self.geographies) for experiment in experiments]

    def resolve(self, experiments: list[Experiment]) -> list[list[Setup]]:
        limits.check_rows(sum(case.rows for experiment in experiments for case in experiment.cases))
        return [list(self._setups(experiment)) for experiment in experiments]

    def _setups(self, experiment: Experiment) -> Iterator[Setup]:
        folder = experiment.folder
        guard(read_by(experiment))
        for note in notes_on_twins(experiment):
            self.geographies.notes.add(note)
        for number, case in enumerate(experiment.cases):
            for given in case.setups():
                try:
                    yield self._setup(number, given, folder)
                except InputError as error:
                    swept = ", ".join(f"{name}={given[name]}" for name in case.sweep)
                    where = [str(experiment.source or ""), f"at {swept}" if swept else ""]
                    raise InputError(
                        ": ".join(filter(None, [", ".join(filter(None, where)), str(error)]))
                    ) from error

    def _setup(self, case: int, given: dict[str, Any], folder: Path) -> Setup:
        given = with_area_for_rule(given, folder, self.geographies.area_file, self.geographies.notes)
        scenario = Scenario.from_checked(given)
        check_channel_unit(scenario)
        geography = self.geographies.geography(scenario, folder)
        if geography:
            self.geographies.warn_of_defaults(given, scenario, geography, folder)
        if geography and geography.area_study:
            given = geography.area_study.completed(given, DEFAULTS)
            scenario = Scenario.from_checked(given)
        problem = problem_for(scenario)
        note_lost_signs(scenario, self.geographies.notes)
        _note_surroundings(scenario, self.geographies.notes)
        problem.check_size(scenario, Size.of(scenario, geography))
        if scenario.weights:
            link_weights(scenario, (geography or ring(scenario)).links)
        inputs = problem.read_inputs(scenario, geography, self._folders.setdefault(folder, Folder(folder)))
        plugins = self.plugins.of_setup(scenario, geography, folder)
        # An own setting counts only through the functions that take it, so a baseline is computed once.
        own = own_settings(vars(scenario))
        functions = [(plugin.digest, plugin.taken(own)) for plugin in plugins.values()]
        # A file counts by what was read from it, not by its name; and a draw is the same among any number.
        settings = {name: value for name, value in vars(scenario).items() if not is_own(name)}
        settings |= {"draws": 0, "sites": None, "area": geography and geography.digest}
        settings |= {"terrain": None, "protection_points": None, "itu_maps": None, "antenna_pattern": None}
        extras = [versions().get(name) for name in path_model(scenario).libraries]
        key = hashlib.sha256(
            repr((*settings.values(), functions, inputs and inputs.digest, extras, code_digest())).encode()
        ).hexdigest()[:24]
        names = {name: str(value) for name, value in given.items() if isinstance(value, NamedObject)}
        return Setup(case, given | names, scenario.draws, key, geography, plugins, problem, inputs)


def _note_surroundings(scenario: Scenario, notes: Notes) -> None:
    in_city, scheme = scenario.surroundings == "city", built_in_scheme(scenario)
    if in_city and scenario.scatter_db is not None:
        notes.add("warning: scatter_db is not used, as surroundings: city takes its place")
    nulls = PROBLEMS[scenario.problem].steers and not (scheme and scheme.baseline)
    if nulls and not in_city and scenario.scatter_db is None:
        notes.add("note: reflections fill nulls, and none are modelled; set surroundings: city or scatter_db")
