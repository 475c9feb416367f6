"""The type of a problem."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, Generic, NamedTuple, Protocol, TypeVar

from pzbf.core import limits
from pzbf.core.arrays import Array
from pzbf.core.errors import shown
from pzbf.core.plugin import Plugin
from pzbf.formats.search_folders import Folder
from pzbf.problems.outcome import Outcome
from pzbf.protection.protection import Protection, expected_rays
from pzbf.settings.area_rule import LIST_SCHEMES
from pzbf.settings.codebook_panels import CODEBOOK
from pzbf.settings.common import Settings
from pzbf.settings.declare import Group
from pzbf.settings.own import own_settings
from pzbf.solvers.find_plugin import load_plugin
from pzbf.solvers.schemes import CODEBOOK_SCHEME, SCHEMES, Scheme, needs_every_channel, own_scheme
from pzbf.world.channels import Draw
from pzbf.world.geography import Geography
from pzbf.world.world import World

Plan = TypeVar("Plan")  # what is decided once for a point, before any reported draw; it must pickle


def built_in_scheme(settings: Settings) -> Scheme | None:
    """None for a user's own. Under a rule, a list's scheme is that list and then `blind`."""
    if settings.scheme == CODEBOOK:
        return CODEBOOK_SCHEME
    return SCHEMES.get("blind" if settings.rule and settings.scheme in LIST_SCHEMES else settings.scheme)


def scheme_for(settings: Settings, plugin: Plugin | None = None) -> Scheme:
    """A user's own is made from its `plugin`; or, for a stored row, found again by its name."""
    return built_in_scheme(settings) or own_scheme(
        plugin or load_plugin(settings.scheme), own_settings(vars(settings))
    )


class Inputs(Protocol):
    """What a problem read for a point. It travels to the workers, which need not see the files."""

    @property
    def digest(self) -> str:
        """Changes whenever the content does."""


class Size(NamedTuple):
    """Counts that decide how much memory a point needs."""

    transmitters: int
    links: int
    widest: int  # the most links on one transmitter
    cells: int
    points: int

    @classmethod
    def of(cls, settings: Settings, geography: Geography | None) -> "Size":
        sites, links, cells = settings.transmitters, settings.receivers, settings.candidate_cells
        widest = -(-links // sites)
        if geography:
            sites, links, cells = len(geography.links), int(geography.links.sum()), len(geography.cell_km)
            widest = int(geography.links.max(initial=0))
        if geography and geography.area_study:
            from pzbf.protection.area.neighbours import checked_size  # late, as it brings SciPy

            return cls(sites, links, widest, cells, checked_size(settings, geography))
        return cls(sites, links, widest, cells, cells * (4 if settings.protect == "cells" else 1))


def check_beams_size(settings: Settings, size: Size) -> None:
    """Refuse a network that one solver cannot hold."""
    rays = expected_rays(settings)
    limits.check_beam_memory(
        size.transmitters, size.links, settings.antennas, size.points, size.widest, rays=rays
    )
    scheme = built_in_scheme(settings)
    whole = limits.holds_every_channel(size.transmitters, size.links, settings.antennas, size.widest)
    if not whole and not (scheme and scheme.any_size):
        raise needs_every_channel(f"the scheme {shown(settings.scheme)}", size.transmitters)


class Problem(ABC, Generic[Plan]):
    """Turns a world into outcomes. The class describes the problem, and an object of it serves one point."""

    settings: ClassVar[type[Group] | None] = None  # those that only this problem reads
    defaults: ClassVar[dict[str, Any]] = {}  # for shared settings that are left out or unset
    outcome: ClassVar[type[Outcome]] = Outcome  # the columns of one draw
    totals: ClassVar[type | None] = None  # the columns that sum up a point's draws
    headline: ClassVar[str] = "sum_rate"  # the column that is drawn if the scenario names none
    has_beams: ClassVar[bool] = True  # a row is one set of beams, which `pzbf verify` can simulate
    steers: ClassVar[bool] = True  # its results rest on beams
    slow: ClassVar[bool] = False  # its points start first, so that no core idles at the end
    takes_rule: ClassVar[bool] = False  # it can protect a real area, under the setting `rule`
    takes_grants: ClassVar[bool] = False  # it can run under `coordination: grants`
    takes_objective: ClassVar[bool] = False  # its beams can follow the settings `objective` and `weights`
    lists_every_site: ClassVar[bool] = False  # under a rule, its rows speak of every site of the file

    def __init__(self, world: World, scheme: Scheme, inputs: Any = None) -> None:
        self.world, self.protection, self.scheme, self.inputs = world, Protection(world), scheme, inputs

    @classmethod
    def shares_plan(cls, settings: Settings) -> bool:
        """Whether the plan takes time, so that one worker makes it for all the draws."""
        return True

    @classmethod
    def read_inputs(cls, settings: Settings, geography: Geography | None, folder: Folder) -> Inputs | None:
        """Read and check the files that the problem's own settings name, before any point runs."""
        return None

    @classmethod
    def check(cls, settings: Settings) -> None:
        """Refuse settings that this problem cannot take."""

    @classmethod
    def check_size(cls, settings: Settings, geography: Geography | None) -> None:
        """Refuse a point that is too large, before anything is allocated for it."""
        check_beams_size(settings, Size.of(settings, geography))

    @abstractmethod
    def plan(self) -> Plan:
        """A function of the long-term settings and of design draws alone."""

    def plan_again(self, zone: Array) -> Plan:
        """The plan behind a stored row whose zone was this mask, [C]."""
        return self.plan()

    @abstractmethod
    def solve(self, draw: Draw, plan: Plan) -> Outcome:
        """The outcome of one draw. Its `seconds` leave out the plan."""

    @classmethod
    def total(cls, outcomes: Iterable[Mapping[str, Any]]) -> Any:
        """The `totals` of a point, from the stored outcomes of all its draws."""
        raise NotImplementedError(f"{cls.__name__} declares totals, but does not compute them")
