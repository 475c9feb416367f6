"""The users' functions that experiments name, and the own settings that those take."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from pzbf.core.errors import InputError, shown, suggestion
from pzbf.core.find_plugin import load_plugin
from pzbf.core.limits import holds_every_channel
from pzbf.core.plugin import ARGUMENTS, Plugin, definition
from pzbf.formats.search_folders import plugin_folder
from pzbf.problems.hiding.inputs import MECHANISMS
from pzbf.problems.problem import Size, built_in_scheme, scheme_for
from pzbf.scenarios.experiment import Experiment
from pzbf.scenarios.scenario import BUILT_IN_SCHEMES, Scenario
from pzbf.settings.network import DOWNLINKS
from pzbf.settings.own import PREFIX, own_settings
from pzbf.solvers.schemes import SCHEMES, check_objective
from pzbf.world.geography import Geography

BUILT_IN = {"scheme": BUILT_IN_SCHEMES, "downlink": DOWNLINKS, "mechanism": MECHANISMS}


class Plugins:
    """Loads each function once."""

    def __init__(self) -> None:
        self._loaded: dict[tuple[str, str, Path], Plugin] = {}

    def load(self, role: str, name: str, folder: Path) -> Plugin:
        if (role, name, folder) not in self._loaded:
            self._loaded[role, name, folder] = load_plugin(name, plugin_folder(folder, name), role, SCHEMES)
        return self._loaded[role, name, folder]

    def of_setup(self, scenario: Scenario, geography: Geography | None, folder: Path) -> dict[str, Plugin]:
        """The plug-ins that a worker calls, by setting. A setup that one cannot serve is refused."""
        plugins = {}
        if not built_in_scheme(scenario):
            plugins["scheme"] = self.load("scheme", scenario.scheme, folder)
            scheme = scheme_for(scenario, plugins["scheme"])
            check_objective(scenario.scheme, scheme, scenario.objective, scenario.weights)
        if scenario.downlink not in DOWNLINKS:
            plugins["downlink"] = self.load("downlink", scenario.downlink, folder)
            size = Size.of(scenario, geography)
            if not holds_every_channel(size.transmitters, size.links, scenario.antennas, size.widest):
                raise InputError(
                    f"a downlink of your own returns every channel, and there is no memory for those of "
                    f"{size.transmitters:,} transmitters and {size.links:,} links; make the network smaller"
                )
        for plugin in plugins.values():
            _check_needs(plugin, own_settings(vars(scenario)))
        return plugins

    def check_taken(self, experiments: list[Experiment]) -> None:
        """Refuse an own setting that reaches no plug-in in any case: it is most likely misspelt."""
        unused: dict[str, tuple[Experiment, list[str]]] = {}
        used = set()
        for experiment in experiments:
            for case in experiment.cases:
                settings = {name: [value] for name, value in case.fixed.items()} | case.sweep
                keywords = own_settings(settings)
                plugins = list(self._named(settings, experiment.folder)) if keywords else []
                for keyword in keywords:
                    if any(plugin.takes(keyword) for plugin in plugins):
                        used.add(keyword)
                    offered = unused.setdefault(keyword, (experiment, []))[1]
                    offered += [PREFIX + each for plugin in plugins for each in plugin.keywords]
        for keyword in sorted(unused.keys() - used):
            experiment, offered = unused[keyword]
            hint = "give your scheme, downlink or mechanism that keyword, or leave the setting out"
            hint = suggestion(PREFIX + keyword, dict.fromkeys(offered)) if offered else hint
            where = f"{experiment.source}: " if experiment.source else ""
            raise InputError(
                f"{where}{PREFIX}{keyword}: no plug-in takes the keyword {shown(keyword)}; {hint}"
            )

    def _named(self, settings: Mapping[str, list[Any]], folder: Path) -> Iterator[Plugin]:
        for role in ARGUMENTS:
            names = (name for name in settings.get(role, ()) if name not in BUILT_IN[role])
            yield from (self.load(role, name, folder) for name in names)


def _check_needs(plugin: Plugin, own: Mapping[str, Any]) -> None:
    given = {*own, *(["objective"] if plugin.role == "scheme" else [])}
    for keyword, needed in plugin.keywords.items():
        if needed and keyword not in given:
            raise InputError(
                f"the {plugin.role} needs a value of {keyword} ({definition(plugin.function)}); "
                f"set {PREFIX}{keyword}, or give the keyword a default"
            )
