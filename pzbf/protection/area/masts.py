"""The radio paths from the devices' masts to places in a protection area, with their Longley-Rice losses.

Computing a path over terrain is the slowest step of the area search, so each is computed once and cached.
"""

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

# Paths are stored in a matrix, called a path table, with one column for each path. These constants index the
# fields of a column: the mast, the azimuth at the mast, the bearing back from the place, the length in
# metres, and the first of the terms that make up the path loss.
MAST, AZIMUTH, BEARING, LENGTH, LOSSES = range(5)
PATH_FIELDS = LOSSES + TERMS
_NO_PATHS = np.zeros((PATH_FIELDS, 0))
# Over real terrain, paths are computed in batches of about this many. Between two batches a worker process
# can pick up the paths that other workers have computed meanwhile.
PATHS_A_BATCH = 30_000
# Workers share the paths to one place through a file only if there are at least this many new ones. Fewer
# are quicker to compute again than to write and read.
LEAST_SHARED = 100


@dataclass(frozen=True)
class Pairs:
    """N pairs of a place and a device that is near enough to count there, with the radio path of each pair.

    The pairs are sorted by place, and then by device.
    """

    points: Array  # [P, 2] The longitude and latitude of each of the P places.
    point: Array  # [N] Each pair's place, as an index into `points`.
    device: Array  # [N] The index of each pair's device.
    azimuth_deg: Array  # [N] The direction from the device toward the place, clockwise from true north.
    bearing_deg: Array  # [N] The direction from the place toward the device, clockwise from true north.
    length_m: Array
    losses: Losses

    @classmethod
    def of(cls, points: Array, point: Array, device: Array, table: Array) -> "Pairs":
        """Unpack a path table, a matrix that has one column of path data for each pair."""
        losses = Losses(table[LOSSES:])
        return cls(points, point, device, table[AZIMUTH], table[BEARING], table[LENGTH], losses)


class Masts:
    """The distinct antenna positions of a study's devices, and the paths from them to any places.

    Devices with the same position, height and reach, such as the sectors of one site, share a mast and its
    paths. A device's reach is WInnForum's neighbourhood distance: its interference counts only that far.
    """

    def __init__(self, world: World) -> None:
        study, terrain = world.geography.area_study, world.geography.terrain
        assert study and terrain
        devices = np.column_stack([study.places, world.height_m, np.nan_to_num(study.reach_km, nan=-1)])
        masts, first, of_device = np.unique(devices, axis=0, return_index=True, return_inverse=True)
        self.of_device = of_device.ravel()  # The index of each device's mast.
        self.places, self.height_m, self.reach_km = masts[:, :2], masts[:, 2], masts[:, 3]
        self.place_km, self._space = world.site_km[first], in_space_km(self.places)
        self.terrain, self.radio = terrain, Radio.of(world.settings, world.geography.air)
        self.has_relief = bool(terrain.relief)  # False if all the ground is taken to be at sea level.
        self.key = terrain.digest, self.radio.digest, fingerprint(masts)

    def ground_m(self, places: Array) -> Array:
        """The ground's elevation at each longitude and latitude in `places`; 0 where the terrain has none."""
        return np.nan_to_num(self.terrain.ground().known_m(places))

    @cached_property
    def base_m(self) -> Array:
        """The ground's elevation at the foot of each mast."""
        return self.ground_m(self.places)

    def paths(self, mast: Array, places: Array) -> Array:
        """Compute the path from `mast[i]` to `places[i]` for each i, as one column of a matrix each."""
        ways = between(self.places[mast], places)
        losses = self.radio.losses(self.terrain.ground(), ways, self.height_m[mast], shown=False)
        return np.vstack([mast, ways.azimuth_deg, ways.back_deg, ways.length_m, losses.terms])

    def is_in_reach(self, mast: Array, places: Array) -> Array:
        """For each i, whether `places[i]` may lie within the neighbourhood distance of `mast[i]`.

        This quick test uses the chord through the earth. A chord is shorter than the geodesic, so the test
        never drops a path that counts.
        """
        return np.linalg.norm(self._space[mast] - in_space_km(places), axis=1) <= self.reach_km[mast]

    def in_reach(self, points: Array, devices: Array) -> list[Array]:
        """For each place in `points`, the `devices` that may be within their neighbourhood distance of it.

        The distance is measured along the chord through the earth, so no device that counts is dropped. The
        test ``|device - place|^2 <= distance^2`` is expanded, so that a place costs one matrix product.
        """
        mast = self.of_device[devices]
        space, reach = self._space.take(mast, axis=0), self.reach_km[mast]
        farthest = (reach**2 + 1e-6 - (space**2).sum(axis=1)) / 2
        return [devices[spot @ spot / 2 - space @ spot <= farthest] for spot in in_space_km(points)]

    def pairs(self, points: Array, devices: list[Array]) -> Pairs:
        """Pair each place `points[i]` with those of `devices[i]` that are within neighbourhood distance.

        Paths come from the cache where they can, and new ones are added to it.
        """
        devices, tables = list(devices), [_NO_PATHS] * len(points)
        counts = np.array([len(each) for each in devices], int)
        batch_of = counts.cumsum() // PATHS_A_BATCH if self.has_relief else np.zeros(len(points))
        batches = np.split(np.arange(len(points)), np.flatnonzero(np.diff(batch_of)) + 1)
        with inner_progress(len(points), "place", "paths", len(batches) > 1) as bar:
            for batch in (batches[number].tolist() for number in in_own_order(len(batches))):
                known = self._tables(points[batch], [self.of_device[devices[number]] for number in batch])
                for number, table in zip(batch, known, strict=True):
                    devices[number], tables[number] = self._columns(table, devices[number])
                bar.update(len(batch))
        point = np.repeat(np.arange(len(points)), list(map(len, devices)))
        device = np.concatenate([counts[:0], *devices])
        return Pairs.of(points, point, device, np.hstack([_NO_PATHS, *tables]))

    def _columns(self, table: Array, devices: Array) -> tuple[Array, Array]:
        """From the paths of masts to one place, pick the `devices` that count there and the path of each."""
        column_of, mast = np.empty(len(self.places), int), self.of_device[devices]
        column_of[table[MAST].astype(int)] = np.arange(table.shape[1])
        near = table[LENGTH].take(column_of[mast]) <= 1e3 * self.reach_km[mast]
        return devices[near], table.take(column_of[mast[near]], axis=1)

    def fresh_pairs(self, points: Array, devices: list[Array]) -> Pairs:
        """Pair each place `points[i]` with those of `devices[i]` that count there, without using the cache.

        This is for places that are evaluated only once, whose paths would only fill the cache.
        """
        point = np.repeat(np.arange(len(points)), list(map(len, devices)))
        device = np.concatenate(devices)
        near = self.is_in_reach(self.of_device[device], points[point])
        point, device, count = point[near], device[near], len(self.places)
        paths, of_pair = np.unique(point * count + self.of_device[device], return_inverse=True)
        table = self.paths(paths % count, points[paths // count])
        near = table[LENGTH, of_pair] <= 1e3 * self.reach_km[self.of_device[device]]
        return Pairs.of(points, point[near], device[near], table.take(of_pair[near], axis=1))

    def _tables(self, points: Array, wanted: list[Array]) -> list[Array]:
        """For each place `points[i]`, a matrix of paths, sorted by mast, that covers the masts `wanted[i]`.

        A path is taken from this process's cache, or else from another worker's, or else it is computed.
        """
        keys, tables, missing = [(self.key, *point) for point in points.tolist()], [], []
        for key, masts in zip(keys, wanted, strict=True):
            table = _NO_PATHS if (known := MEMORY.get(key)) is None else known
            lacking = self._lacking(table, masts)
            if self._is_shared(len(lacking)) and (others := MEMORY.from_others(key)) is not None:
                table = MEMORY.put(key, _joined(table, others))
                lacking = self._lacking(table, masts)
            tables.append(table)
            missing.append(lacking)
        if counts := [len(masts) for masts in missing if len(masts)]:
            numbers = [number for number, masts in enumerate(missing) if len(masts)]
            new = self.paths(np.concatenate(missing), np.repeat(points[numbers], counts, axis=0))
            for number, added in zip(numbers, np.split(new, np.cumsum(counts)[:-1], axis=1), strict=True):
                table = _joined(tables[number], added)
                tables[number] = MEMORY.put(keys[number], table, self._is_shared(added.shape[1]))
        return tables

    def _is_shared(self, paths: int) -> bool:
        return self.has_relief and paths >= LEAST_SHARED

    def _lacking(self, table: Array, masts: Array) -> Array:
        """Those of the `masts` that have no path in `table` yet, each once."""
        lacking = np.zeros(len(self.places), bool)
        lacking[masts] = True
        lacking[table[MAST].astype(int)] = False
        return np.flatnonzero(lacking)


def _joined(one: Array, other: Array) -> Array:
    """Merge two matrices of paths to the same place into one that has each mast once, in sorted order."""
    if not one.size:
        return other.copy()
    both = np.hstack([one, other])
    return both.take(np.unique(both[MAST], return_index=True)[1], axis=1)
