"""The base class of all problems, the size of a setup, and the choice of its beamforming scheme."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, Generic, NamedTuple, Protocol, TypeVar, cast

from pzbf.core import limits
from pzbf.core.arrays import Array
from pzbf.core.errors import shown
from pzbf.core.find_plugin import load_plugin
from pzbf.core.plugin import Plugin
from pzbf.formats.search_folders import Folder
from pzbf.problems.outcome import Outcome
from pzbf.protection.area.neighbours import checked_size
from pzbf.protection.protection import Protection, expected_rays
from pzbf.settings.area_rule import LIST_SCHEMES
from pzbf.settings.codebook_panels import CODEBOOK
from pzbf.settings.common import Settings
from pzbf.settings.declare import Group
from pzbf.settings.own import own_settings
from pzbf.solvers.schemes import CODEBOOK_SCHEME, SCHEMES, Scheme, needs_every_channel, own_scheme
from pzbf.world.channels import Draw
from pzbf.world.geography import Geography
from pzbf.world.world import World

# The type of what a problem decides once for a setup, before it solves any draw. It is sent between workers,
# so it must be picklable.
Plan = TypeVar("Plan")


def built_in_scheme(settings: Settings) -> Scheme | None:
    """The beamforming scheme that the settings name, or None if it is the user's own.

    With a `rule`, the schemes `standard` and `best-list` name a move list. The sites that the list leaves on
    the air then use the scheme `blind`, which controls their power but steers no nulls.
    """
    if settings.scheme == CODEBOOK:
        return CODEBOOK_SCHEME
    return SCHEMES.get("blind" if settings.rule and settings.scheme in LIST_SCHEMES else settings.scheme)


def scheme_for(settings: Settings, plugin: Plugin | None = None) -> Scheme:
    """The scheme that the settings name. A user's own comes from `plugin`, or is imported by its name."""
    return built_in_scheme(settings) or own_scheme(
        plugin or load_plugin(settings.scheme, built_in=SCHEMES), own_settings(vars(settings))
    )


class Inputs(Protocol):
    """What a problem read from files for one setup. It is sent to the workers, which may lack the files."""

    @property
    def digest(self) -> str:
        """A hash of the content, so that stored results are reused only for the same inputs."""


class Size(NamedTuple):
    """The counts that decide how much memory a setup needs."""

    transmitters: int
    links: int
    widest: int  # the most links on one transmitter
    cells: int  # the number of candidate cells for the radar
    points: int  # the number of protection points, as estimated before the run
    has_surface: bool = False  # True if a `rule` protects a polygon, and not only single points.

    @classmethod
    def of(cls, settings: Settings, geography: Geography | None) -> "Size":
        """The size of a setup, with the real sites in `geography` if it has any.

        A study of a protection area that would not fit in memory is refused.
        """
        sites, links, cells = settings.transmitters, settings.receivers, settings.candidate_cells
        widest = -(-links // sites)
        if geography:
            sites, links, cells = len(geography.links), int(geography.links.sum()), len(geography.cell_km)
            widest = int(geography.links.max(initial=0))
        if geography and geography.area_study:
            has_surface = bool(geography.area_study.polygons_km and settings.area_scale)
            return cls(sites, links, widest, cells, checked_size(settings, geography), has_surface)
        return cls(sites, links, widest, cells, cells * (4 if settings.protect == "cells" else 1))


class Problem(ABC, Generic[Plan]):
    """A kind of study: how to plan for a setup, and how to solve each of its draws.

    The class attributes describe the problem to the rest of pzbf. An instance serves one setup, that is, one
    combination of a sweep's values. Its `world` holds the sites and the propagation, its `protection` the
    radar's interference limit, and its `inputs` whatever `read_inputs` returned.
    """

    settings: ClassVar[type[Group] | None] = None  # the settings that only this problem has
    defaults: ClassVar[dict[str, Any]] = {}  # this problem's defaults for settings that all problems share
    outcome: ClassVar[type[Outcome]] = Outcome  # the result columns of one draw
    totals: ClassVar[type | None] = None  # the result columns that sum up all the draws of a setup
    headline: ClassVar[str] = "sum_rate"  # the column that is plotted if the scenario names none
    has_plan: ClassVar[bool] = True  # If true, one worker makes the plan and shares it with the others.
    has_beams: ClassVar[bool] = True  # Each draw gives one set of beams, which `pzbf verify` can simulate.
    steers: ClassVar[bool] = True  # The results depend on beams, so reflections that fill nulls matter.
    slow: ClassVar[bool] = False  # A slow problem's setups start first, so that no core idles at the end.
    takes_rule: ClassVar[bool] = False  # The problem accepts `rule`, to protect a real protection area.
    takes_grants: ClassVar[bool] = False  # The problem accepts `coordination: grants`.
    takes_objective: ClassVar[bool] = False  # The problem accepts the settings `objective` and `weights`.
    lists_every_site: ClassVar[bool] = False  # Results cover every site of the file, even distant ones.

    def __init__(self, world: World, scheme: Scheme, inputs: Any = None) -> None:
        self.world, self.protection, self.scheme, self.inputs = world, Protection(world), scheme, inputs

    @staticmethod
    def read_inputs(settings: Settings, geography: Geography | None, folder: Folder) -> Inputs | None:
        """Read and check the files that this problem's settings name. This happens before any setup runs."""
        return None

    @classmethod
    def check(cls, settings: Settings) -> None:
        """Raise an `InputError` for settings that this problem cannot take."""

    @classmethod
    def check_size(cls, settings: Settings, size: Size) -> None:
        """Refuse a setup that is too large, before any memory is allocated for it.

        This default is for one solver that designs the beams of the whole network together.
        """
        rays, scheme = expected_rays(settings), built_in_scheme(settings)
        limits.check_beam_memory(
            size.transmitters, size.links, settings.antennas, size.points, size.widest, rays=rays
        )
        whole = limits.holds_every_channel(size.transmitters, size.links, settings.antennas, size.widest)
        if not whole and not (scheme and scheme.any_size):
            raise needs_every_channel(f"the scheme {shown(settings.scheme)}", size.transmitters)

    def plan(self) -> Plan:
        """Decide what stays the same in all draws. A problem with no plan keeps this default, which is None.

        A plan may use long-term facts, and random numbers from a stream of its own. It must not see the draws
        that are reported, or the results would be optimistic.
        """
        return cast(Plan, None)

    def plan_again(self, zone: Array) -> Plan:
        """The plan behind a stored result, whose zone was the mask `zone` over the candidate cells."""
        return self.plan()

    @abstractmethod
    def solve(self, draw: Draw, plan: Plan) -> Outcome:
        """Solve one draw. Unless the outcome states its `seconds`, the worker enters this call's time."""

    @classmethod
    def total(cls, outcomes: Iterable[Mapping[str, Any]]) -> Any:
        """Compute the `totals` of a setup from the stored outcomes of all its draws."""
        raise NotImplementedError(f"{cls.__name__} declares totals, but does not compute them")
