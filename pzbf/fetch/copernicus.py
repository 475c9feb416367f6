"""Tiles of the Copernicus DEM, from their open buckets. They give the top of trees and buildings."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from pzbf.fetch.degree_tiles import Cell, corner_name, read_square, write_sea
from pzbf.fetch.transfer import STAGING, Client, Fault, Item

URL = "https://copernicus-dem-{resolution}m.s3.amazonaws.com"
TILES = "Copernicus_DSM_COG_*_DEM.tif"
PRODUCTS = {30: "Copernicus WorldDEM-30", 90: "Copernicus WorldDEM™-90"}  # as their licences name them
TENTHS_OF_SECONDS = {30: 10, 90: 30}  # a pixel's side, as a tile's name gives it, by that in metres
WORLDWIDE = 90  # the resolution that covers every country; the finer product withholds a few
_NAME = re.compile(r"Copernicus_DSM_COG_\d\d_([NS]\d\d_00_[EW]\d{3})_00_DEM")


def licence(resolution: int) -> str:
    """The statement of the licence, with the notices that its Article 6 prescribes word for word."""
    product = PRODUCTS[resolution]
    return (
        "Elevations from the Copernicus DEM are free under its licence, which asks for these notices on what "
        f'you publish or pass on: "produced using {product} © DLR e.V. 2010-2014 and © Airbus Defence and '
        "Space GmbH 2014-2018 provided under COPERNICUS by the European Union and ESA; all rights "
        'reserved" and "The organisations in charge of the Copernicus programme by law or by delegation do '
        f'not incur any liability for any use of the {product}".'
    )


@dataclass(frozen=True)
class Buckets:
    """The Copernicus download buckets at `url`, as the source for one folder of terrain."""

    client: Client
    folder: Path
    url: str
    resolution: int

    def land(self, cells: Iterable[Cell], into: Path) -> dict[Cell, Item]:
        """The download of each square's tile into the folder `into`. A square with no tile is open sea."""
        items: dict[Cell, Item] = {}
        for metres in dict.fromkeys((self.resolution, WORLDWIDE)):
            if not (left := sorted(set(cells) - items.keys())):
                break
            bucket = self.url.rstrip("/").replace("{resolution}", str(metres))
            listed = self._listed(bucket, metres)
            found = [cell for cell in left if corner_name(cell) in listed]
            if found and metres != self.resolution:
                self.client.say(licence(metres))
            for cell in found:
                name = tile_name(cell, metres)
                url = f"{bucket}/{Path(name).stem}/{name}"
                items[cell] = Item(url, into / name, check=partial(_check, cell))
        return items

    def _listed(self, bucket: str, metres: int) -> set[str]:
        """The corners of a bucket's tiles. Its list is kept, so that later calls work offline."""
        path = self.folder / STAGING / f"tileList-{metres}.txt"
        listing = Item(f"{bucket}/tileList.txt", path, check=_corners)
        if not listing.is_present():
            self.client.download(listing)
        return _corners(path)


def tile_name(cell: Cell, resolution: int) -> str:
    return f"Copernicus_DSM_COG_{TENTHS_OF_SECONDS[resolution]}_{corner_name(cell)}_00_DEM.tif"


def fetch_tiles(buckets: Buckets, cells: set[Cell], dry_run: bool) -> None:
    land = buckets.land(cells, buckets.folder)
    sea = cells - land.keys()
    buckets.client.say(
        f"the paths cross {len(cells):,} squares of a degree, of which {len(sea):,} are open sea"
    )
    buckets.client.fetch(list(land.values()), "elevation tiles", dry_run)
    for cell in () if dry_run else sea:
        write_sea(cell, buckets.folder)


def _corners(path: Path) -> set[str]:
    found = [_NAME.fullmatch(line) for line in path.read_text(encoding="ascii", errors="replace").split()]
    if not found or not all(found):
        raise Fault("what comes is no list of tiles")
    return {name[1] for name in found if name}


def _check(cell: Cell, path: Path) -> None:
    """Raise Fault if a downloaded tile has voids, since a whole Copernicus tile has none."""
    if voids := np.count_nonzero(np.isnan(read_square(cell, path)[1])):
        raise Fault(f"what comes has {voids:,} pixels that are no elevation")
