"""Expand `area_name: all` into a sweep over every area of the file."""

from dataclasses import replace

from pzbf.core.errors import InputError
from pzbf.formats.search_folders import located
from pzbf.scenarios.area_years import file_for_case
from pzbf.scenarios.experiment import Case, Experiment, is_all
from pzbf.scenarios.geographies import Geographies
from pzbf.scenarios.scenario import has_rule


def with_every_area(experiment: Experiment, geographies: Geographies) -> Experiment:
    """The experiment, with the areas' own names in its sweeps."""
    try:
        cases = [_expanded(case, experiment, geographies) for case in experiment.cases]
    except InputError as error:
        raise InputError(f"{experiment.source}: {error}" if experiment.source else str(error)) from error
    return replace(experiment, cases=cases)


def _expanded(case: Case, experiment: Experiment, geographies: Geographies) -> Case:
    asked = case.values("area_name")
    files = case.values("area")
    if not any(map(is_all, asked)) or not all(files):
        return case
    if len(files) > 1:
        raise InputError("area_name: all takes one area file; give each file a case of its own")
    path = located(experiment.folder, file_for_case(case, experiment.folder))
    file = geographies.area_file(path, has_rule(next(case.setups())))
    if any(map(is_all, file.names)):  # the file has an area of that very name
        return case
    if "" in file.names and len(file.names) > 1:
        geographies.notes.add(f"{files[0]}: warning: area_name: all leaves out the shapes that have no name")
    every = [name or None for name in file.names if name or len(file.names) == 1]
    names = list(dict.fromkeys(each for name in asked for each in (every if is_all(name) else [name])))
    fixed = {name: value for name, value in case.fixed.items() if name != "area_name"}
    return replace(case, fixed=fixed, sweep=case.sweep | {"area_name": names})
