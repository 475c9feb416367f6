"""Where a result's rasters lie. The result does not say, so a note in the work folder beside it does."""

import json
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from pzbf.core.atomic import replacing
from pzbf.core.errors import InputError, TerrainError
from pzbf.formats.rasters.collection import RasterCollection
from pzbf.formats.rasters.tiles import RasterOptions
from pzbf.formats.search_folders import PACKAGED, located
from pzbf.scenarios.setups import Setup
from pzbf.store.journal import WORK_FOLDER
from pzbf.world.terrain.study_terrain import Terrain


def _note(result: Path) -> Path:
    return result.parent / WORK_FOLDER / f"{result.stem}.rasters"


def note_rasters(result: Path, setups: list[Setup]) -> None:
    terrains = (setup.geography.terrain for setup in setups if setup.geography)
    if sources := sorted({terrain.source for terrain in terrains if terrain and terrain.relief}):
        with replacing(_note(result)) as file:
            file.write(json.dumps(sources).encode())


def with_rasters(terrain: Terrain, typed: str, result: Path | None) -> Terrain:
    """`terrain` on the first rasters found whose content is the study's. `typed` is the setting."""
    places = [located(Path(), typed), located(PACKAGED, typed)]
    if terrain.source:  # format 1 holds it
        places.append(PACKAGED / terrain.source)
    if result:
        places.append(located(result.absolute().parent.parent, typed))
        with suppress(OSError, ValueError, TypeError):
            places += map(Path, json.loads(_note(result).read_bytes()))
    reason = f"terrain: {typed} is not on this machine, or not where the run found it"
    for place in filter(Path.exists, places):
        try:
            rasters = RasterCollection(
                place.absolute(), RasterOptions(terrain.unit, terrain.depths_are_water)
            )
            found = replace(terrain, source=str(rasters.path), rasters=rasters)
            found.ground()
            return found
        except InputError as error:
            reason = str(error)
    raise TerrainError(f"{reason}; name the study's rasters with --set terrain=PATH")
