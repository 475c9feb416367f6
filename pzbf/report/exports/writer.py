"""The one writer of exports: layers of tables, as CSV, GeoJSON or KML."""

import json
import math
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from pzbf.core.atomic import replacing
from pzbf.core.errors import InputError
from pzbf.report.exports import kml_writer
from pzbf.report.text_tables import write_csv

Json = dict[str, Any]


class ExportLayer(NamedTuple):
    """Features of one kind, a line each."""

    title: str
    table: pd.DataFrame
    colours: Sequence[str]  # one for each line, or one for all
    shapes: Sequence[Any] = ()  # shapely geometries in degrees; with none, a line is at its own place

    def features(self) -> Iterator[Json]:
        """As GeoJSON (RFC 7946) has them. A number that is not finite is null."""
        for number, line in enumerate(self.table.to_dict("records")):
            if self.shapes:
                geometry = None if self.shapes[number].is_empty else self.shapes[number].__geo_interface__
            else:
                geometry = {"type": "Point", "coordinates": [line["longitude"], line["latitude"]]}
            properties = {name: _plain(value) for name, value in line.items()}
            yield {"type": "Feature", "geometry": geometry, "properties": properties}


def _plain(value: Any) -> Any:
    value = value.tolist() if hasattr(value, "tolist") else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _geojson(title: str, layers: list[ExportLayer]) -> str:
    features = [feature for layer in layers for feature in layer.features()]
    collection = {"type": "FeatureCollection", "description": title, "features": features}
    return json.dumps(collection, ensure_ascii=False, allow_nan=False)


def _kml(title: str, layers: list[ExportLayer]) -> str:
    return kml_writer.document(
        title, [(layer.title, list(layer.features()), layer.colours) for layer in layers]
    )


MAPS: dict[str, Callable[[str, list[ExportLayer]], str]] = {
    ".geojson": _geojson,
    ".json": _geojson,
    ".kml": _kml,
}


def check_format(out: Path) -> None:
    if out.suffix.lower() not in (*MAPS, ".csv"):
        raise InputError(f"--out {out} must end in .geojson, .json or .kml; or in .csv, for a list or grants")


def write(out: Path, title: str, layers: Callable[[], list[ExportLayer]], table: pd.DataFrame | None) -> None:
    """A CSV holds `table`, and a map the `layers`."""
    if out.suffix.lower() in MAPS:
        text = MAPS[out.suffix.lower()](title, layers())
        with replacing(out) as file:
            file.write(text.encode(errors="replace"))
    elif table is None:
        raise InputError(f"--out {out} must end in .geojson, .json or .kml: a zone is no list")
    else:
        write_csv(out, list(table), table.to_numpy(object).tolist())
