"""Compile the kernels and the large libraries' bytecode now, so that the test processes do not each do it."""

from importlib import import_module
from pathlib import Path

import pzbf

CONFIGS = Path(__file__).resolve().parent.parent / "configs"

if __name__ == "__main__":
    for library in ("cvxpy", "distributed", "matplotlib.figure", "plotly.graph_objects", "scipy.stats"):
        import_module(library)
    pzbf.run(pzbf.Scenario(draws=1))
    files = {"sites": "bay-sites.csv", "area": "bay-area.kml", "terrain": "bay-terrain.tif"}
    paths = {setting: str(CONFIGS / name) for setting, name in files.items()}
    pzbf.run(pzbf.Scenario(problem="move-list", itm_climate=5, refractivity=301, **paths))
