"""The prior and a user's mechanism, read and checked before any point runs."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import InputError, require
from pzbf.formats.search_folders import Folder, located, plugin_folder
from pzbf.privacy.mechanisms import Grid, Mechanism
from pzbf.privacy.own_mechanism import own_mechanism
from pzbf.problems.hiding.prior_file import read_prior
from pzbf.problems.hiding.privacy_declarations import MECHANISMS, PrivacySettings
from pzbf.settings.common import Settings
from pzbf.settings.own import own_settings
from pzbf.solvers.find_plugin import load_plugin
from pzbf.world.geography import Geography, square_grid
from pzbf.world.projection import LocalMap


@dataclass(frozen=True, eq=False)
class PrivacyInputs:
    prior: Array  # [C] sums to one
    own: Mechanism | None

    @cached_property
    def digest(self) -> str:
        arrays = [self.prior, *([self.own.zones, self.own.choice] if self.own else [])]
        return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()


def read_inputs(settings: Settings, geography: Geography | None, folder: Folder) -> PrivacyInputs:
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
            weights = _weights(
                located(folder.path, own.prior), grid, cell_km, size, LocalMap(*centre) if centre else None
            )
        mechanism = None
        if own.mechanism not in MECHANISMS:
            home = plugin_folder(folder.path, own.mechanism)
            function = load_plugin(own.mechanism, home, "mechanism").bound(keywords)
            mechanism = own_mechanism(function, own.mechanism, grid, own.zone_side)
        return PrivacyInputs(weights / weights.sum(), mechanism)

    cells = geography or (settings.candidate_cells, settings.centre)
    return folder.once((cells, size, own.prior, own.mechanism, own.zone_side, repr(keywords)), read)


def _weights(path: Path, grid: Grid, cell_km: Array, size_km: float, local: LocalMap | None) -> Array:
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
    """Both a list and a table run row by row from the south-west."""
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
