"""Fetch what a scenario needs; and, for an area's name, first write that scenario."""

import re
import shlex
from dataclasses import dataclass
from pathlib import Path

import yaml

from pzbf.core.atomic import replacing
from pzbf.core.errors import DownloadError, InputError, shown, suggestion
from pzbf.core.progress import inner_progress
from pzbf.fetch import winnforum
from pzbf.fetch.coverage import crossed_squares
from pzbf.fetch.elevations import Sources
from pzbf.fetch.transfer import Client, Say
from pzbf.formats.areas import AreaFile
from pzbf.formats.itu import CLIMATE_FILE, REFRACTIVITY_FILE, read_itu_map
from pzbf.formats.search_folders import located
from pzbf.formats.sites import read_sites
from pzbf.scenarios import values
from pzbf.scenarios.area_years import (
    EDITIONS,
    MEDIAN,
    YEARS,
    is_published,
    plain_area_name,
    with_area_for_rule,
)
from pzbf.scenarios.config import load_experiments
from pzbf.scenarios.experiment import Case, Experiment, is_all
from pzbf.scenarios.scenario import Scenario
from pzbf.scenarios.setups import Resolver
from pzbf.settings.radar_paths import SEA_LEVEL

DATA, TERRAIN = "data", "terrain"  # the folders beside a scenario that pzbf writes
MAPS = (CLIMATE_FILE, REFRACTIVITY_FILE)


@dataclass(frozen=True)
class FetchOptions:
    terrain: bool = True
    sources: Sources = Sources()
    dry_run: bool = False
    data_url: str | None = None
    assignments: tuple[str, ...] = ()  # as `--set` gives them


def fetch(what: str, folder: Path, options: FetchOptions, say: Say) -> None:
    """Fetch the data for `what`: a scenario file, an area's name, or `all`.

    An area's files go to `folder`.
    """
    sources, overrides = options.sources, values.overrides(list(options.assignments))
    for url in filter(None, (options.data_url, sources.copernicus_url, sources.usgs_url)):
        if not re.match(r"https?://[^/\s]", url):
            raise InputError(f"{shown(url)} is no address; it must begin with https:// or http://")
    path, client = Path(what), Client(say)
    is_file = path.is_file() or path.suffix.lower() in (".yaml", ".yml")
    experiments = load_experiments(path, overrides) if is_file else []
    say("\n".join([winnforum.LICENCE, *(sources.licences() if options.terrain else ()), ""]))
    if is_file:
        needed, further = _public_files(experiments), _counterparts(experiments)
    else:
        needed = [folder / DATA / name for name in (winnforum.COAST, *MAPS, winnforum.devices_of(what))]
        needed = [path for path in needed if not _kept_as_edited(path, say)]
        further = [folder / DATA / name for name in winnforum.area_files()]
    if not _fetch_files(client, needed, further, options):
        say("the elevation tiles follow from those files, so they cannot be listed yet")
        return
    if not is_file:
        path, settings = _scenario_of(what, folder, options, say)
        if options.dry_run and not path.exists():
            experiments = [Experiment(path.stem, [Case("", settings | overrides, {})], source=path)]
        else:
            experiments = load_experiments(_written(path, settings, say), overrides)
    for tiles, squares in _squares_by_folder(experiments).items() if options.terrain else ():
        sources.fetch(client, squares, tiles, options.dry_run)
    if not options.dry_run:
        flags = [word for assignment in options.assignments for word in ("--set", assignment)]
        say(f"\nnext: {shlex.join(['pzbf', 'run', str(path), *flags])}")


def _kept_as_edited(path: Path, say: Say) -> bool:
    """Whether the file differs from the published one, yet can be read: a scenario may rely on the edit."""
    if not path.is_file() or winnforum.item(path, winnforum.URL).is_present():
        return False
    try:
        if path.name in MAPS:
            read_itu_map(path)
        elif path.name in EDITIONS:
            AreaFile.read(path, True)
        else:
            read_sites(path)
    except InputError:
        return False
    say(f"warning: kept {path}, which differs from the published file; delete it to fetch that again")
    return True


def _fetch_files(client: Client, needed: list[Path], further: list[Path], options: FetchOptions) -> bool:
    """Download WInnForum's files. Returns False if a dry run finds that some are missing.

    A mirror may lack the `further` area files. A study can run without them, and warns if it needed one.
    Those that exist are left alone, as they may be the user's own.
    """
    url = options.data_url or winnforum.URL
    items = [winnforum.item(path, url) for path in needed]
    complete = not items or client.fetch(items, "areas, maps and devices", options.dry_run)
    for path in (path for path in further if path not in needed and not path.exists()):
        what = f"areas for rule: {EDITIONS[path.name].rule}, {path.name}"
        try:
            complete &= client.fetch([winnforum.item(path, url)], what, options.dry_run)
        except DownloadError as error:
            client.say(f"warning: going on without the {what}: {error}")
    return complete


def _values(experiment: Experiment, name: str) -> set[str]:
    return {v for case in experiment.cases for v in case.values(name) if v}


def _public_files(experiments: list[Experiment]) -> list[Path]:
    """The missing files that the scenario calls by WInnForum's names. Existing files are never replaced."""
    paths = []
    for each in experiments:
        paths += [located(each.folder, name) for name in _values(each, "sites") | _values(each, "area")]
        folders = [located(each.folder, name) for name in _values(each, "itu_maps")]
        held = {
            folder: {path.name.lower() for path in folder.glob("*")}
            for folder in folders
            if not folder.is_file()
        }
        paths += [folder / name for folder in held for name in MAPS if name.lower() not in held[folder]]
    return sorted({path for path in paths if path.name in winnforum.registry() and not path.exists()})


def _counterparts(experiments: list[Experiment]) -> list[Path]:
    """For each of NTIA's area files that the scenario names, the one for the other rule."""
    named = {located(each.folder, name) for each in experiments for name in _values(each, "area")}
    others = {
        path.with_name(other)
        for path in named
        if path.name in EDITIONS
        and (other := EDITIONS[path.name].counterpart)
        and (is_published(path) or not path.exists())
    }
    return sorted(path for path in others if path.name in winnforum.registry())


def _scenario_of(name: str, folder: Path, options: FetchOptions, say: Say) -> tuple[Path, dict[str, str]]:
    """The file for an area's study, and its settings."""
    # By an area's simplified name: its exact name, and the first file that has it.
    homes = {"all": ("all", winnforum.COAST)}
    for file in winnforum.area_files():
        if (path := folder / DATA / file).exists():
            homes = {plain_area_name(area): (area, file) for area in AreaFile.read(path, True).names} | homes
    if plain_area_name(name) not in homes:
        hint = suggestion(name.capitalize(), [area for area, _ in homes.values()])
        raise InputError(f"{shown(name)} is no scenario file, and no protection area's name; {hint}")
    (area, file), devices = homes[plain_area_name(name)], winnforum.devices_of(name)
    if devices == winnforum.NATIONWIDE and not is_all(area):
        say(f"{area} has no simulated devices of its own, so the nationwide Category B sites are used")
    settings = {"problem": "move-list", "sites": f"{DATA}/{devices}", "area": f"{DATA}/{file}"}
    settings |= {"area_name": area, "itu_maps": DATA, "protect": "cells"}
    if (rule := EDITIONS[file].rule) != MEDIAN:
        for newer in (each for each in winnforum.area_files() if EDITIONS[each].rule == MEDIAN):
            if not (folder / DATA / newer).exists():
                raise DownloadError(f"{area} may be among the areas of {newer}, which could not be fetched")
        say(f"{area} is only in NTIA's areas of {YEARS[rule]}, which go with rule: {rule}")
        settings["rule"] = rule
    if options.terrain:  # the standard takes elevations as they are, so what lies under sea level is dry
        tiles = options.sources.folder_for_area(folder / TERRAIN)
        settings |= {"terrain": tiles.name, "terrain_depths": "land"}
    else:
        settings["terrain"] = SEA_LEVEL
    return folder / f"{re.sub('[^A-Za-z0-9]+', '-', area)}.yaml", settings


def _written(path: Path, settings: dict[str, str], say: Say) -> Path:
    if path.exists():
        say(f"kept {path}, which exists")
        return path
    remark = "# The standard's move list and ours, over the whole area. 'pzbf settings' lists more.\n"
    with replacing(path) as file:
        file.write((remark + yaml.safe_dump({"scenario": settings}, sort_keys=False)).encode())
    say(f"wrote {path}")
    return path


def _squares_by_folder(experiments: list[Experiment]) -> dict[Path, set[tuple[int, int]]]:
    """The squares of one degree that the paths cross, for each folder of tiles that the scenario names.

    No terrain exists yet, so the studies are laid out at sea level.
    """
    resolver, studies = Resolver(), {}
    geographies = resolver.geographies
    for experiment in resolver.expand(experiments):
        for given in (setup for case in experiment.cases for setup in case.setups()):
            if given.get("terrain") in (None, SEA_LEVEL):
                continue
            tiles = located(experiment.folder, given["terrain"])
            used = with_area_for_rule(given, experiment.folder, geographies.area_file, geographies.notes)
            scenario = Scenario.from_checked(used | {"terrain": SEA_LEVEL})
            geography = geographies.geography(scenario, experiment.folder)
            if not geography or not geography.centre:
                raise InputError("terrain needs centre: [latitude, longitude], or an area")
            if not tiles.is_file():  # a raster of the user's own
                studies[tiles, geography, scenario.area_scale, scenario.protect] = scenario, geography
    squares: dict[Path, set[tuple[int, int]]] = {}
    with inner_progress(len(studies), "area", "laying out paths") as bar:
        for (tiles, *_), study in studies.items():
            squares.setdefault(tiles, set()).update(crossed_squares(*study))
            bar.update()
    return squares
