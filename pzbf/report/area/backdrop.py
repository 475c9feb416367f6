"""What all maps of a protection area have in common: the frame, the shaded terrain and the outlines."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LightSource, LinearSegmentedColormap, Normalize
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from pzbf.core.arrays import Array
from pzbf.core.errors import require
from pzbf.world.geography import Geography
from pzbf.world.projection import LocalMap

PIXELS = 400  # The picture of the terrain has this many pixels on each side.
GROUND = LinearSegmentedColormap.from_list("ground", ["#f4f1e6", "#d9cfb0", "#a39171", "#6b5d4b"])
SEA = (0.89, 0.94, 0.97, 1.0)


def frame_around(places_km: Array) -> Array:
    """A rectangle with a margin around some places, as its south-west and north-east corners, [2, 2]."""
    low, high = places_km.min(axis=0), places_km.max(axis=0)
    longest = max((high - low).max(), 1.0)
    half = np.maximum(high - low, longest / 2) / 2 + 0.04 * longest
    return (low + high) / 2 + np.array([-half, half])


def frame_map(axes: Axes, frame: Array) -> None:
    """Set up equal axes in km, between the south-west and north-east corners in `frame`."""
    axes.set(xlim=frame[:, 0], ylim=frame[:, 1], aspect="equal", xlabel="East (km)", ylabel="North (km)")


def shaded_ground(geography: Geography, frame: Array) -> tuple[Array, Normalize] | str:
    """A shaded relief of the terrain in `frame`, with its colour scale; or a sentence on why there is none.

    It is drawn from the result's coarse copy of the terrain. The picture is an RGBA array that starts at the
    south-west corner, and is transparent where no elevation is known.
    """
    terrain = geography.terrain
    if not terrain or (relief := terrain.relief_m) is None:
        return "The ground is taken as sea level."
    low, high = frame
    grid = np.stack(np.meshgrid(*np.linspace(low, high, PIXELS).T), axis=-1).reshape(-1, 2)
    places = LocalMap(*geography.centre or ()).to_degrees(grid)
    metres = terrain.ground().known_m(places)
    if terrain.sea_in_gaps:
        # A gap in the terrain is drawn as sea only within the box that the result's copy of it covers.
        metres[np.isnan(metres) & ((terrain.box[:2] <= places) & (places <= terrain.box[2:])).all(axis=1)] = 0
    metres = metres.reshape(PIXELS, PIXELS)
    if np.isnan(metres).all():
        return "The terrain has no tile here."
    scale = Normalize(np.nanmin(relief), max(np.nanquantile(relief, 0.998), np.nanmin(relief) + 1))
    known = np.where(np.isnan(metres), np.nanmin(metres), metres)
    step = (high - low) * 1e3 / PIXELS
    shade = LightSource(315, 45).hillshade(known, vert_exag=3, dx=step[0], dy=-step[1])
    colours = GROUND(scale(known))
    colours[..., :3] *= 0.8 + 0.2 * shade[..., None]
    colours[metres == 0] = SEA
    colours[np.isnan(metres)] = 0
    return colours, scale


def draw_ground(axes: Axes, geography: Geography, with_scale: bool) -> list[str]:
    """Draw the terrain behind a map, with a colour bar if asked. Returns any notes for the caption."""
    frame = np.transpose([axes.get_xlim(), axes.get_ylim()])
    if isinstance(ground := shaded_ground(geography, frame), str):
        return [ground]
    colours, scale = ground
    axes.imshow(colours, origin="lower", extent=tuple(frame.T.ravel()), zorder=0)
    if with_scale:
        bar = axes.inset_axes((1.03, 0, 0.035, 1))
        axes.figure.colorbar(ScalarMappable(scale, GROUND), cax=bar, extend="max", label="Elevation (m)")
    return ["White ground has no elevation here."] if (colours[..., 3] == 0).mean() > 0.02 else []


def rings_of(shape: Any) -> list[Array]:
    """The closed rings of a shapely geometry: outer ones anticlockwise, and holes clockwise."""
    shapely = require("shapely", "sites")
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(shape)))
    return [shapely.get_coordinates(ring) for ring in rings]


def rings_patch(rings: list[Array], **look: Any) -> PathPatch:
    """A Matplotlib patch of polygons with holes, from their closed rings."""
    return PathPatch(Path.make_compound_path(*(Path(ring, closed=True) for ring in rings)), zorder=1, **look)
