"""The chart of a network's grants: every site's sectors, in the colours of their caps."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.ticker import MaxNLocator
from scipy.spatial import KDTree

from pzbf.core.wording import dbm
from pzbf.report.area.layers import Map
from pzbf.report.area.palette import Caps
from pzbf.tables.decoded import ON_MAP

MOST_AS_VECTORS = 2000  # sectors; more are drawn as pixels


def draw_sectors(axes: Axes, layers: Map, scale: Caps) -> None:
    """A strip for each site with a grant, in order of its distance from the zone."""
    assert layers.row
    row, grants = layers.row, layers.row.grants
    sites = row.sites.set_index("position").loc[grants["position"].unique()]
    zone_km = np.vstack([row.zone[ON_MAP], *(ring for surface in layers.surfaces for ring in surface.rings)])
    distance_km = KDTree(zone_km).query(sites[ON_MAP].to_numpy())[0]
    line = grants["position"].map(sites.assign(km=distance_km)["km"].rank(method="first")).to_numpy()
    start, end, caps = grants[["from_azimuth_deg", "to_azimuth_deg", "eirp_dbm"]].to_numpy().T
    across_north = end <= start  # such a sector is drawn in two pieces
    left = np.r_[start, np.zeros(across_north.sum())]
    right = np.r_[np.where(across_north, 360, end), end[across_north]]
    line, caps = np.r_[line, line[across_north]], np.r_[caps, caps[across_north]]
    corners = np.array([[left, line - 0.5], [right, line - 0.5], [right, line + 0.5], [left, line + 0.5]])
    strips = PolyCollection(
        list(corners.transpose(2, 0, 1)), facecolors=scale.colours(caps), linewidths=0, antialiaseds=False
    )
    strips.set_rasterized(len(caps) > MOST_AS_VECTORS)
    axes.add_collection(strips)
    axes.set(xlim=(left.min(), right.max()) if len(caps) else (0, 360), ylim=(0.5, max(len(sites), 1) + 0.5))
    axes.set(xlabel="Azimuth (degrees from north)", ylabel="Sites, nearest first")
    axes.yaxis.set_major_locator(MaxNLocator("auto", integer=True))
    worst = dbm(round(row.row["peak_granted_dbm"], 2))
    axes.set_title(f"Each site's sectors\nworst place with all caps used: {worst}")
