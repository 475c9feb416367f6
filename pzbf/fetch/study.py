"""Fetch what a scenario needs; and, for an area's name, first write that scenario."""

import re
import shlex
from dataclasses import dataclass
from pathlib import Path

import yaml

from pzbf.core.atomic import replacing
from pzbf.core.errors import InputError, shown, suggestion
from pzbf.core.progress import inner_progress
from pzbf.fetch import copernicus, winnforum
from pzbf.fetch.coverage import crossed_squares
from pzbf.fetch.transfer import Client, Say
from pzbf.formats.areas import AreaFile
from pzbf.formats.folder import located
from pzbf.formats.itu import CLIMATE_FILE, REFRACTIVITY_FILE
from pzbf.scenarios.config import load_experiments
from pzbf.scenarios.experiment import Case, Experiment, is_all
from pzbf.scenarios.points import Resolver
from pzbf.scenarios.scenario import Scenario
from pzbf.settings.propagation import SEA_LEVEL

DATA, TERRAIN = "data", "terrain"  # the folders beside a scenario that pzbf writes
MAPS = (CLIMATE_FILE, REFRACTIVITY_FILE)


@dataclass(frozen=True)
class Options:
    terrain: bool = True
    resolution: int = 30
    dry_run: bool = False
    data_url: str | None = None
    terrain_url: str | None = None


def fetch(what: str, folder: Path, options: Options, say: Say) -> None:
    """`what` is a scenario file, an area's name, or `all`. An area's files go to `folder`."""
    if options.resolution not in copernicus.TENTHS_OF_SECONDS:
        raise InputError(f"--resolution must be 30 or 90, not {options.resolution}")
    for url in filter(None, (options.data_url, options.terrain_url)):
        if not re.match(r"https?://[^/\s]", url):
            raise InputError(f"{shown(url)} is no address; it must begin with https:// or http://")
    path, client = Path(what), Client(say)
    is_file = path.is_file() or path.suffix.lower() in (".yaml", ".yml")
    experiments = load_experiments(path) if is_file else []
    say(winnforum.LICENCE + f"\n{copernicus.LICENCE}" * options.terrain + "\n")
    own = [folder / DATA / name for name in (*winnforum.AREA_FILES, *MAPS, winnforum.devices_of(what))]
    wanted = _public_files(experiments) if is_file else own
    items = [winnforum.item(each, options.data_url or winnforum.URL) for each in wanted]
    if items and not client.fetch(items, "areas, maps and devices", options.dry_run):
        say("the elevation tiles follow from those files, so they cannot be listed yet")
        return
    if not is_file:
        path, settings = _scenario_of(what, folder, options.terrain, say)
        if options.dry_run and not path.exists():
            experiments = [Experiment(path.stem, [Case("", settings, {})], source=path)]
        else:
            experiments = load_experiments(_written(path, settings, say))
    for tiles, squares in _squares_by_folder(experiments).items() if options.terrain else ():
        url = options.terrain_url or copernicus.URL
        copernicus.fetch_tiles(client, squares, tiles, url, options.resolution, options.dry_run)
    if not options.dry_run:
        say(f"\nnext: {shlex.join(['pzbf', 'run', str(path)])}")


def _values(experiment: Experiment, name: str) -> set[str]:
    return {v for case in experiment.cases for v in case.values(name) if v}


def _public_files(experiments: list[Experiment]) -> list[Path]:
    """Those that the scenario names by WInnForum's names, and that are not there. The user's own stay."""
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


def _scenario_of(name: str, folder: Path, terrain: bool, say: Say) -> tuple[Path, dict[str, str]]:
    """The file for an area's study, and its settings."""
    homes = {
        area: file
        for file in winnforum.AREA_FILES[::-1]
        for area in AreaFile.read(folder / DATA / file, True).names
    }
    homes["all"] = winnforum.AREA_FILES[0]
    known = {_plain(area): area for area in homes}
    if _plain(name) not in known:
        hint = suggestion(name.capitalize(), homes)
        raise InputError(f"{shown(name)} is no scenario file, and no protection area's name; {hint}")
    area, devices = known[_plain(name)], winnforum.devices_of(name)
    if devices == winnforum.NATIONWIDE and not is_all(area):
        say(f"{area} has no simulated devices of its own, so the nationwide Category B sites are used")
    settings = {"problem": "move-list", "sites": f"{DATA}/{devices}", "area": f"{DATA}/{homes[area]}"}
    settings |= {"area_name": area, "itu_maps": DATA, "protect": "cells"}
    # The Copernicus DEM has no sea floor, so what lies under sea level in it is dry.
    settings |= {"terrain": TERRAIN, "terrain_depths": "land"} if terrain else {"terrain": SEA_LEVEL}
    return folder / f"{re.sub('[^A-Za-z0-9]+', '-', area)}.yaml", settings


def _plain(name: str) -> str:
    return re.sub("[^a-z0-9]", "", name.casefold())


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
    """For each folder of tiles that the scenario names. The paths are laid out at sea level."""
    resolver, studies = Resolver(), {}
    for experiment in resolver.expand(experiments):
        for given in (point for case in experiment.cases for point in case.points()):
            if given.get("terrain") in (None, SEA_LEVEL):
                continue
            tiles = located(experiment.folder, given["terrain"])
            scenario = Scenario.from_checked(given | {"terrain": SEA_LEVEL})
            geography = resolver.geographies.geography(scenario, experiment.folder)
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
