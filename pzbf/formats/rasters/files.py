"""Which files of a download are rasters, and which files beside each belong to it."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path, PurePath

from pzbf.core.errors import TerrainError
from pzbf.core.wording import some_of
from pzbf.formats.archive import PackedFile, Stamp, UnreadableFile, file_sha256, files_in, stamp

SRTM = "SRTM"  # pzbf reads this kind itself; the other kinds are named for GDAL's drivers
KINDS = {".tif": "GTiff", ".tiff": "GTiff", ".hgt": SRTM, ".flt": "EHdr", ".bil": "EHdr", ".asc": "AAIGrid"}
KINDS |= dict.fromkeys((".dt0", ".dt1", ".dt2"), "DTED")
KINDS_IN_WORDS = "a GeoTIFF, SRTM (.hgt), DTED, Esri ASCII (.asc), GridFloat (.flt) or BIL raster"
# A sidecar is a file beside a raster that describes it. These are the names that each kind may have, where
# {name} is the raster's name and {stem} is that name without its suffix.
SIDECARS = {
    "hdr": ("{stem}.hdr", "{name}.hdr"),
    "prj": ("{stem}.prj",),
    "world": ("{stem}.tfw", "{name}w", "{stem}.blw", "{stem}.wld"),
    "aux": ("{name}.aux.xml", "{stem}.aux.xml"),
    "metadata": ("{name}.xml", "{stem}.xml", "{stem}_meta.xml"),
}
# Endings of files that hold no terrain of their own: documents, previews, indexes and quality layers.
COMPANIONS = (
    *(".txt", ".md", ".pdf", ".htm", ".html", ".url", ".xml", ".json", ".geojson", ".yaml", ".csv", ".log"),
    *(".jpg", ".jpeg", ".png", ".kml", ".kmz", ".gpkg", ".shp", ".shx", ".dbf", ".cpg", ".sbn", ".sbx"),
    *(".ovr", ".rrd", ".stx", ".md5", ".sha256", ".num", ".swb", ".avg", ".min", ".max", ".ini", ".db"),
    *(".hdr", ".prj", ".tfw", ".blw"),
)
MOST_FILES = 200_000  # the most files in a folder of tiles and the folders under it


@dataclass(frozen=True)
class RasterFiles:
    main: PackedFile
    kind: str
    sidecars: tuple[tuple[str, PackedFile], ...]  # each with its kind, a key of SIDECARS
    stamps: tuple[Stamp, ...]  # sizes and times, so that this object changes whenever one of the files does

    def sidecar(self, role: str) -> PackedFile | None:
        return dict(self.sidecars).get(role)

    @property
    def digest(self) -> str:
        """A digest of the raster and its header files.

        An SRTM tile's name counts too, as it gives the place.
        """
        headers = (part for role, part in self.sidecars if role in ("hdr", "prj"))
        parts = [self.main, *(headers if self.kind in ("EHdr", "AAIGrid") else ())]
        total = hashlib.sha256(self.main.path.name.upper().encode() if self.kind == SRTM else b"")
        with as_terrain_error():
            for path in dict.fromkeys(part.path for part in parts):
                total.update(file_sha256(path))
        return total.hexdigest()


@contextmanager
def as_terrain_error() -> Iterator[None]:
    """Report a file that cannot be read as a fault of the terrain, which ends a run and not just one row."""
    try:
        yield
    except UnreadableFile as error:
        raise TerrainError(f"terrain: {error}") from error


@dataclass
class Skipped:
    """The files that are not used, by the reason why, with their names relative to `root`."""

    root: Path
    names: dict[str, list[str]] = field(default_factory=dict)
    # Harmless files such as documents, which get no warning.
    documents: list[str] = field(default_factory=list)

    def add(self, file: PackedFile | Path, reason: str) -> None:
        name = str(file).removeprefix(f"{self.root}{os.sep}")
        (self.names.setdefault(reason, []) if reason else self.documents).append(name)

    def lines(self) -> list[str]:
        lines = [f"warning: terrain skips {some_of(names, 12)}: {why}" for why, names in self.names.items()]
        return lines + [f"terrain skips {some_of(self.documents, 12)}: no raster"] * bool(self.documents)


def find_rasters(source: Path) -> tuple[list[RasterFiles], Skipped]:
    """The rasters in one file, in an archive, or anywhere under a folder; and the files that are skipped."""
    source = source.absolute()
    skipped = Skipped(source if source.is_dir() else source.parent)
    if source.is_dir():
        parts = neighbours = [part for path in _walk(source, skipped) for part in files_in(path)]
    elif source.is_file():
        parts = files_in(_main_file(source))
        neighbours = [*parts, *map(PackedFile, _namesakes(source))]
    else:
        raise TerrainError(f"terrain: there is no file or folder {source}; 'pzbf fetch CONFIG' fills one")
    by_name = {(part.folder, part.name.lower()): part for part in neighbours}
    rasters = [raster for part in parts if (raster := _raster(part, by_name))]
    used = {part for raster in rasters for part in (raster.main, *dict(raster.sidecars).values())}
    for part in parts:
        if part not in used and not part.name.lower().endswith(".msk"):
            is_note = "." not in part.name and part.size < 2**16  # such as README or LICENSE
            is_companion = part.name.lower().endswith(COMPANIONS) or is_note
            skipped.add(part, "" if is_companion else f"not {KINDS_IN_WORDS}; unpack or convert it")
    for raster in rasters:
        if mask := by_name.get((raster.main.folder, f"{raster.main.name}.msk".lower())):
            skipped.add(mask, "a mask beside a raster is not read; gdal_translate puts it inside")
    return rasters, skipped


def _walk(root: Path, skipped: Skipped) -> Iterator[Path]:
    """Yield every visible file under `root` once, following links."""
    seen, count = {root.resolve()}, 0

    def is_new(path: Path) -> bool:
        known = path.name.startswith((".", "__MACOSX")) or path.resolve() in seen
        seen.add(path.resolve())
        return not known

    def unreadable(error: OSError) -> None:
        skipped.add(Path(error.filename), f"it cannot be read ({error.strerror})")

    for folder, folders, names in os.walk(root, onerror=unreadable, followlinks=True):
        folders[:] = [name for name in sorted(folders) if is_new(Path(folder, name))]
        if (count := count + len(names) + 1) > MOST_FILES:
            raise TerrainError(f"terrain: {root} holds over {MOST_FILES:,} files; name the tiles' own folder")
        for path in (Path(folder, name) for name in sorted(names) if not name.startswith(".")):
            if path.is_file():
                yield path
            else:
                skipped.add(path, "it is a link to nothing, or no ordinary file")


def _namesakes(path: Path) -> list[Path]:
    """The files beside one that may be its sidecars."""
    stem = path.name.partition(".")[0].lower()
    return [file for file in path.parent.iterdir() if file.name.lower().startswith(stem) and file.is_file()]


def _main_file(path: Path) -> Path:
    """The raster that `path` belongs to if it is a .hdr or .prj file, and otherwise `path` itself."""
    if path.suffix.lower() not in (".hdr", ".prj"):
        return path
    rasters = (file for file in _namesakes(path) if file.stem == path.stem and file.suffix.lower() in KINDS)
    return next(rasters, path)


def _raster(part: PackedFile, by_name: dict[tuple[str, str], PackedFile]) -> RasterFiles | None:
    name = PurePath(part.name.lower())
    sidecars = {}
    for role, forms in SIDECARS.items():
        keys = [(part.folder, form.format(name=name.name, stem=name.stem)) for form in forms]
        if found := [by_name[key] for key in keys if key in by_name]:
            sidecars[role] = found[0]
    kind = KINDS.get(name.suffix, "EHdr" if name.suffix == ".dem" and "hdr" in sidecars else "")
    if name.suffix == ".txt" and part.start(64).lstrip().lower().startswith(b"ncols"):
        kind = "AAIGrid"
    stamps = tuple(stamp(each.path) for each in (part, *sidecars.values())) if kind else ()
    return RasterFiles(part, kind, tuple(sidecars.items()), stamps) if kind else None
