"""The settings of the problem `privacy`, and the prior and the user's mechanism that they may name."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import InputError, require
from pzbf.core.find_plugin import load_plugin
from pzbf.formats.search_folders import Folder, located, plugin_folder
from pzbf.privacy.mechanisms import FIXED, MOST_ZONES, Grid, Mechanism
from pzbf.privacy.own_mechanism import own_mechanism
from pzbf.problems.hiding.prior_file import read_prior
from pzbf.settings.common import Settings
from pzbf.settings.declare import Group, setting
from pzbf.settings.own import own_settings
from pzbf.world.geography import Geography, square_grid
from pzbf.world.projection import LocalMap

OPTIMAL = "optimal"
MECHANISMS = (*FIXED, OPTIMAL)


class PrivacySettings(Group):
    """How the zone that hides the radar is picked, and which attacker tries to find the radar."""

    title = "Problem privacy"

    zone_side: int = setting("int", 5, "Cells along the side of a square zone.", "", 1, 4096)
    mechanism: str = setting(
        "text", "tiled", "The method that picks the zone, or your own as module:function.", choices=MECHANISMS
    )
    attacker: str = setting(
        "word", "hijack", "A database hijacker, or colluding transmitters.", choices=("hijack", "colluding")
    )
    observations: int = setting("int", 1, "Zones that the attacker sees while the radar stays.", "", 1, 1000)
    colluders: int = setting("int", 3, "Number of colluding transmitters, spread evenly.", "", 0, 10_000)
    prior: str | None = setting(
        "text",
        None,
        "Where the radar may be, also in problem split: a table of weights, or an area. Unset: uniform.",
        names_file=True,
    )
    attack_draws: int = setting(
        "int", 600, "Designs simulated to train and score the colluders; at least 6 per zone.", "", 1, 100_000
    )
    max_hit: float | None = setting(
        "float", None, "Cap that mechanism optimal keeps on attacker_hit. Unset: no cap.", "", 1e-6, 1
    )
    max_zones: int = setting(
        "int", 1500, "About how many squares mechanism optimal may choose from.", "", 1, MOST_ZONES
    )


@dataclass(frozen=True, eq=False)
class PrivacyInputs:
    """What the problem `privacy` read from the user's files for one setup."""

    grid: Grid
    prior: Array  # [C] the probability that the radar is in each of the C candidate cells
    user_mechanism: Mechanism | None  # the user's function as a table, or None for a built-in mechanism

    @cached_property
    def digest(self) -> str:
        mechanism = self.user_mechanism
        arrays = [self.prior, mechanism.zones, mechanism.choice] if mechanism else [self.prior]
        return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()


def read_inputs(settings: Settings, geography: Geography | None, folder: Folder) -> PrivacyInputs:
    """Read and check the prior and the user's mechanism. Setups that would read the same share one copy."""
    own, size = PrivacySettings.of(settings), settings.cell_size_km
    keywords = own_settings(vars(settings))

    def read() -> PrivacyInputs:
        cell_km = geography.cell_km if geography else square_grid(settings.candidate_cells, size)
        grid, weights = Grid(cell_km, size), np.ones(len(cell_km))
        if own.zone_side > grid.extent.max():
            raise InputError(
                f"zone_side, {own.zone_side}, is over the grid's {grid.extent.max()} cells a side"
            )
        if own.prior:
            centre = geography.centre if geography else settings.centre
            local = LocalMap(*centre) if centre else None
            weights = _weights(located(folder.path, own.prior), grid, cell_km, size, local)
        mechanism = None
        if own.mechanism not in MECHANISMS:
            home = plugin_folder(folder.path, own.mechanism)
            function = load_plugin(own.mechanism, home, "mechanism").bound(keywords)
            mechanism = own_mechanism(function, own.mechanism, grid, own.zone_side)
        return PrivacyInputs(grid, weights / weights.sum(), mechanism)

    cells = geography or (settings.candidate_cells, settings.centre)
    return folder.once((cells, size, own.prior, own.mechanism, own.zone_side, repr(keywords)), read)


def _weights(path: Path, grid: Grid, cell_km: Array, size_km: float, local: LocalMap | None) -> Array:
    """Each cell's unnormalised prior, from a table of weights or from an area that holds the radar."""
    (columns, rows), cells = grid.extent.tolist(), len(cell_km)
    box_km = np.concatenate([cell_km.min(axis=0) - size_km / 2, cell_km.max(axis=0) + size_km / 2])
    found = read_prior(path, local, box_km, ((rows, columns), (1, cells), (cells, 1)))
    if isinstance(found, np.ndarray):
        return _from_table(path, found, grid)
    inside = require("shapely", "sites").contains_xy(found, *cell_km.T)
    if not inside.any():
        raise InputError(f"prior: {path} leaves the radar no place: no candidate cell's centre is inside it")
    return inside * 1.0


def _from_table(path: Path, table: Array, grid: Grid) -> Array:
    """Each cell's weight, from a table shaped like the grid, or from a list with one weight for each cell.

    Both start at the grid's south-west corner and run eastward, one row of the grid after another.
    """
    (columns, rows), cells = grid.extent, len(grid.place)
    if table.shape == (rows, columns):
        weights = table[grid.place[:, 1], grid.place[:, 0]]
    elif table.shape in ((1, cells), (cells, 1)):
        weights = table.ravel()
    else:
        raise InputError(
            f"prior: {path} has the wrong shape, {table.shape[0]} by {table.shape[1]}; it must have {rows} "
            f"rows of {columns} weights, the southern row first, or one weight for each of the {cells} cells"
            + ("; if its commas are decimal, write points" if table.shape == (cells, 2) else "")
        )
    if not weights.any():
        raise InputError(f"prior: {path} leaves the radar no place: every cell's weight is zero")
    return weights / weights.max()
