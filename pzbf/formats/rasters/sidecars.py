"""What the files beside a raster say of it. pzbf reads them itself, as GDAL would follow their links."""

import re
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element, ParseError, fromstring

from pzbf.core.errors import TerrainError
from pzbf.formats.rasters.files import RasterFiles

MOST_BYTES = 2**24


@dataclass
class Said:
    """What a raster's sidecar files state. A field is None or empty if they do not state it."""

    tags: dict[str, str] = field(default_factory=dict)  # by names in lower case
    systems: list[str] = field(default_factory=list)  # coordinate systems, as WKT or in ArcInfo's lines
    scale: float | None = None
    offset: float | None = None
    nodata: float | None = None
    to_map: list[float] | None = None  # a, b, c, d, e, f of x = a column + b row + c, and y likewise


def read_sidecars(files: RasterFiles) -> Said:
    said = Said()
    for role, part in files.sidecars:
        text = part.plain_text(MOST_BYTES).decode(errors="replace")
        try:
            _READERS[role](text, said)
        except (ParseError, ValueError) as error:
            raise TerrainError(
                f"terrain: {part}, which describes its raster, is damaged ({error})"
            ) from error
    return said


def _header(text: str, said: Said) -> None:
    """Lines of a key and its value, as in a .hdr and in ArcInfo's .prj."""
    lines = re.findall(r"^\s*([A-Za-z_]+)[\s=]+(\S.*?)\s*$", text, re.MULTILINE)
    # "units" there means the map's unit, not that of height.
    said.tags |= {key.lower(): value for key, value in lines if key.lower() != "units"}


def _projection(text: str, said: Said) -> None:
    said.systems.append(text.strip())
    if "[" not in text:
        _header(text, said)


def _world(text: str, said: Said) -> None:
    """Read a world file, which gives the pixel's size and the centre of the first pixel."""
    a, d, b, e, c, f = map(float, text.replace(",", ".").split())
    said.to_map = [a, b, c - (a + b) / 2, d, e, f - (d + e) / 2]


def _aux(text: str, said: Said) -> None:
    """Read GDAL's .aux.xml, which can override the scale, the void value, the unit and the place."""
    if "<!ENTITY" in text:
        raise ValueError("it declares XML entities")
    root = fromstring(re.sub(r"^<\?xml[^>]*>", "", text.strip()) or "<PAMDataset/>")
    band = root.find("PAMRasterBand")
    band = Element("none") if band is None else band
    said.scale, said.offset, said.nodata = (
        float(word) if (word := band.findtext(name)) else None for name in ("Scale", "Offset", "NoDataValue")
    )
    said.tags |= {item.get("key", "").lower(): item.text or "" for item in root.iter("MDI")}
    said.tags |= {name.lower(): word for name in ("UnitType", "Description") if (word := band.findtext(name))}
    said.systems += [system.strip()] if (system := root.findtext("SRS")) else []
    if corners := root.findtext("GeoTransform"):
        c, a, b, f, d, e = map(float, corners.split(","))
        said.to_map = [a, b, c, d, e, f]


def _metadata(text: str, said: Said) -> None:
    """Read the unit of height from FGDC metadata, as USGS and ArcGIS write it."""
    if found := re.search(r"<altunits\b[^<>]*>([^<]+)<", text):
        said.tags["altunits"] = found[1]


_READERS = {"hdr": _header, "prj": _projection, "world": _world, "aux": _aux, "metadata": _metadata}
