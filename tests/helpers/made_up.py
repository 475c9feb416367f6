"""Made-up hills, devices and areas; and the rules again, in plain loops that share only ITM with pzbf."""

import csv
import io
import json
from functools import cache
from pathlib import Path

import numpy as np
import pyproj
import rasterio

import pzbf
from pzbf.formats.rasters.collection import RasterCollection
from pzbf.formats.rasters.tiles import RasterOptions
from pzbf.world.terrain.ground import Ground

GEOD = pyproj.Geod(ellps="WGS84")
CENTRE = (-84.5, 36.5)  # longitude and latitude
RULES = {
    "protectionCritDbmPer10MHz": -120,
    "refHeightMeters": 30,
    "antennaBeamwidthDeg": 10,
    "minAzimuthDeg": 0,
    "maxAzimuthDeg": 360,
    "catBNeighborhoodDistanceKm": 40,
    "catB_6m_NeighborhoodDistanceKm": 25,
    "catANeighborhoodDistanceKm": 15,
}


def hills(longitude, latitude):
    east, north = 90 * (longitude - CENTRE[0]), 111 * (latitude - CENTRE[1])
    return 300 + 120 * np.sin(east / 3) * np.cos(north / 4) + 2 * east


def write_raster(path, metres, west, north, pixel, crs="EPSG:4326", driver="GTiff", **options):
    shape = {"height": metres.shape[0], "width": metres.shape[1], "count": 1, "dtype": metres.dtype}
    place = {"crs": crs, "transform": rasterio.Affine(pixel, 0, west, 0, -pixel, north)}
    with rasterio.open(path, "w", driver=driver, **shape, **place, **options) as raster:
        raster.write(metres, 1)
    return path


def hill_grid(west=-85.0, north=37.0, pixel=1 / 300, size=300):
    centres = (np.arange(size) + 0.5) * pixel
    return hills(*np.meshgrid(west + centres, north - centres)).astype("float32")


def write_hills(path):
    return write_raster(path, hill_grid(), -85, 37, 1 / 300)


def away(bearing_deg, km, start=CENTRE):
    return GEOD.fwd(*start, bearing_deg, 1e3 * km)[:2]


def random_devices(count, seed=0, km=(3, 42)):
    rng, devices = np.random.default_rng(seed), []
    for number in range(count):
        longitude, latitude = away(rng.uniform(0, 360), rng.uniform(*km))
        category = rng.choice(["A", "B", "B"])
        devices.append(
            {
                "name": f"device {number}",
                "latitude": round(latitude, 6),
                "longitude": round(longitude, 6),
                "height": rng.choice([3, 6, 10, 25]),
                "category": category,
                "indoor": bool(category == "A" and rng.random() < 0.5),
                "eirp": rng.choice([20, 26, 30]),
                "azimuth": rng.integers(360),
                "beamwidth": rng.choice([65, 360]),
            }
        )
    return devices


def write_devices(path, devices):
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(devices[0]))
        writer.writeheader()
        writer.writerows(devices)
    return path


def square(half_km, middle=CENTRE):
    return [away(bearing, half_km * 2**0.5, middle) for bearing in (45, 315, 225, 135, 45)]


def write_area(path, shapes, rules=RULES):
    """A KML placemark of rings, or of one point."""
    data = "".join(f'<Data name="{key}"><value>{value}</value></Data>' for key, value in rules.items())
    body = ""
    for shape in shapes:
        places = "<coordinates>" + " ".join(f"{lon},{lat}" for lon, lat in shape) + "</coordinates>"
        ring = f"<Polygon><outerBoundaryIs><LinearRing>{places}</LinearRing></outerBoundaryIs></Polygon>"
        body += ring if len(shape) > 1 else f"<Point>{places}</Point>"
    mark = f"<name>Range</name><ExtendedData>{data}</ExtendedData><MultiGeometry>{body}</MultiGeometry>"
    path.write_text(f'<kml xmlns="http://www.opengis.net/kml/2.2"><Placemark>{mark}</Placemark></kml>')
    return path


def write_points(path, points):
    path.write_text(json.dumps({"type": "MultiPoint", "coordinates": [list(point) for point in points]}))
    return path


def write_study(folder, devices, points):
    """The settings for these devices and points, and a small square area at sea level."""
    return {
        "sites": write_devices(folder / "devices.csv", devices),
        "area": write_area(folder / "area.kml", [square(1)]),
        "protection_points": write_points(folder / "points.geojson", points),
        "terrain": "sea-level",
    }


def climate_at(longitude, latitude):
    """Made up: bands half a degree wide, of which every third is sea."""
    band = np.floor(2 * longitude) + 2 * np.floor(2 * latitude)
    return np.array([0, 3, 6, 0, 2, 5])[band.astype(int) % 6]


def refractivity_at(longitude, latitude):
    """Made up, and linear near CENTRE, so that interpolation is exact there."""
    east = (longitude - CENTRE[0] + 180) % 360 - 180
    return np.clip(330 + 7 * east - 5 * (latitude - CENTRE[1]), 260, 390)


@cache
def map_texts():
    cells = np.meshgrid(np.arange(-179.75, 180, 0.5), np.arange(89.75, -90, -0.5))
    nodes = np.meshgrid(np.arange(0, 361, 1.5), np.arange(90, -91, -1.5))
    np.savetxt(climate := io.StringIO(), climate_at(*cells), "%d")
    np.savetxt(refractivity := io.StringIO(), refractivity_at(*nodes), "%9.3f", delimiter="")
    return {"TropoClim.txt": climate.getvalue(), "n050.txt": refractivity.getvalue()}


def write_maps(folder):
    folder.mkdir(exist_ok=True)
    for name, text in map_texts().items():
        (folder / name).write_text(text)
    return folder


def air_between(start, end):
    """The arguments of `pzbf.itm_loss` that the made-up maps give a path."""
    (middle,) = GEOD.npts(*start, *end, 1)
    climate = climate_at(*middle) or min(climate_at(*start) or 7, climate_at(*end) or 7)
    return {"climate": int(climate), "refractivity": float(refractivity_at(*middle))}


def off_deg(one, other):
    return abs((one - other + 180) % 360 - 180)


def levels_at(point, devices, rules=RULES, quantile=None, ground=lambda lon, lat: 0 * lon, maps=False):
    """For each neighbour, its level in dBm and its bearing: by `median`, or at a quantile of time."""
    found = {}
    for number, device in enumerate(devices):
        place, low = (device["longitude"], device["latitude"]), device["height"] <= 6
        azimuth, bearing, metres = GEOD.inv(*place, *point)
        key = "catA" if device["category"] == "A" else "catB_6m_" if low and quantile is None else "catB"
        if metres > 1e3 * rules[key + "NeighborhoodDistanceKm"]:
            continue
        steps = min(int(np.ceil(metres / 30)), 1500)
        profile = np.zeros(2 + steps - 1)
        if ground(*np.array(CENTRE)):
            profile = ground(*np.array([place, *GEOD.npts(*place, *point, steps - 1), point]).T)
        heights = float(device["height"]), rules["refHeightMeters"]
        air = air_between(place, point) if maps else {}
        loss = pzbf.itm_loss(profile, metres / steps, *heights, time_quantile=quantile or 0.5, **air)
        loss += 15 * device["indoor"]
        if quantile is None:
            assert metres >= 2000 or not low
            loss += 8 + 30.5003 * low
        if device["beamwidth"] < 360:
            loss += min(12 * (off_deg(azimuth, device["azimuth"]) / device["beamwidth"]) ** 2, 20)
        found[number] = device["eirp"] - loss, bearing
    return found


def worst_dbm(levels, azimuths=range(0, 360, 5), beamwidth=10):
    """The aggregate of (level, bearing) pairs, at the radar's worst azimuth."""
    sums = (
        sum(10 ** ((dbm - 25 * (off_deg(bearing, azimuth) >= beamwidth / 2)) / 10) for dbm, bearing in levels)
        for azimuth in azimuths
    )
    return 10 * np.log10(max(*sums, 1e-99))


def open_ground(source, sea_in_gaps=False, **options):
    return Ground.of(RasterCollection(Path(source), RasterOptions(**options)), sea_in_gaps)
