"""Terrain as its sources pack and describe it, in several parts of the Earth."""

import gzip
import struct
import tarfile
import zipfile

import numpy as np
import pytest
import rasterio
import rasterio.shutil

import pzbf
from pzbf.core.errors import TerrainError
from tests.helpers import PUBLIC_DATA, needs_public_data
from tests.helpers.made_up import CENTRE, open_ground, write_raster

DOWNLOADS = PUBLIC_DATA / "files/downloads"


def slope(side):
    """Metres at a tile's nodes: 600 at its north-west corner, 240 more a degree east, 120 less south."""
    return 600 + np.add.outer(np.linspace(0, -120, side), np.linspace(0, 240, side))


def assert_slope(source, west=-85, south=36, **reading):
    inside = np.random.default_rng(0).random((50, 2))
    found = open_ground(source, **reading).known_m(inside + [west, south])
    assert found == pytest.approx(480 + inside @ [240, 120], abs=0.6)


def write_tile(path, values=None, west=-85, south=36, **options):
    path.parent.mkdir(exist_ok=True, parents=True)
    values = slope(121).astype("float32") if values is None else values
    return write_raster(path, values, west - 1 / 240, south + 1 + 1 / 240, 1 / 120, **options)


def pack(folder, archive):
    """Put the folder's files into an archive there, or gzip the one that `archive` is named for."""
    files = [path for path in folder.iterdir() if path.is_file()]
    if archive.endswith(".zip"):
        with zipfile.ZipFile(folder / archive, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as packed:
            for path in files:
                packed.write(path, f"inner/{path.name}")
    elif ".tar" in archive:
        with tarfile.open(folder / archive, "w:gz" if archive.endswith("gz") else "w") as packed:
            for path in files:
                packed.add(path, f"inner/{path.name}")
    else:
        files = [folder / archive.removesuffix(".gz")]
        (folder / archive).write_bytes(gzip.compress(files[0].read_bytes(), 1))
    for path in files:
        path.unlink()


@pytest.mark.parametrize(
    ("name", "archive", "west", "south"),
    [
        ("s34e018.hgt", "NASADEM_HGT_s34e018.zip", 18, -34),
        ("N00W001.SRTMGL3.hgt", "N00W001.SRTMGL3.hgt.zip", -1, 0),
        ("S01E179.hgt", "S01E179.hgt.gz", 179, -1),
        ("tile.hgt", "N59E010.zip", 10, 59),
        ("NASADEM_HGT_s23w044 (1).HGT", None, -44, -23),
    ],
)
def test_srtm_under_any_name_and_packing(tmp_path, name, archive, west, south):
    slope(1201).round().astype(">i2").tofile(tmp_path / name)
    (tmp_path / name).with_suffix(".num").write_bytes(b"\x01" * 100)
    if archive:
        pack(tmp_path, archive)
    for source in (tmp_path, tmp_path / (archive or name)):
        assert_slope(source, west, south)


@pytest.mark.parametrize("archive", [None, "a.zip", "a.tar", "a.tar.gz", "gz"])
@pytest.mark.parametrize(
    ("name", "driver"), [("a.tif", "GTiff"), ("a.dt0", "DTED"), ("a.asc", "AAIGrid"), ("a.bil", "EHdr")]
)
def test_each_format_in_each_packing(tmp_path, name, driver, archive):
    plain = write_tile(tmp_path / "plain.tif", slope(121).round().astype("int16"), 151, -34)
    (folder := tmp_path / "download").mkdir()
    rasterio.shutil.copy(plain, folder / name, driver=driver)
    if archive:
        pack(folder, f"{name}.gz" if archive == "gz" else archive)
    assert_slope(folder, 151, -34)
    assert not open_ground(folder).remarks


def test_an_ascii_grid_named_txt_keeps_decimals_that_come_late(tmp_path):
    lines = ["0 " * 400] * 200 + ["12.5 " * 400] * 200
    header = "NCOLS 400\r\nNROWS 400\r\nXLLCENTER 10\r\nYLLCENTER 50\r\nCELLSIZE 0.001\r\n"
    (tmp_path / "dem.txt").write_text(header + "\r\n".join(lines))
    assert open_ground(tmp_path).known_m(np.array([[10.1, 50.1]])) == [12.5]


@pytest.mark.parametrize(("encoding", "end"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("ascii", "\r")])
@pytest.mark.parametrize(("name", "driver"), [("a.flt", "EHdr"), ("a.asc", "AAIGrid")])
def test_a_rasters_texts_however_they_were_saved(tmp_path, name, driver, encoding, end):
    write_tile(tmp_path / name, (slope(121) / 0.3048).astype("float32"), driver=driver)
    (tmp_path / "a.prj").write_text("Projection GEOGRAPHIC\nDatum NAD83\nZunits FEET\nUnits DD\n")
    for path in (path for path in tmp_path.iterdir() if path.suffix != ".flt"):
        path.write_text(path.read_text(), encoding, newline=end)
    assert_slope(tmp_path)


def aux(band="", dataset=""):
    return f'<PAMDataset>{dataset}<PAMRasterBand band="1">{band}</PAMRasterBand></PAMDataset>'


WGS_84 = 'GEOGCS["WGS 84",DATUM["D_WGS_1984",SPHEROID["WGS_1984",6378137,298.257223563]],PRIMEM["Greenwich",0],UNIT["Degree",0.0174532925199433]]'  # noqa: E501
IN_FEET = 'VERTCS["NAVD_1988",VDATUM["NAVD"],PARAMETER["Direction",1.0],UNIT["Foot_US",0.3048006096012192]]'


@pytest.mark.parametrize(
    ("name", "per_metre", "beside", "tags"),
    [
        ("a.tif", 10, {"a.tif.aux.xml": aux("<Scale>0.1</Scale>")}, {}),
        ("a.tif", 1 / 0.3048, {"A.TIF.AUX.XML": aux("<UnitType>US survey foot</UnitType>")}, {}),
        ("a.tif", 1 / 0.3048, {"a.tif.aux.xml": aux(dataset=f"<SRS>{WGS_84},{IN_FEET}</SRS>")}, {}),
        ("a.tif", 1 / 0.3048, {"a.tif.xml": "<metadata><altunits>Feet</altunits></metadata>"}, {}),
        ("a.tif", 1 / 0.3048, {}, {"VERTICAL_UNITS": "ft"}),
        ("a.tif", 4, {}, {"z#scale_factor": "0.25", "z#units": "m", "lon#units": "degrees_east"}),
        ("a.flt", 1 / 0.3048, {"a.prj": "Projection GEOGRAPHIC\nDatum NAD83\nZunits FEET\nUnits DD\n"}, {}),
        ("a.flt", 100, {"a.prj": "Projection GEOGRAPHIC\nDatum NAD83\nZunits 100\nUnits DD\n"}, {}),
        ("a.asc", 1 / 0.3048, {"a.prj": f"{WGS_84},{IN_FEET}"}, {}),
    ],
)
def test_a_unit_or_a_scale_counts_wherever_it_is_said(tmp_path, name, per_metre, beside, tags):
    driver = {"tif": "GTiff", "flt": "EHdr", "asc": "AAIGrid"}[name[-3:]]
    path = write_tile(tmp_path / name, (slope(121) * per_metre).astype("float32"), driver=driver)
    if tags:
        with rasterio.open(path, "r+") as raster:
            raster.update_tags(**tags)
    for other, text in beside.items():
        (tmp_path / other).write_text(text)
    assert_slope(path)
    if "Scale" not in str(beside):  # what the file states beats the setting
        assert_slope(path, unit="decimetres")
    pack(tmp_path, "all.zip")
    assert_slope(tmp_path)


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_a_world_file_places_a_plain_tiff(tmp_path):
    with rasterio.open(tmp_path / "a.tif", "w", width=121, height=121, count=1, dtype="float32") as raster:
        raster.write(slope(121), 1)
    (tmp_path / "a.tfw").write_text(f"{1 / 120}\n0\n0\n{-1 / 120}\n-85\n37\n")
    (tmp_path / "a.prj").write_text(WGS_84)
    assert_slope(tmp_path)


def test_a_unit_in_doubt_is_asked_for(tmp_path):
    def asked(source, words, unit):
        with pytest.raises(pzbf.InputError, match=f"{words}.*terrain_unit"):
            assert_slope(source)
        if unit:
            assert_slope(source, unit=unit)

    feet = (slope(121) / 0.3048).astype("float32")
    asked(write_tile(tmp_path / "dem_ft.tif", feet), "'ft'", "feet")
    asked(write_tile(tmp_path / "a.tif", feet, crs="EPSG:2274"), "map is in feet", None)
    asked(write_tile(tmp_path / "b.tif", slope(121).astype("float32") * 100), "above 9,000 m", "centimetres")
    (tmp_path / "c.tif.aux.xml").write_text(aux("<UnitType>m</UnitType>"))
    asked(
        write_tile(tmp_path / "d.tif", feet, crs="EPSG:4269+6360").rename(tmp_path / "c.tif"),
        "several",
        "feet",
    )
    assert_slope(write_tile(tmp_path / "dem_3ft.tif"))


def test_other_layers_of_a_product_are_skipped_by_name_and_links_are_followed(tmp_path):
    write_tile(tmp_path / "store/z_north_slope_dem.tif")
    folder, ones = tmp_path / "terrain", np.ones((121, 121), "float32")
    others = ["A_N36_W085_HEM.tif", "ASTGTMV003_num.tif", "a_hillshade.tif", "b_dem_slope.tif"]
    for name in others:
        write_tile(folder / name, ones)
    write_tile(folder / "c.tif", ones.astype("uint8"))
    for name in ("N37W085.7z", "readme.txt", ".DS_Store"):
        (folder / name).write_text("words")
    for name, target in (("linked", tmp_path / "store"), ("loop", folder), ("gone", tmp_path / "absent")):
        (folder / name).symlink_to(target)
    assert_slope(folder)
    *warned, plain = open_ground(folder).remarks
    assert all(name in " ".join(warned) for name in (*others, "c.tif", "N37W085.7z", "gone"))
    assert plain == "terrain skips readme.txt: no raster"
    for name in ("a_hillshade.tif", "c.tif"):
        with pytest.raises(pzbf.InputError, match=f"skips {name}.*hillshade"):
            open_ground(folder / name)
    assert open_ground(folder / "c.tif", unit="metres").known_m(np.array([CENTRE])) == [1]


@pytest.mark.parametrize("archive", ["a.zip", "a.tif.gz", "a.tar"])
def test_a_download_that_was_cut_short_is_named(tmp_path, archive):
    write_tile(tmp_path / "a.tif")
    pack(tmp_path, archive)
    (tmp_path / archive).write_bytes((tmp_path / archive).read_bytes()[:1500])
    with pytest.raises(TerrainError, match=f"cannot read .*{archive}.*download"):
        assert_slope(tmp_path)


@pytest.mark.parametrize("method", [zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_a_zipped_tile_is_unpacked_only_to_its_stated_size(tmp_path, method):
    write_tile(tmp_path / "a.tif")
    with zipfile.ZipFile(tmp_path / "a.zip", "w", method) as archive:
        archive.write(tmp_path / "a.tif", "a.tif")
    assert_slope(tmp_path / "a.zip")
    whole = (tmp_path / "a.zip").read_bytes()
    size_at = whole.rindex(b"PK\x01\x02") + 24
    for stated, words in (100, "size and checksum"), (2**30 + 1, "larger than the limit of 1,024 MiB"):
        (tmp_path / "b.zip").write_bytes(whole[:size_at] + struct.pack("<I", stated) + whole[size_at + 4 :])
        with pytest.raises(TerrainError, match=words):
            assert_slope(tmp_path / "b.zip")


SAID = {
    "being-edited": "-wal",
    "device-in-void": "under the devices a ",
    "error-cell": "row 3: height '#",
    "hillshade": "hillshade",
    "sea-floor": "sea floor",
    "skipped-tile": "N32W118.7z",
    "unit-unknown": "terrain_unit",
}


@needs_public_data
@pytest.mark.filterwarnings("ignore")
def test_the_sample_downloads(cli):
    def row(path):
        return pzbf.run(path).iloc[0][["threshold_dbm", "peak_interference_dbm", "devices_kept"]].tolist()

    same = sorted(DOWNLOADS.glob("same-*.yaml"))
    clean = pytest.approx(row(DOWNLOADS / "clean.yaml"), abs=1e-3)
    assert len(same) == 12 and [path.name for path in same if row(path) != clean] == []
    for name, words in SAID.items():
        ran = cli("run", DOWNLOADS / f"said-{name}.yaml", "--dry-run")
        assert words in ran.out + ran.err, name
