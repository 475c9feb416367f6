"""One row's devices, as CSV for a spreadsheet or as GeoJSON for a GIS."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pzbf.core.errors import InputError
from pzbf.report.area.devices import Devices
from pzbf.report.exports import geojson
from pzbf.report.tables import write_csv
from pzbf.store.results import Result, served_links, site_power_w

AREA_COLUMNS = (
    *("problem", "scheme", "rule", "threshold_dbm", "zone_area_km2"),
    *("devices_near", "devices_kept", "peak_interference_dbm"),
)


def export_devices(result: Result, asked: pd.DataFrame, source: Path, out: Path) -> str:
    """Write the first of the rows `asked` that has a list; return what to tell the user."""
    usable = asked[(asked["status"] != "failed") & asked["moved"].notna()]
    if usable.empty:
        raise InputError(f"{source} has no move list to export: the rows asked for failed")
    row = usable.iloc[0]
    devices = Devices.of(result, row)
    columns = _columns(devices, row)
    lines = list(zip(*columns.values(), strict=True))
    if out.suffix.lower() == ".csv":
        write_csv(out, columns, lines)
    else:
        records = [dict(zip(columns, line, strict=True)) for line in lines]
        geojson.write_features(out, _features(devices, row, records))
    which = result.which(row, len(asked))
    return f"wrote {out}: {len(lines):,} devices, {devices.moved.sum():,} of them moved, from {which}"


def _columns(devices: Devices, row: pd.Series) -> dict[str, list[Any]]:
    world, roster = devices.world, devices.roster
    longitude, latitude = roster.places.T
    columns = {
        "position": roster.position.tolist(),
        "name": roster.names,
        "latitude": latitude.tolist(),
        "longitude": geojson.within_180(longitude).tolist(),
        "near": devices.near.tolist(),
        "moved": devices.moved.tolist(),
        "path_loss_db": devices.path_loss_db.tolist(),
    }
    if row["link_power_w"] is not None:
        columns |= {
            "links_served": served_links(world, row).tolist(),
            "power_w": site_power_w(world, row).tolist(),
        }
    return columns


def _features(devices: Devices, row: pd.Series, records: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The devices; then the area, if it is a surface, and its points."""
    features = [geojson.point({"kind": "device"} | each) for each in records]
    about = {name: row[name] for name in AREA_COLUMNS}
    if shape := devices.region.shape:
        outline = geojson.on_earth(shape, devices.region.local)
        features.append(geojson.feature(outline, {"kind": "area"} | about))
    points = np.column_stack([(devices.points[:, 0] + 180) % 360 - 180, devices.points[:, 1]]).round(7)
    places = {"type": "MultiPoint", "coordinates": points.tolist()}
    return [*features, geojson.feature(places, {"kind": "points"} | about)]
