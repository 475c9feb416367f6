"""Check a study against its rasters, before any path: files, overlaps, gaps under devices, and sea floors."""

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import TerrainError
from pzbf.core.wording import some_of
from pzbf.scenarios.geodata.notes import Notes
from pzbf.scenarios.geodata.tile_warnings import tile_warnings
from pzbf.settings.common import Settings
from pzbf.world.geography import Geography
from pzbf.world.terrain.air import SEA, AirMaps
from pzbf.world.terrain.geodesics import in_space_km
from pzbf.world.terrain.ground import GAP_REMEDY, Ground

DEEP_M = -10.0  # a radar under this level is refused, unless the ground there is known to be dry
SHALLOW_M = -1.0  # a radar under this level gets a warning
VALLEY_RIM = 0.75  # low ground is a valley, and no open sea, if at least this share of its rim is land
INLAND_KM = 220.0  # a valley is dry if ITU's climate map shows no sea within this distance
# The half-width of the grid on which a low place's basin is traced, and its places a side.
BASIN_DEG, BASIN_PLACES = 2.5, 501
MOST_PLACES = 5000  # the most protected places that are checked
DEPTHS_REMEDY = "Set terrain_depths: water to take depths as sea level, or terrain_depths: land if it is dry."


def check_ground(geography: Geography, settings: Settings, notes: Notes) -> None:
    if not geography.terrain or (relief := geography.terrain.relief_m) is None:
        return
    ground = geography.terrain.ground()
    for line in (*ground.remarks, *tile_warnings(ground.tiles_in(geography.terrain.box))):
        notes.add(line)
    if settings.terrain_depths is None:
        _check_depths(ground, _protected_places(geography), geography.air, notes)
        if np.count_nonzero(relief < DEEP_M) >= 0.01 * relief.size:
            notes.add(
                f"warning: some terrain lies over {-DEEP_M:g} m under sea level, and is taken as dry land. "
                f"{DEPTHS_REMEDY}"
            )
    _check_devices(ground, geography, notes)


def _protected_places(geography: Geography) -> Array:
    if geography.area_study:
        from pzbf.protection.area.region import Region  # late, as it brings SciPy

        places = Region(geography).samples()
    else:
        places = geography.local_map.to_degrees(geography.cell_km)
    return places[:: len(places) // MOST_PLACES + 1]


def _check_depths(ground: Ground, places: Array, air: AirMaps | None, notes: Notes) -> None:
    """Refuse a protected place that may be a sea floor, where ITM would hide the radar from every site."""
    metres = np.nan_to_num(ground.known_m(places))
    if metres.min() >= SHALLOW_M:
        return
    place = places[metres.argmin()]
    where = (
        f"the protected place at latitude {place[1]:.5f}, longitude {place[0]:.5f} lies "
        f"{-metres.min():,.0f} m under sea level"
    )
    if metres.min() < DEEP_M:
        land_share = _land_share_of_rim(ground, place)
        if land_share < VALLEY_RIM:
            raise TerrainError(f"terrain: {where}, on what may be a sea floor. {DEPTHS_REMEDY}")
        if land_share < 1 and not (air and _is_inland(air, place)):
            raise TerrainError(
                f"terrain: {where}, in a valley that runs off the edge of the rasters. They cannot tell "
                f"whether it is dry or holds water. {DEPTHS_REMEDY}"
            )
    notes.add(f"warning: {where}, which is taken as dry land. {DEPTHS_REMEDY}")


def _grid_around(place: Array) -> Array:
    """[BASIN_PLACES^2, 2] a square grid with the place at its middle."""
    steps = np.linspace(-BASIN_DEG, BASIN_DEG, BASIN_PLACES)
    return np.stack(np.meshgrid(place[0] + steps, (place[1] + steps).clip(-90, 90)), axis=-1).reshape(-1, 2)


def _land_share_of_rim(ground: Ground, place: Array) -> float:
    """The share of the rim of the basin at `place` that is land above sea level. The rest has no data."""
    from scipy import ndimage

    metres = ground.known_m(_grid_around(place)).reshape(BASIN_PLACES, BASIN_PLACES)
    metres, touching = np.pad(metres, 1, constant_values=np.nan), np.ones((3, 3))
    parts = ndimage.label(metres <= 0, touching)[0]
    low = parts == parts[len(parts) // 2, len(parts) // 2]
    rim = ndimage.binary_dilation(low, touching) & ~low
    return float(np.mean(metres[rim] > 0))


def _is_inland(air: AirMaps, place: Array) -> bool:
    around = _grid_around(place)
    close = np.linalg.norm(in_space_km(around) - in_space_km(place[None]), axis=1) <= INLAND_KM
    return not (air.climate.nearest(around[close]) == SEA).any()


def _check_devices(ground: Ground, geography: Geography, notes: Notes) -> None:
    study = geography.area_study
    places = study.places if study else geography.local_map.to_degrees(geography.site_km)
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
