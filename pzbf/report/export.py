"""`pzbf export`: a result's zones and sites as GeoJSON; its devices or parts under a rule; or its grants."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pzbf.core.errors import InputError, require
from pzbf.report.exports import geojson
from pzbf.report.exports.grants import export_grants
from pzbf.store.resultfile import ResultFile
from pzbf.store.results import Result, served_links, site_power_w
from pzbf.world.projection import LocalMap

MOST_FEATURES = 1_000_000
_ZONE_COLUMNS = (
    "problem",
    "scheme",
    "status",
    "threshold_dbm",
    "zone_cells",
    "privacy_bits",
    "zone_area_km2",
    "links_served",
    "sum_rate",
)


def export_geojson(source: Path, out: Path, row_number: int | None, grants: bool = False) -> str:
    """Write one zone, one EZ and the sites for each chosen row; return what to tell the user."""
    if out.suffix.lower() not in (".geojson", ".json", ".csv"):
        raise InputError(f"--out {out} must end in .geojson or .json; or in .csv, for a move list or grants")
    result = Result.read(ResultFile(source))
    if row_number is not None and row_number >= len(result.frame):
        raise InputError(f"--row {row_number}: {source} has rows 0 to {len(result.frame) - 1}")
    asked = result.frame if row_number is None else result.frame.iloc[[row_number]]
    if grants:
        return export_grants(result, asked, source, out)
    if asked["part_outlines"].notna().any():
        from pzbf.report.area.parts import export_parts

        return export_parts(result, asked, source, out)
    if asked["rule"].notna().any():
        from pzbf.report.area.export import export_devices

        return export_devices(result, asked[asked["rule"].notna()], source, out)
    if out.suffix.lower() == ".csv":
        raise InputError(f"--out {out} must end in .geojson or .json: {source} holds zones, and no move list")
    if row_number is None:
        rows = result.first_draws("zone_mask", len(result.frame))
    else:
        rows = [row for _, row in asked.iterrows() if row["zone_mask"] is not None]
    if not rows:
        raise InputError(f"{source} has no zone to export: the rows asked for failed")
    if sum(row["transmitters"] + 2 for row in rows) > MOST_FEATURES:
        raise InputError(
            f"{source} would give more than the limit of {MOST_FEATURES:,} features; pick one --row"
        )
    features = [feature for row in rows for feature in _features(result, row, source)]
    geojson.write_features(out, features)
    several = (
        f" for {len(rows)} rows; filter on 'row' in the GIS, or pick one with --row" if len(rows) > 1 else ""
    )
    return f"wrote {out}: {len(features):,} features{several}"


def _features(result: Result, row: pd.Series, source: Path) -> Iterator[dict[str, Any]]:
    world = result.world(row)
    geography, scenario = world.geography, world.settings
    if not geography.centre:
        raise InputError(
            f"{source} is not placed on the Earth; run it again with centre: [latitude, longitude]"
        )
    shapely, local = require("shapely", "sites"), LocalMap(*geography.centre)

    def feature(kind: str, geometry: Any, **properties: Any) -> dict[str, Any]:
        return geojson.feature(geometry, {"kind": kind, "row": row.name, "label": row["label"]} | properties)

    # Cells are joined in whole half-steps, where their sides meet exactly.
    half = scenario.cell_size_km / 2
    steps = np.rint(world.cell_km[np.asarray(row["zone_mask"])] / half)
    zone = shapely.transform(
        shapely.union_all(shapely.box(*(steps - 1).T, *(steps + 1).T)), lambda xy: xy * half
    )
    yield feature(
        "zone", geojson.on_earth(zone, local), **{name: row[name] for name in (*_ZONE_COLUMNS, *result.swept)}
    )
    circle = shapely.Point(0, 0).buffer(scenario.ez_radius_km, quad_segs=90)
    yield feature("ez", geojson.on_earth(circle, local), radius_km=scenario.ez_radius_km)

    served, watts = served_links(world, row), site_power_w(world, row)
    for site, place in enumerate(local.to_degrees(world.site_km).round(7).tolist()):
        yield feature(
            "site",
            {"type": "Point", "coordinates": place},
            name=geography.names[site] if geography.names else f"transmitter {site}",
            links=world.links[site],
            links_served=served[site],
            power_w=watts[site],
            height_m=geography.height_m[site],
            indoor=geography.indoor[site],
        )
