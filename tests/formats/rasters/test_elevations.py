"""Elevations from rasters of every kind, against the surface that they were made from."""

import os
import zipfile

import numpy as np
import pyproj
import pytest
import rasterio
from scipy.interpolate import RegularGridInterpolator

from pzbf import InputError
from pzbf.world.terrain import mosaic
from pzbf.world.terrain.geodesics import between
from tests.helpers.made_up import GEOD, hill_grid, hills, open_ground, write_hills, write_raster

START, END = (-84.93, 36.08), (-84.06, 36.91)
STEPS = 400


def course(start=START, end=END):
    return np.array([start, *GEOD.npts(*start, *end, STEPS - 1), end]).T


def profile(source, start=START, end=END, sea_in_gaps=False, **reading):
    path = between(np.array([start]), np.array([end]))
    ground = open_ground(source, sea_in_gaps, **reading)
    return ground.profiles(path.start, path.azimuth_deg, path.length_m, np.array([STEPS]))[0]


def bilinear():
    centres = (np.arange(300) + 0.5) / 300
    surface = RegularGridInterpolator((37 - centres, centres - 85), hill_grid().astype(float))
    return surface(course()[::-1].T)


def test_a_profile_is_bilinear_along_the_geodesic(tmp_path):
    assert profile(write_hills(tmp_path / "a b!c#1?.TIF")) == pytest.approx(bilinear(), abs=1e-3)


def test_elevations_run_across_the_seams_of_tiles_in_sub_folders(tmp_path):
    grid = hill_grid()
    (tmp_path / "more").mkdir()
    (tmp_path / "notes.txt").write_text("not a tile")
    write_raster(tmp_path / "nw.tif", grid[:130, :170], -85, 37, 1 / 300)
    write_raster(tmp_path / "ne.tiff", grid[:130, 170:], -85 + 170 / 300, 37, 1 / 300, crs="EPSG:4269")
    write_raster(tmp_path / "more/s.flt", grid[130:], -85, 37 - 130 / 300, 1 / 300, driver="EHdr")
    assert profile(tmp_path) == pytest.approx(bilinear(), abs=1e-3)


def test_a_raster_larger_than_the_memory_for_it_gives_the_same(tmp_path, monkeypatch):
    monkeypatch.setattr(mosaic, "HELD_BLOCKS", 1)
    source = write_hills(tmp_path / "hills.tif")
    for _ in range(2):
        assert profile(source) == pytest.approx(bilinear(), abs=1e-3)


def test_a_huge_raster_is_read_in_windows(tmp_path):
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(1 / 300, 0, -85, 0, -1 / 3000, 37)}
    size = {
        "width": 60_000,
        "height": 300_000,
        "count": 1,
        "dtype": "float32",
        "blockxsize": 1024,
        "blockysize": 1024,
    }
    with rasterio.open(
        tmp_path / "72gb.tif",
        "w",
        tiled=True,
        sparse_ok=True,
        bigtiff="yes",
        compress="deflate",
        nodata=-9999,
        **size,
        **place,
    ) as raster:
        raster.write(np.full((3000, 300), 7, "float32"), 1, window=((0, 3000), (0, 300)))
    assert profile(tmp_path / "72gb.tif") == pytest.approx(7)


@pytest.mark.parametrize(
    ("crs", "name"), [("EPSG:32616", "a.flt"), ("EPSG:3857", "a.tif"), ("EPSG:2274", "a.tif")]
)
def test_a_projected_raster(tmp_path, crs, name):
    to_map = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    west, south, east, north = to_map.transform_bounds(-85, 36, -84, 37)
    pixel = max(east - west, north - south) / 500
    centres = (np.arange(500) + 0.5) * pixel
    metres = hills(*to_map.transform(*np.meshgrid(west + centres, north - centres), direction="INVERSE"))
    source = write_raster(
        tmp_path / name,
        metres.astype("float32"),
        west,
        north,
        pixel,
        crs,
        "EHdr" if "flt" in name else "GTiff",
    )
    assert profile(source, unit="metres") == pytest.approx(hills(*course()), abs=0.3)


def test_srtm_plain_and_zipped(tmp_path):
    nodes = np.linspace(0, 1, 1201)
    hills(*np.meshgrid(nodes - 85, 37 - nodes)).round().astype(">i2").tofile(tmp_path / "N36W085.hgt")
    assert profile(tmp_path) == pytest.approx(hills(*course()), abs=0.55)
    with zipfile.ZipFile(tmp_path / "N36W085.hgt.zip", "w") as archive:
        archive.write(tmp_path / "N36W085.hgt", "N36W085.hgt")
    assert profile(tmp_path / "N36W085.hgt.zip") == pytest.approx(hills(*course()), abs=0.55)


def write_gridfloat(folder, grid):
    grid.astype("<f4").tofile(folder / "floatn37w085_1.flt")
    header = f"ncols 300\nnrows 300\nxllcorner -85\nyllcorner 36\ncellsize {1 / 300}\nNODATA_value -9999\n"
    (folder / "floatn37w085_1.hdr").write_text(header + "byteorder LSBFIRST\n")
    return folder / "floatn37w085_1.flt"


@pytest.mark.parametrize(
    "prj", ["", "Projection GEOGRAPHIC\nDatum NAD83\nZunits METERS\nUnits DD\nSpheroid GRS1980\n"]
)
def test_gridfloat_as_usgs_ships_it(tmp_path, prj):
    if prj:
        (tmp_path / "floatn37w085_1.prj").write_text(prj)
    assert profile(write_gridfloat(tmp_path, hill_grid())) == pytest.approx(bilinear(), abs=1e-3)


def test_scaled_values_and_feet(tmp_path):
    source = write_raster(tmp_path / "feet.tif", (hill_grid() / 0.3048 - 100) * 10, -85, 37, 1 / 300)
    with rasterio.open(source, "r+") as raster:
        raster.scales, raster.offsets, raster.units = (0.1,), (100,), ("ft",)
    assert profile(source) == pytest.approx(bilinear(), abs=1e-2)
    source = write_raster(tmp_path / "navd.tif", hill_grid() / 0.3048, -85, 37, 1 / 300, "EPSG:4269+6360")
    assert profile(source) == pytest.approx(bilinear(), abs=1e-2)


def test_the_finest_raster_counts_and_a_coarser_one_fills_in(tmp_path):
    write_raster(tmp_path / "a.tif", np.full((20, 20), 10, "int16"), -85, 37, 0.05)
    write_raster(tmp_path / "b.tif", np.full((100, 50), 99, "int16"), -85, 37, 0.01)
    assert profile(tmp_path) == pytest.approx(np.where(course()[0] < -84.5, 99, 10))


@pytest.mark.parametrize("east_of_it", [-180, 180])
def test_a_path_across_the_date_line(tmp_path, east_of_it):
    write_raster(tmp_path / "w.tif", np.full((10, 10), 5, "int16"), 179, 53, 0.1)
    write_raster(tmp_path / "e.tif", np.full((10, 10), 5, "int16"), east_of_it, 53, 0.1)
    assert profile(tmp_path, (179.3, 52.5), (-179.4, 52.4)) == pytest.approx(5)


@pytest.mark.parametrize(
    ("void", "nodata"), [(0, 0), (np.nan, None), (-32768, None), (3.4e38, None), (50, "mask")]
)
def test_a_void_is_an_error_that_names_the_place(tmp_path, void, nodata):
    grid = hill_grid()
    grid[140:160] = void
    source = write_raster(
        tmp_path / "void.tif", grid, -85, 37, 1 / 300, nodata=None if nodata == "mask" else nodata
    )
    if nodata == "mask":
        with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True), rasterio.open(source, "r+") as raster:
            raster.write_mask(grid != void)
    with pytest.raises(InputError, match=r"latitude 36\.46\d+, longitude -84\.5\d+.*terrain_gaps"):
        profile(source)
    in_void = np.abs(course()[1] - 36.5) < 10 / 300
    filled = profile(source, sea_in_gaps=True)
    assert (filled[in_void] == 0).all() and filled[~in_void] == pytest.approx(bilinear()[~in_void], abs=6)


def test_a_missing_tile_is_an_error(tmp_path):
    write_raster(tmp_path / "west.tif", hill_grid()[:, :150], -85, 37, 1 / 300)
    with pytest.raises(InputError, match=r"longitude -84\.49"):
        profile(tmp_path)


def test_files_that_are_no_terrain(tmp_path):
    def refused(source, words):
        with pytest.raises(InputError, match=words):
            profile(source)

    refused(tmp_path, "holds no tile")
    refused(tmp_path / "absent.tif", "no file or folder")
    for name, words in (
        ("dem.vrt", "not a GeoTIFF"),
        ("a.tif", "cannot read"),
        ("dem.hgt", "N36W085"),
        ("b.flt", ".hdr"),
    ):
        (tmp_path / name).write_bytes(b"rubbish" * 100)
        refused(tmp_path / name, words)
    refused(write_raster(tmp_path / "c.tif", hill_grid(), -85, 37, 1 / 300, crs=None), "where it lies")
    refused(write_gridfloat(tmp_path, hill_grid()[:200]), "cut short|cannot read")
    os.truncate(write_hills(tmp_path / "d.tif"), 200_000)
    for _ in range(2):  # the half-read blocks must not then pass for voids
        refused(tmp_path / "d.tif", "cannot read")


def virtual(source, metadata=""):
    band = f"<SimpleSource><SourceFilename>{source}</SourceFilename></SimpleSource>"
    return (
        f'<VRTDataset rasterXSize="300" rasterYSize="300">{metadata}<SRS>EPSG:4326</SRS>'
        f"<GeoTransform>-85, {1 / 300}, 0, 37, 0, {-1 / 300}</GeoTransform>"
        f'<VRTRasterBand dataType="Byte" band="1">{band}</VRTRasterBand></VRTDataset>'
    )


@pytest.mark.parametrize("name", ["dem.tif", "N36W085.hgt", "dem.flt"])
def test_a_tile_cannot_stand_for_another_file(tmp_path, name):
    (tmp_path / name).write_text(virtual(write_hills(tmp_path / "other.tif")))
    with rasterio.open(tmp_path / name) as followed:
        assert followed.read(1).any()
    with pytest.raises(InputError, match="cannot read"):
        profile(tmp_path / name)


@pytest.mark.parametrize("kind", ["tif", "flt"])
def test_nothing_that_a_sidecar_links_to_is_read(tmp_path, kind):
    source = write_hills(tmp_path / "dem.tif") if kind == "tif" else write_gridfloat(tmp_path, hill_grid())
    zeros = write_raster(tmp_path / "zeros.tif", np.zeros((300, 300), "uint8"), -85, 37, 1 / 300)
    flags = '<Metadata><MDI key="INTERNAL_MASK_FLAGS_1">2</MDI></Metadata>'
    link = f'<Metadata domain="OVERVIEWS"><MDI key="OVERVIEW_FILE">{zeros}</MDI></Metadata><SRS>{zeros}</SRS>'
    scale = f'<PAMDataset>{link}<PAMRasterBand band="1"><Scale>2</Scale></PAMRasterBand></PAMDataset>'
    beside = {".msk": virtual(zeros, flags), ".ovr": virtual(zeros), ".aux.xml": scale}
    for suffix, text in beside.items():
        (tmp_path / (source.name + suffix)).write_text(text)
    with rasterio.open(source) as followed:
        assert not followed.read_masks(1).any()
    paths = [zeros, *(tmp_path / (source.name + suffix) for suffix in (".msk", ".ovr"))]
    for path in paths:
        os.utime(path, (1, 2))
    assert profile(source) == pytest.approx(2 * bilinear(), abs=1e-3)
    assert [path.stat().st_atime for path in paths] == [1] * 3
    assert f"{source.name}.msk" in open_ground(source).remarks[0]
    zeros.read_bytes()
    if zeros.stat().st_atime == 1:
        pytest.skip("this file system keeps no access times, so it cannot show that a file was not read")


def test_a_crs_that_names_a_grid_file_is_refused(tmp_path):
    source = write_gridfloat(tmp_path, hill_grid())
    grid = f'EXTENSION["PROJ4_GRIDS","{tmp_path / "shift.gsb"}"]'
    datum = f'DATUM["own",SPHEROID["Clarke 1866",6378206.4,294.9786982],{grid}]'
    source.with_suffix(".prj").write_text(
        f'GEOGCS["own",{datum},PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433]]'
    )
    with pytest.raises(InputError, match="refers to other files"):
        profile(source)
