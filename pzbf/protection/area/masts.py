"""The paths from a study's masts to places of its area. Each is computed once, and then remembered."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pzbf.core.array_cache import MEMORY, fingerprint, in_own_order
from pzbf.core.arrays import Array
from pzbf.core.progress import inner_progress
from pzbf.world.itm.variability import TERMS, Losses
from pzbf.world.terrain.geodesics import between, in_space_km
from pzbf.world.terrain.radio import Radio
from pzbf.world.world import World

# A table of paths has a column for each path, and these rows. The terms of its loss come last.
MAST, AZIMUTH, BEARING, LENGTH, LOSSES = range(5)
TABLE_ROWS = LOSSES + TERMS
PATHS_A_BATCH = 30_000  # over rasters; workers look for each other's results between batches
WORTH_SHARING = 100  # new paths to one place; fewer are quicker to compute than to write and read


@dataclass(frozen=True)
class Pairs:
    """N pairs of a point and a device near it, in the order of the points and then of the devices."""

    points: Array  # [P, 2] longitude and latitude
    point: Array
    device: Array
    azimuth_deg: Array  # from the device toward the point
    bearing_deg: Array  # from the point toward the device
    length_m: Array
    losses: Losses

    @classmethod
    def of(cls, points: Array, point: Array, device: Array, table: Array) -> "Pairs":
        return cls(
            points, point, device, table[AZIMUTH], table[BEARING], table[LENGTH], Losses(table[LOSSES:])
        )


class Masts:
    """The K masts of M devices. Devices with the same place, height and reach, such as sectors, share one."""

    def __init__(self, world: World) -> None:
        study, terrain = world.geography.area_study, world.geography.terrain
        assert study and terrain
        devices = np.column_stack([study.places, world.height_m, np.nan_to_num(study.reach_km, nan=-1)])
        masts, first, of_device = np.unique(devices, axis=0, return_index=True, return_inverse=True)
        self.of_device = of_device.ravel()  # [M]
        self.places, self.height_m, self.reach_km = masts[:, :2], masts[:, 2], masts[:, 3]
        self.place_km, self._space = world.site_km[first], in_space_km(self.places)
        self.terrain, self.radio = terrain, Radio.of(world.settings, world.geography.air)
        self.has_relief = bool(terrain.relief)  # the ground comes from rasters, and is not all at sea level
        self.key = terrain.digest, self.radio.digest, fingerprint(masts)

    def ground_m(self, places: Array) -> Array:
        """[N] the ground's elevation at places [N, 2]; 0 where the terrain does not give one."""
        return np.nan_to_num(self.terrain.ground().known_m(places))

    @cached_property
    def base_m(self) -> Array:
        """[K] the ground's elevation at the foot of each mast."""
        return self.ground_m(self.places)

    def paths(self, mast: Array, places: Array) -> Array:
        """The table of the paths from masts [N] to their own places [N, 2], computed anew."""
        ways = between(self.places[mast], places)
        losses = self.radio.losses(self.terrain.ground(), ways, self.height_m[mast], shown=False)
        return np.vstack([mast, ways.azimuth_deg, ways.back_deg, ways.length_m, losses.terms])

    def is_in_reach(self, mast: Array, places: Array) -> Array:
        """[N] whether the chord from each mast [N] to its own place [N, 2] is within its reach."""
        return np.linalg.norm(self._space[mast] - in_space_km(places), axis=1) <= self.reach_km[mast]

    def in_reach(self, points: Array, devices: Array) -> list[Array]:
        """For each of `points` [P, 2], those of the `devices` [n] whose chord to it is within their reach."""
        mast = self.of_device[devices]
        space, reach = self._space.take(mast, axis=0), self.reach_km[mast]
        farthest = (reach**2 + 1e-6 - (space**2).sum(axis=1)) / 2
        return [devices[spot @ spot / 2 - space @ spot <= farthest] for spot in in_space_km(points)]

    def pairs(self, points: Array, devices: list[Array]) -> Pairs:
        """Each of `points` [P, 2] with those of its own `devices` for which ``distance <= reach``."""
        devices, tables = list(devices), [_NO_PATHS] * len(points)
        counts = np.array([len(own) for own in devices], int)
        batch = counts.cumsum() // PATHS_A_BATCH if self.has_relief else np.zeros(len(points))
        batches = np.split(np.arange(len(points)), np.flatnonzero(np.diff(batch)) + 1)
        with inner_progress(len(points), "place", "paths", len(batches) > 1) as bar:
            for own in (batches[number].tolist() for number in in_own_order(len(batches))):
                known = self._tables(points[own], [self.of_device[devices[number]] for number in own])
                for number, table in zip(own, known, strict=True):
                    devices[number], tables[number] = self._columns(table, devices[number])
                bar.update(len(own))
        point = np.repeat(np.arange(len(points)), list(map(len, devices)))
        return Pairs.of(
            points, point, np.concatenate([counts[:0], *devices]), np.hstack([_NO_PATHS, *tables])
        )

    def _columns(self, table: Array, devices: Array) -> tuple[Array, Array]:
        """Those of the devices that reach a table's place, and a table with a column for each of them."""
        column_of, mast = np.empty(len(self.places), int), self.of_device[devices]
        column_of[table[MAST].astype(int)] = np.arange(table.shape[1])
        near = table[LENGTH].take(column_of[mast]) <= 1e3 * self.reach_km[mast]
        return devices[near], table.take(column_of[mast[near]], axis=1)

    def fresh_pairs(self, points: Array, devices: list[Array]) -> Pairs:
        """As `pairs`, for places that are tried only once. Nothing is remembered."""
        point = np.repeat(np.arange(len(points)), list(map(len, devices)))
        device = np.concatenate(devices)
        near = self.is_in_reach(self.of_device[device], points[point])
        point, device, count = point[near], device[near], len(self.places)
        paths, of_pair = np.unique(point * count + self.of_device[device], return_inverse=True)
        table = self.paths(paths % count, points[paths // count])
        near = table[LENGTH, of_pair] <= 1e3 * self.reach_km[self.of_device[device]]
        return Pairs.of(points, point[near], device[near], table.take(of_pair[near], axis=1))

    def _tables(self, points: Array, wanted: list[Array]) -> list[Array]:
        """For each point, a table that is sorted by mast and holds at least its `wanted` masts."""
        keys, tables, missing = [(self.key, *point) for point in points.tolist()], [], []
        for key, masts in zip(keys, wanted, strict=True):
            table = _NO_PATHS if (known := MEMORY.get(key)) is None else known
            lacking = self._lacking(table, masts)
            if (
                self.has_relief
                and len(lacking) >= WORTH_SHARING
                and (others := MEMORY.from_others(key)) is not None
            ):
                table = MEMORY.put(key, _joined(table, others))
                lacking = self._lacking(table, masts)
            tables.append(table)
            missing.append(lacking)
        if counts := [len(masts) for masts in missing if len(masts)]:
            numbers = [number for number, masts in enumerate(missing) if len(masts)]
            new = self.paths(np.concatenate(missing), np.repeat(points[numbers], counts, axis=0))
            for number, own in zip(numbers, np.split(new, np.cumsum(counts)[:-1], axis=1), strict=True):
                shared = self.has_relief and own.shape[1] >= WORTH_SHARING
                tables[number] = MEMORY.put(keys[number], _joined(tables[number], own), shared)
        return tables

    def _lacking(self, table: Array, masts: Array) -> Array:
        lacking = np.zeros(len(self.places), bool)
        lacking[masts] = True
        lacking[table[MAST].astype(int)] = False
        return np.flatnonzero(lacking)


_NO_PATHS = np.zeros((TABLE_ROWS, 0))


def _joined(one: Array, other: Array) -> Array:
    """Two tables for one place, each sorted by mast, as a single one."""
    if not one.size:
        return other.copy()
    both = np.hstack([one, other])
    return both.take(np.unique(both[MAST], return_index=True)[1], axis=1)
