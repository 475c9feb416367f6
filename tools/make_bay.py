"""Write the made-up terrain, area and devices of configs/bay.yaml.  Usage: make_bay.py FOLDER"""

import csv
import sys
from pathlib import Path

import numpy as np
import rasterio
from scipy.ndimage import gaussian_filter

from pzbf.core.arrays import Array
from pzbf.world.projection import LocalMap

LOCAL = LocalMap(36.0, -124.0)  # open ocean, so that nobody takes this land for real
WEST, NORTH, PIXEL, COLUMNS, ROWS = -124.7, 36.45, 0.004, 365, 225
AREA_KM = [(-52, -20), (-14, -27), (-2, -12), (3, 2), (-3, 17), (-20, 27), (-54, 17), (-52, -20)]
TOWNS = [
    (20, -22, 3.5, 30),
    (29, 3, 4.5, 45),
    (19, 25, 3, 25),
    (50, -12, 4, 25),
    (47, 26, 4, 20),
]  # km; count
COLUMNS_OF_SITES = (
    *("name", "latitude", "longitude", "height"),
    *("category", "indoor", "eirp", "azimuth", "beamwidth"),
)
RULES = {
    "protectionCritDbmPer10MHz": -116,
    "refHeightMeters": 15,
    "antennaBeamwidthDeg": 5,
    "minAzimuthDeg": 0,
    "maxAzimuthDeg": 360,
    "catBNeighborhoodDistanceKm": 65,
    "catANeighborhoodDistanceKm": 40,
}


def inland_km(km: Array) -> Array:
    """How far east of the shore, which has a bay in its middle."""
    return km[..., 0] - 11 - 11 * np.exp(-((km[..., 1] / 15) ** 2)) - 1.2 * np.sin(km[..., 1] / 3.7)


def write_terrain(path: Path, rng: np.random.Generator) -> None:
    longitude, latitude = np.meshgrid(
        WEST + PIXEL * (np.arange(COLUMNS) + 0.5), NORTH - PIXEL * (np.arange(ROWS) + 0.5)
    )
    inland = inland_km(LOCAL.to_km(latitude.ravel(), longitude.ravel())[0]).reshape(ROWS, COLUMNS)
    bumps = sum(width**1.9 * gaussian_filter(rng.normal(size=inland.shape), width) for width in (1.5, 3, 7))
    ridge = 230 * np.exp(-(((inland - 19) / 5) ** 2))
    metres = (4 + 3 * inland + ridge) * np.exp(0.4 * bumps / np.std(bumps)) * np.clip(inland / 2, 0, 1)
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(PIXEL, 0, WEST, 0, -PIXEL, NORTH)}
    shape = {"width": COLUMNS, "height": ROWS, "count": 1, "dtype": "int16"}
    with rasterio.open(path, "w", compress="deflate", predictor=2, **place, **shape) as raster:
        raster.write(metres.clip(0).round().astype("int16"), 1)


def write_area(path: Path) -> None:
    data = "".join(
        f'      <Data name="{key}"><value>{value}</value></Data>\n' for key, value in RULES.items()
    )
    ring = " ".join(f"{lon:.4f},{lat:.4f}" for lon, lat in LOCAL.to_degrees(np.array(AREA_KM, float)))
    path.write_text(
        '<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2">\n'
        f"  <Placemark>\n    <name>Made-up bay</name>\n    <ExtendedData>\n{data}    </ExtendedData>\n"
        f"    <Polygon><outerBoundaryIs><LinearRing><coordinates>\n      {ring}\n"
        "    </coordinates></LinearRing></outerBoundaryIs></Polygon>\n  </Placemark>\n</kml>\n",
        encoding="utf-8",
    )


def write_devices(path: Path, rng: np.random.Generator) -> None:
    km = np.vstack([rng.normal(town[:2], town[2], (town[3], 2)) for town in TOWNS])
    with path.open("w", newline="", encoding="utf-8") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(COLUMNS_OF_SITES)
        for number, (lon, lat) in enumerate(LOCAL.to_degrees(km[inland_km(km) > 0.5])):
            mast = [rng.integers(10, 40), "B", "no", rng.integers(38, 48), rng.integers(360), 65]
            small = [rng.choice([3, 8, 12]), "A", rng.choice(["yes", "no"]), rng.integers(24, 31), "", ""]
            table.writerow([f"Bay {number}", f"{lat:.5f}", f"{lon:.5f}", *(mast if number % 4 else small)])


if __name__ == "__main__":
    folder, generator = Path(sys.argv[1]), np.random.default_rng(7)
    write_terrain(folder / "bay-terrain.tif", generator)
    write_area(folder / "bay-area.kml")
    write_devices(folder / "bay-sites.csv", generator)
