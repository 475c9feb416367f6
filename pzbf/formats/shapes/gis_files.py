"""Shapefiles and GeoPackages, through GDAL.

GDAL picks its driver by content, and several drivers open whatever a file names. So it sees only a copy in
an empty folder, under our name, that begins as the format must. Coordinate systems are kept from it, as are
a GeoPackage's views, triggers and virtual tables, any of which can name another file.
"""

import math
import re
import sqlite3
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from pzbf.core import limits
from pzbf.core.errors import InputError, require
from pzbf.formats.shapes.crs import Crs
from pzbf.formats.shapes.feature import Feature
from pzbf.formats.source import Source

SHAPEFILE_START = b"\x00\x00\x27\x0a"
GEOPACKAGE_START = b"SQLite format 3\x00"


def read_shapefile(source: Source, notes: list[str]) -> list[Feature]:
    parts = {".shp": source.data} | {suffix: source.part(suffix) for suffix in (".shx", ".dbf", ".cpg")}
    if parts[".shx"] is None:
        raise InputError(
            f"{source.path}: the shapefile lacks its .shx; keep its files together, or zip them all"
        )
    if parts[".dbf"] is None:
        notes.append(
            "warning: the shapefile lacks its .dbf, so its shapes have no heights or other attributes"
        )
    crs = Crs((source.part(".prj") or b"").decode("utf-8-sig", "replace").strip())
    with _scratch(source, "shapefile") as folder:
        for suffix, data in parts.items():
            if data is not None:
                (folder / f"layer{suffix}").write_bytes(data)
        return _layer(source, folder / "layer.shp", None, Path(source.name).stem, crs)


def read_geopackage(source: Source, notes: list[str]) -> list[Feature]:
    with _scratch(source, "GeoPackage") as folder:
        copy = folder / "layer.gpkg"
        copy.write_bytes(source.data)
        ending = Path(source.name).suffix
        if log := source.part(f"{ending}-wal"):
            (folder / "layer.gpkg-wal").write_bytes(log)
            notes.append(f"its latest edits are read from {source.name}-wal; a program may have it open")
        # A rollback journal can name other files, so it is never played back. A nonzero start marks a live
        # one.
        if (source.part(f"{ending}-journal") or b"\0")[0]:
            notes.append(
                f"warning: {source.name}-journal shows an unfinished edit; open and close the file in a GIS"
            )
        layers = _keep_plain_tables(copy)
        if views := ", ".join(name for name, crs in layers.items() if crs is None):
            if all(crs is None for crs in layers.values()):
                raise InputError(
                    f"{source.path}: {views} is a view, which is never run; export it as a table"
                )
            notes.append(f"views are never run, so these layers are not used: {views}")
        return [
            feature
            for name, crs in layers.items()
            if crs is not None
            for feature in _layer(source, copy, name, name, crs)
        ]


@contextmanager
def _scratch(source: Source, kind: str) -> Iterator[Path]:
    """An empty temporary folder. Any error inside the block is reported as damage to the user's file."""
    require("pyogrio", "sites")
    with TemporaryDirectory(prefix="pzbf-") as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            yield Path(folder)
        except InputError:
            raise
        except Exception as error:  # GDAL, GEOS and SQLite report damage with many kinds of exception
            reason = str(error).replace(folder, "").partition(";")[0]
            raise InputError(f"{source.path} is a damaged {kind} ({reason})") from error


@contextmanager
def _connected(copy: Path) -> Iterator[sqlite3.Connection]:
    with closing(sqlite3.connect(copy, isolation_level=None)) as database:
        database.execute("PRAGMA trusted_schema = OFF")
        yield database


def _keep_plain_tables(copy: Path) -> dict[str, Crs | None]:
    """Remove everything but plain tables from the copy of a GeoPackage.

    Returns each layer's coordinate system, or None for a layer that was removed.
    """
    with _connected(copy) as database:
        database.executescript("PRAGMA journal_mode = DELETE; PRAGMA writable_schema = ON")
        plain = set()
        for row, name, sql in database.execute("SELECT rowid, tbl_name, sql FROM sqlite_master").fetchall():
            words = re.sub(r"""'[^']*'|"[^"]*"|`[^`]*`|\[[^\]]*\]|--.*|/\*[\s\S]*?\*/""", " ", sql or "")
            if re.match(r"CREATE TABLE\b", words, re.I) and not re.search(r"\bAS\b", words, re.I):
                plain.add(name)
            elif sql or name not in plain:  # a table's own index has no SQL, and follows the table
                database.execute("DELETE FROM sqlite_master WHERE rowid = ?", (row,))
    with _connected(copy) as database:
        database.execute("PRAGMA ignore_check_constraints = ON")
        rows = database.execute(
            "SELECT table_name, organization, organization_coordsys_id, definition "
            "FROM gpkg_geometry_columns LEFT JOIN gpkg_spatial_ref_sys USING (srs_id)"
        ).fetchall()
        database.executescript(
            "UPDATE gpkg_geometry_columns SET srs_id = 0; UPDATE gpkg_contents SET srs_id = 0;"
            "DELETE FROM gpkg_spatial_ref_sys; DROP TABLE IF EXISTS gpkg_extensions;"
            "DROP TABLE IF EXISTS gpkg_metadata; DELETE FROM gpkg_contents WHERE data_type != 'features'"
        )
    plain = {name.lower() for name in plain}
    layers: dict[str, Crs | None] = {}
    for name, authority, code, wkt in rows:
        text = f"EPSG:{code}" if str(authority).upper() == "EPSG" else wkt
        layers[name] = Crs(text if text not in (None, "undefined") else "") if name.lower() in plain else None
    return layers


def _layer(source: Source, copy: Path, layer: str | None, title: str, crs: Crs) -> list[Feature]:
    shapely = require("shapely", "sites")
    about, _, geometries, columns = require("pyogrio.raw", "sites").read(
        copy, layer=layer, max_features=limits.SITES + 1, datetime_as_string=True
    )
    limits.check_count(source.path, len(geometries), limits.SITES, "features")
    features = []
    shapes = shapely.from_wkb(geometries, "fix")
    for shape, *values in zip(shapes, *(column.tolist() for column in columns), strict=True):
        pairs = zip(about["fields"], values, strict=True)
        given = [(key, None if isinstance(v, float) and math.isnan(v) else v) for key, v in pairs]
        names = [v for word in ("name", "title", "id") for key, v in given if key.lower() == word]
        name = next((str(v).strip() for v in names if v is not None), "")
        features.append(Feature(name, given, layer=title, crs=crs))
        _add(features[-1], shape)
    return features


def _add(feature: Feature, shape: Any) -> None:
    if hasattr(shape, "geoms"):
        for part in shape.geoms:
            _add(feature, part)
    elif shape is not None and not shape.is_empty:
        feature.add(shape.geom_type.lower(), shape.__geo_interface__["coordinates"])
