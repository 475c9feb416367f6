"""A small move list at sea level, in files of the working folder."""

import json
from pathlib import Path

import pzbf
from pzbf.formats.sites import read_sites

RADAR = {"name": "Radar", "protectionCritDbmPer10MHz": -144, "refHeightMeters": 50, "antennaBeamwidthDeg": 3}
POINT = {"type": "Point", "coordinates": [-70.0, 40.0]}
BOX = {"type": "Polygon", "coordinates": [[[-70, 40], [-69.8, 40], [-69.8, 40.4], [-70, 40.4], [-70, 40]]]}
SETTINGS = {
    **{"problem": "move-list", "scheme": "standard", "sites": "sites.csv", "area": "area.geojson"},
    **{"terrain": "sea-level", "itm_climate": 5},
}
NEAR = "40.2,-70.3"  # a place so near the radar that any device there must move


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text if isinstance(text, str) else json.dumps(text), encoding="utf-8")
    return Path(name)


def write_study(
    sites=f"lat,lon,height,eirp\n{NEAR},30,47\n", folder=".", shape=POINT, radar=None, **settings
):
    """The scenario file s.yaml, with its site list and its area."""
    area = {"type": "Feature", "properties": RADAR | (radar or {}), "geometry": shape}
    write(f"{folder}/area.geojson", area)
    write(f"{folder}/sites.csv", sites)
    return write(f"{folder}/s.yaml", {"scenario": SETTINGS | settings})


def row_of(**settings):
    return pzbf.run(pzbf.Scenario(**SETTINGS | settings)).iloc[0]


def sites_of(text, name="sites.csv"):
    return read_sites(write(name, text)).sites
