"""The layers of a result's maps, as JSON for maps.js."""

import base64
import io
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.image import imsave

from pzbf.report.area import palette
from pzbf.report.area.backdrop import shaded_ground
from pzbf.report.area.layers import Map, Marks, maps_of
from pzbf.store.results import StoredResult
from pzbf.tables.decoded import ON_MAP

Json = dict[str, Any]
LONGEST_NAME = 120
TOLD = ("position", "near", "moved", "cause", "_cap_dbm", "_parts")


class Texts(dict[str, int]):
    """Names, causes and colours repeat from site to site and from map to map, so each is written once."""

    def numbers(self, texts: Iterable[str]) -> list[int]:
        return [self.setdefault(text, len(self)) for text in texts]


def as_json(result: StoredResult) -> Json | None:
    """None if the figure has no such map."""
    texts = Texts()
    maps = [_map(each, texts) for each in maps_of(result)]
    return {"maps": maps, "texts": list(texts)} if maps else None


def _map(layers: Map, texts: Texts) -> Json:
    marks = [each for each in map(layers.in_view, layers.marks) if len(each.table)]
    key = [(each.label, each.colour) for each in layers.surfaces if each.label]
    key += [(each.label, each.colour) for each in marks]
    if layers.caps:
        low, high = layers.caps
        key += [(f"{low:.0f} dBm or less", palette.SHADES[0]), (f"{high:.0f} dBm", palette.SHADES[-1])]
    return {
        "title": ": ".join(filter(None, [layers.name, layers.counts.replace("\n", "; ")])),
        "aspect": round(float(np.clip(np.divide(*np.ptp(layers.frame, axis=0)), 1, 1.7)), 2),
        "frame": layers.frame.tolist(),
        "ground": _ground(layers),
        "surfaces": [
            {"colour": colour, "rings": [ring.round(3).tolist() for ring in rings]}
            for _, rings, colour, _ in layers.surfaces
        ],
        "words": [[part.east_km, part.north_km, part.part] for part in layers.parts.itertuples()],
        "marks": [_marks(each, texts) for each in marks],
        "key": key,
    }


def _ground(layers: Map) -> str | None:
    """The relief, as the address of a picture."""
    if isinstance(ground := shaded_ground(layers.geography, layers.frame), str):
        return None
    colours, file = ground[0], io.BytesIO()
    imsave(file, np.where(colours[..., 3:] > 0, colours[..., :3], 1), format="jpeg", origin="lower")
    return "data:image/jpeg;base64," + base64.b64encode(file.getvalue()).decode()


def _marks(marks: Marks, texts: Texts) -> Json:
    table = marks.table
    east, north = table[ON_MAP].to_numpy().round(3).T.tolist()
    found = {"x": east, "y": north, "marker": marks.marker, "weight": marks.weight}
    found["colour"] = texts.numbers(table.get("_colour", [marks.colour] * len(table)))
    if not marks.weight:
        return found
    names = (name[:LONGEST_NAME] or f"position {at}" for name, at in table[["name", "position"]].to_numpy())
    margins = table["margin_db"] if "margin_db" in table else pd.Series(np.nan, table.index)
    return found | {
        "name": texts.numbers(names),
        "about": texts.numbers(map(_about, table.filter(items=TOLD).to_dict("records"))),
        "margin": texts.numbers(map(_margin, margins)),
    }


def _about(site: dict[str, Any]) -> str:
    """What became of a site, and why."""
    fate = "Moved" if site.get("moved") else "Kept" if site.get("near", True) else "Not near"
    if parts := site.get("_parts"):
        fate += f" by part{'s' * (len(parts) > 1)} {', '.join(map(str, parts))}"
    if "_cap_dbm" in site:
        fate += f", with a lowest cap of {site['_cap_dbm']:.1f} dBm"
    return ": ".join(filter(None, [fate, site.get("cause")]))


def _margin(margin_db: float) -> str:
    if np.isfinite(margin_db):
        return f"Margin: {np.floor(10 * margin_db) / 10:+.1f} dB".replace("-", "−")
    return "Margin: no cut is enough" if margin_db < 0 else ""
