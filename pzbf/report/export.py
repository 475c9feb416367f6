"""`pzbf export`: a result's zones and sites as GeoJSON (RFC 7946)."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pzbf.core.atomic import replacing
from pzbf.core.errors import InputError, require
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


def export_geojson(source: Path, out: Path, row_number: int | None) -> str:
    """Write one zone, one EZ and the sites for each chosen row; return what to tell the user."""
    if out.suffix.lower() not in (".geojson", ".json"):
        raise InputError(f"--out {out} must end in .geojson or .json")
    result = Result.read(ResultFile(source))
    if row_number is None:
        rows = result.first_draws("zone_mask", len(result.frame))
    elif row_number < len(result.frame):
        rows = [row for row in [result.frame.iloc[row_number]] if row["zone_mask"] is not None]
    else:
        raise InputError(f"--row {row_number}: {source} has rows 0 to {len(result.frame) - 1}")
    if not rows:
        raise InputError(f"{source} has no zone to export: the rows asked for failed")
    if sum(row["transmitters"] + 2 for row in rows) > MOST_FEATURES:
        raise InputError(
            f"{source} would give more than the limit of {MOST_FEATURES:,} features; pick one --row"
        )
    features = [feature for row in rows for feature in _features(result, row, source)]
    with replacing(out) as file:
        file.write(
            json.dumps(
                {"type": "FeatureCollection", "features": features}, ensure_ascii=False, allow_nan=False
            ).encode()
        )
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
        properties = {"kind": kind, "row": row.name, "label": row["label"]} | properties
        return {
            "type": "Feature",
            "geometry": geometry,
            "properties": {key: _plain(v) for key, v in properties.items()},
        }

    # Cells are joined in whole half-steps, where their sides meet exactly.
    half = scenario.cell_size_km / 2
    steps = np.rint(world.cell_km[np.asarray(row["zone_mask"])] / half)
    zone = shapely.transform(
        shapely.union_all(shapely.box(*(steps - 1).T, *(steps + 1).T)), lambda xy: xy * half
    )
    yield feature(
        "zone", _on_earth(zone, local), **{name: row[name] for name in (*_ZONE_COLUMNS, *result.swept)}
    )
    circle = shapely.Point(0, 0).buffer(scenario.ez_radius_km, quad_segs=90)
    yield feature("ez", _on_earth(circle, local), radius_km=scenario.ez_radius_km)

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


def _plain(value: Any) -> Any:
    value = value.tolist() if hasattr(value, "tolist") else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _on_earth(shape: Any, local: LocalMap) -> dict[str, Any] | None:
    """A shape in km as a geometry in degrees, cut at the date line, its outer rings anticlockwise."""
    shapely = require("shapely", "sites")
    if shape.is_empty:
        return None

    def inside(ring: Any) -> Any:
        points = local.to_degrees(shapely.get_coordinates(ring))
        points[:, 0] = np.unwrap(points[:, 0], period=360)
        if abs(points[0, 0] - points[-1, 0]) > 180:  # the ring goes round a pole
            pole = math.copysign(90, local.latitude)
            points = np.vstack([points, [points[-1, 0], pole], [points[0, 0], pole]])
        whole = shapely.make_valid(shapely.Polygon(points), method="structure", keep_collapsed=False)
        copies = [shapely.transform(whole, lambda xy, turn=turn: xy + [turn, 0]) for turn in (-360, 0, 360)]
        return shapely.union_all(shapely.intersection(copies, shapely.box(-180, -90, 180, 90)))

    rings = ([inside(ring) for ring in shapely.get_rings(part)] for part in shapely.get_parts(shape))
    joined = shapely.union_all(
        [shell.difference(shapely.union_all(holes)) for shell, *holes in rings], grid_size=1e-7
    )
    return json.loads(shapely.to_geojson(shapely.orient_polygons(joined)))
