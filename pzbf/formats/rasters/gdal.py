"""Open a raster with GDAL, and let GDAL open nothing else.

GDAL can follow a file to other files and to the network. So each raster is opened by the one driver of its
kind, and GDAL is handed only the files that its format is made of.
"""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePath
from typing import IO, Any

from pzbf.core.errors import TerrainError, require
from pzbf.formats.rasters.files import RasterFiles

OPTIONS = {
    "GDAL_PAM_ENABLED": "NO",
    "GTIFF_REPORT_COMPD_CS": "YES",  # report the vertical CRS too, which has the unit of height
    "AAIGRID_DATATYPE": "Float64",  # or GDAL would guess it from the first lines
    "GDAL_CACHEMAX": 64 * 2**20,
}
HINTS = {"EHdr": "; it needs its .hdr file beside it"}


@contextmanager
def opened(files: RasterFiles) -> Iterator[Any]:
    """The raster as a rasterio dataset. GDAL's errors, in opening or in reading, become a TerrainError."""
    rasterio = require("rasterio", "sites")
    one_file = files.kind in ("GTiff", "DTED")
    name, opener = (files.main.path, None) if one_file and not files.main.packing else _served(files)
    options = OPTIONS | {"GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR" if one_file else "TRUE"}
    try:
        with rasterio.Env(**options), warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.open(name, driver=files.kind, opener=opener) as raster:
                yield raster
    except (rasterio.errors.RasterioError, rasterio.errors.CRSError, UnicodeError) as error:
        cause = re.sub(r"/vsiriopener_\w+/", "", str(error.__cause__ or error).rstrip("."))
        raise TerrainError(
            f"terrain: cannot read {files.main} ({cause}){HINTS.get(files.kind, '')}"
        ) from error


def _served(files: RasterFiles) -> tuple[str, Any]:
    """A name for the raster, and an opener that knows only it and its header's files."""
    name = "tile" + PurePath(files.main.name).suffix.lower()
    headers = {f"tile.{role}": part for role, part in files.sidecars if role in ("hdr", "prj")}
    parts = {name: files.main} | headers
    unpacked = {key: part.plain_text() for key, part in headers.items()}
    if files.kind == "AAIGrid" and (files.main.packing or not files.main.start(1).isalpha()):
        unpacked[name] = files.main.plain_text()
    elif files.main.packing:
        unpacked[name] = files.main.read()

    def opener(wanted: str, mode: str = "rb") -> IO[bytes]:
        if (key := PurePath(wanted).name) not in parts:
            raise FileNotFoundError(wanted)
        return io.BytesIO(unpacked[key]) if key in unpacked else parts[key].path.open("rb")

    return name, opener
