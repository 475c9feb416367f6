"""Choose the source of a folder's elevations, and fill the folder from it."""

from dataclasses import dataclass
from pathlib import Path

from pzbf.core.errors import InputError, shown
from pzbf.fetch import copernicus, usgs
from pzbf.fetch.degree_tiles import Cell
from pzbf.fetch.transfer import Client

USGS, COPERNICUS = "usgs", "copernicus"
NAMES = {USGS: "USGS", COPERNICUS: "Copernicus"}


@dataclass(frozen=True)
class Sources:
    """What the user's flags say of the elevations."""

    name: str | None = None
    resolution: int = 30
    copernicus_url: str | None = None
    usgs_url: str | None = None

    def __post_init__(self) -> None:
        if self.resolution not in copernicus.PRODUCTS:
            raise InputError(f"--resolution must be 30 or 90, not {self.resolution}")
        if self.name not in (None, *NAMES):
            raise InputError(f"--terrain-source must be {USGS} or {COPERNICUS}, not {shown(self.name)}")
        if self.name == USGS and self.resolution != usgs.RESOLUTION:
            raise InputError(f"USGS's tiles come at {usgs.RESOLUTION} m; only Copernicus has --resolution 90")

    @property
    def chosen(self) -> str | None:
        """The source that is named, or that the other flags imply; None leaves it to the place."""
        is_implied = self.resolution != usgs.RESOLUTION or (self.copernicus_url and not self.usgs_url)
        return self.name or (COPERNICUS if is_implied else None)

    def licences(self) -> list[str]:
        """The licences to show. That of Copernicus always applies, since its tiles fill USGS's gaps."""
        return [usgs.LICENCE] * (self.chosen != COPERNICUS) + [copernicus.licence(self.resolution)]

    def folder_for_area(self, usual: Path) -> Path:
        """For a new study in the United States: the usual folder, unless that holds the other source."""
        source = self.chosen or USGS
        return usual if _held_in(usual) in (None, source) else usual.with_name(f"{usual.name}-{source}")

    def fetch(self, client: Client, cells: set[Cell], folder: Path, dry_run: bool) -> None:
        buckets = copernicus.Buckets(client, folder, self.copernicus_url or copernicus.URL, self.resolution)
        if self._source(client, cells, folder) == USGS:
            usgs.fetch_tiles(buckets, cells, self.usgs_url or usgs.URL, dry_run)
        else:
            copernicus.fetch_tiles(buckets, cells, dry_run)

    def _source(self, client: Client, cells: set[Cell], folder: Path) -> str:
        """The source to fetch from, which is the folder's existing one if it has tiles.

        A second source would overlap the first, and change the ground under stored results.
        """
        wanted = self.chosen or (USGS if usgs.in_united_states(cells) else COPERNICUS)
        if not (held := _held_in(folder)) or held == wanted:
            return wanted
        holds = f"{folder} holds tiles of {NAMES[held]}"
        remedy = f"For those of {NAMES[wanted]}, set terrain to a new folder, and fetch again."
        if self.chosen:
            raise InputError(f"{holds}. {remedy} To go on with this folder, add --terrain-source {held}.")
        client.say(f"{holds}, so it is completed from there. {remedy}")
        return held


def _held_in(folder: Path) -> str | None:
    patterns = {USGS: usgs.TILES, COPERNICUS: copernicus.TILES}
    return next((source for source, pattern in patterns.items() if any(folder.glob(pattern))), None)
