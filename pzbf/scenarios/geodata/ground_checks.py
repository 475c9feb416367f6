"""Check a study against its rasters, before any path: files, overlaps, gaps under devices, and sea floors."""

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import TerrainError
from pzbf.core.wording import some_of
from pzbf.scenarios.geodata.notes import Notes
from pzbf.settings.common import Settings
from pzbf.world.geography import Geography
from pzbf.world.projection import LocalMap
from pzbf.world.rasters.collection import warnings_of
from pzbf.world.terrain.ground import GAP_REMEDY, Ground

DEEP_M, SHALLOW_M = (
    -10.0,
    -1.0,
)  # a radar on open ground under the first is refused; under the second, doubted
BASIN_DEG, BASIN_PLACES = 2.5, 501  # how far round a low place the land must close, and on what grid
MOST_PLACES = 5000  # of the protected ones, that are checked
DEPTHS_REMEDY = "Set terrain_depths: water to take depths as sea level, or terrain_depths: land if it is dry."


def check_ground(geography: Geography, settings: Settings, notes: Notes) -> None:
    if not geography.terrain or (relief := geography.terrain.relief_m) is None:
        return
    ground = geography.terrain.ground()
    for line in (*ground.remarks, *warnings_of(ground.tiles_in(geography.terrain.box))):
        notes.add(line)
    if settings.terrain_depths is None:
        _check_depths(ground, _protected_places(geography), notes)
        if np.count_nonzero(relief < DEEP_M) >= 0.01 * relief.size:
            notes.add(
                f"warning: some terrain lies over {-DEEP_M:g} m under sea level, and is taken as dry land "
                f"and not as a sea floor. {DEPTHS_REMEDY}"
            )
    _check_devices(ground, geography, notes)


def _protected_places(geography: Geography) -> Array:
    if geography.area_study:
        from pzbf.protection.area.region import Region  # late, as it brings SciPy

        places = Region(geography).samples()
    else:
        places = LocalMap(*geography.centre or ()).to_degrees(geography.cell_km)
    return places[:: len(places) // MOST_PLACES + 1]


def _check_depths(ground: Ground, places: Array, notes: Notes) -> None:
    """A radar that stood on the sea floor would be hidden from everyone."""
    metres = np.nan_to_num(ground.known_m(places))
    if metres.min() >= SHALLOW_M:
        return
    place = places[metres.argmin()]
    where = (
        f"the protected place at latitude {place[1]:.5f}, longitude {place[0]:.5f} lies "
        f"{-metres.min():,.0f} m under sea level"
    )
    if metres.min() < DEEP_M and not _in_basin(ground, place):
        raise TerrainError(f"terrain: {where}, on what looks like a sea floor. {DEPTHS_REMEDY}")
    notes.add(f"warning: {where}, which is taken as dry land and not as a sea floor. {DEPTHS_REMEDY}")


def _in_basin(ground: Ground, place: Array) -> bool:
    """Whether the rasters show land above sea level all round the low ground at a place."""
    from scipy import ndimage

    steps = np.linspace(-BASIN_DEG, BASIN_DEG, BASIN_PLACES)
    grid = np.stack(np.meshgrid(place[0] + steps, (place[1] + steps).clip(-90, 90)), axis=-1)
    metres = np.pad(ground.known_m(grid.reshape(-1, 2)).reshape(grid.shape[:2]), 1, constant_values=np.nan)
    parts = ndimage.label(~(metres > 0), np.ones((3, 3)))[0]
    middle = len(parts) // 2
    return not np.isnan(metres[parts == parts[middle, middle]]).any()


def _check_devices(ground: Ground, geography: Geography, notes: Notes) -> None:
    study = geography.area_study
    places = study.places if study else LocalMap(*geography.centre or ()).to_degrees(geography.site_km)
    in_gap = np.isnan(ground.known_m(places))
    if study and in_gap.any():
        from pzbf.protection.area.neighbours import around_whole_area

        in_gap &= around_whole_area(geography)
    if not len(sites := np.flatnonzero(in_gap)):
        return
    names = [
        f"{geography.names[site] if geography.names and geography.names[site] else 'site'} "
        f"(latitude {places[site, 1]:.5f}, longitude {places[site, 0]:.5f})"
        for site in sites
    ]
    stand = f"terrain has a gap, or a void, under the devices {some_of(names)}"
    if not ground.sea_in_gaps:
        raise TerrainError(f"{stand}. {GAP_REMEDY}")
    notes.add(f"warning: {stand}; they are put at sea level, which is wrong unless they stand at sea")
