"""One setup of an experiment: the shared settings and every problem's own, checked together."""

import sys
from collections.abc import Mapping
from dataclasses import InitVar, dataclass, replace
from functools import lru_cache
from typing import Any

from pzbf.core.digests import digest_json
from pzbf.core.errors import InputError, shown, suggestion
from pzbf.core.objects import NamedObject, named_by_digest, named_function
from pzbf.core.plugin import ARGUMENTS
from pzbf.formats.sites.table import frame_cells
from pzbf.problems.registry import PROBLEMS
from pzbf.settings.area_rule import FROM_AREA, LIST_SCHEMES
from pzbf.settings.codebook_panels import CODEBOOK
from pzbf.settings.common import Settings, implied_defaults
from pzbf.settings.declare import Group, Spec, plain_name
from pzbf.settings.own import is_own, own_name, read_own
from pzbf.settings.radar_paths import SEA_LEVEL
from pzbf.settings.study import GRANTS, SUM_RATE
from pzbf.solvers.schemes import SCHEMES, check_objective
from pzbf.world.path_models import PATH_MODELS

_OWN_GROUPS = list(dict.fromkeys(problem.settings for problem in PROBLEMS.values() if problem.settings))
GROUPS: list[type[Group]] = [*Settings.__bases__, *_OWN_GROUPS]
SETTINGS: dict[str, Spec] = {name: spec for group in GROUPS for name, spec in group.specs().items()}
SETTINGS["problem"] = replace(SETTINGS["problem"], choices=tuple(PROBLEMS))
SETTINGS["propagation"] = replace(SETTINGS["propagation"], choices=tuple(PATH_MODELS))
DEFAULTS: dict[str, Any] = {name: spec.default for name, spec in SETTINGS.items()}
BUILT_IN_SCHEMES = (*SCHEMES, *LIST_SCHEMES, CODEBOOK)


@dataclass(frozen=True, init=False, repr=False)
class _Replaceable:
    """Lets a scenario tell what a caller of `dataclasses.replace` stated from what was only passed on.

    That function passes the caller's changes, and then every other field in order. `_original` comes first
    among those, and is the scenario that is being replaced. It is not listed by `fields` or `asdict`.
    """

    _original: InitVar[Any] = property(lambda self: self)


def _changes(settings: dict[str, Any], original: Any) -> dict[str, Any]:
    """Of the arguments that `dataclasses.replace` passes, those that its caller gave."""
    passed_on = list(settings)[list(settings).index("_original") :]
    return {
        name: value
        for name, value in settings.items()
        if name not in passed_on or value is not getattr(original, name)
    }


class Scenario(Settings, *_OWN_GROUPS, _Replaceable):  # type: ignore[misc]
    """The settings of one setup of an experiment, given by keyword. `pzbf settings` lists them all.

    The settings `scheme`, `downlink` and `mechanism` may be functions of your own, and `sites` may be a
    DataFrame. The value of a setting ``own_NAME`` is passed to each of those functions that has a keyword
    argument NAME.
    """

    __slots__ = ("_stated",)  # the settings that were given; it is no setting, so not among `vars`

    def __init__(self, **settings: Any) -> None:
        if original := settings.get("_original"):
            settings = original.given() | _changes(settings, original)
        given = {}
        for key, value in settings.items():
            name = setting_name(key)
            if value is not None or name not in FROM_AREA or not _names_rule(settings):
                given[name] = read_setting(name, value)
        self.__setstate__(Scenario.from_checked(given).__getstate__())

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_stated": self._stated}

    def __setstate__(self, state: dict[str, Any]) -> None:
        values = DEFAULTS | state
        stated = values.pop("_stated", None)
        if stated is None:  # pickled by a release that did not keep them
            implied = DEFAULTS | _implied(values)
            stated = {name: value for name, value in values.items() if value != implied[name]}
        self.__dict__.update(values)
        object.__setattr__(self, "_stated", stated)

    @classmethod
    def from_checked(cls, given: dict[str, Any]) -> "Scenario":
        """Build from values that `read_setting` has passed, applying the rules that span settings."""
        implied = _implied(given)
        values = DEFAULTS | given | {name: v for name, v in implied.items() if given.get(name) is None}
        if values["pu_thresholds_dbm"]:
            values["threshold_dbm"] = min(values["threshold_dbm"], *values["pu_thresholds_dbm"])
        scenario = object.__new__(cls)
        scenario.__dict__.update(values)
        object.__setattr__(scenario, "_stated", dict(given))
        if scenario.rule and not PROBLEMS[scenario.problem].takes_rule:
            takers = ", ".join(name for name, problem in PROBLEMS.items() if problem.takes_rule)
            raise InputError(f"rule is for the problems {takers}, not for {scenario.problem}")
        if scenario.coordination == GRANTS and not PROBLEMS[scenario.problem].takes_grants:
            cause = "scheme: codebook" if scenario.scheme == CODEBOOK else "coordination: grants"
            raise InputError(f"{cause} is for the problem rate, not for {scenario.problem}")
        _check_objective(scenario)
        PROBLEMS[scenario.problem].check(scenario)
        scenario._check()
        return scenario

    def given(self) -> dict[str, Any]:
        """The settings that were stated, even if at their defaults, as a scenario file would hold them."""
        return dict(self._stated)

    def __repr__(self) -> str:
        return f"Scenario({', '.join(f'{name}={value!r}' for name, value in self.given().items())})"


def _check_objective(scenario: Scenario) -> None:
    """Refuse an objective or weights that the problem, or a built-in scheme, would ignore."""
    if scenario.objective == SUM_RATE and not scenario.weights:
        return
    if not PROBLEMS[scenario.problem].takes_objective:
        asked = "weights are" if scenario.objective == SUM_RATE else f"objective: {scenario.objective} is"
        takers = ", ".join(name for name, problem in PROBLEMS.items() if problem.takes_objective)
        raise InputError(f"{asked} for the problems {takers}, not for {scenario.problem}")
    if scenario.scheme in BUILT_IN_SCHEMES:
        check_objective(scenario.scheme, SCHEMES.get(scenario.scheme), scenario.objective, scenario.weights)


def _names_rule(settings: Mapping[str, Any]) -> bool:
    """`has_rule`, for values that are not checked yet."""
    problem = read_setting("problem", settings.get("problem", DEFAULTS["problem"]))
    return has_rule({"problem": problem, "rule": settings.get("rule")})


def _implied(given: Mapping[str, Any]) -> dict[str, Any]:
    """The defaults that depend on the problem, or on other settings."""
    own = PROBLEMS[given.get("problem", DEFAULTS["problem"])].defaults
    return implied_defaults({**given, "rule": given.get("rule") or own.get("rule")}) | own


def has_rule(given: Mapping[str, Any]) -> bool:
    """Whether these settings protect a real area, by a rule that they name or that their problem implies."""
    return bool(given.get("rule") or _implied(given).get("rule"))


@lru_cache(maxsize=1024)
def setting_name(key: str) -> str:
    """The setting that a typed key names."""
    if own := own_name(key):
        return own
    name = plain_name(key).replace("center", "centre").replace("neighborhood", "neighbourhood")
    if name not in SETTINGS:
        raise InputError(
            f"unknown setting {shown(key)}; {suggestion(name, SETTINGS)} ('pzbf settings' lists them)"
        )
    return name


def is_table(value: Any) -> bool:
    """Whether it is a DataFrame, without the time that importing pandas takes."""
    return "pandas" in sys.modules and isinstance(value, sys.modules["pandas"].DataFrame)


def read_setting(name: str, value: Any) -> Any:
    """Check one setting's value, given as Python or as typed text."""
    if is_own(name):
        return read_own(name, value)
    if name in ARGUMENTS and callable(value):
        return named_function(value)
    if name == "sites" and is_table(value):
        cells = frame_cells(value)
        return named_by_digest("DataFrame", digest_json(cells), cells)
    if isinstance(value, NamedObject):
        return value
    if callable(value):
        raise InputError(f"{name} cannot be a function; only {', '.join(ARGUMENTS)} can")
    result = SETTINGS[name].read(name, value)
    if name == "scheme" and result.lower() in BUILT_IN_SCHEMES:
        return result.lower()
    if name == "terrain" and result and plain_name(result).replace("_", "") == "sealevel":
        return SEA_LEVEL
    if name == "centre" and result is not None:
        if len(result) != 2:
            raise InputError(f"centre must be [latitude, longitude], not {len(result)} numbers")
        if not (abs(result[0]) <= 90 and -180 <= result[1] <= 360):
            raise InputError(
                f"centre {list(result)} is not on the Earth; is it swapped? Write [latitude, longitude]"
            )
    return result
