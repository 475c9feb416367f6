"""Writers of small files in other people's formats."""

import io
import json
import zipfile
from pathlib import Path
from xml.sax.saxutils import escape

import h5py
import numpy as np
import shapely
from pyogrio import raw

from pzbf.formats.areas import AreaFile

RING = [[-87.2, 30.1], [-87.2, 30.2], [-87.1, 30.25], [-87.05, 30.1], [-87.2, 30.1]]  # clockwise
FIELDS = {
    "channels": np.arange(24).reshape(2, 3, 4) * (1 + 2j) + 1,
    "serving": np.array([0, 0, 1]),
    "noise_w": 0.1,
    "budget_w": np.array([1.0, 2.0]),
    "leakage": np.arange(40).reshape(2, 5, 4) * 1j,
    "limit_w": 0.5,
}


def saved(content, name="file"):
    if not isinstance(content, bytes | str):
        content = json.dumps(content)
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return Path(name)


def zipped(members, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return buffer.getvalue()


def feature(kind, coordinates, **properties):
    return {
        "type": "Feature",
        "properties": properties,
        "geometry": {"type": kind, "coordinates": coordinates},
    }


def collection(*features, **members):
    return {"type": "FeatureCollection", "features": list(features), **members}


def placemark(name, kind, points, mode="", **data):
    shape = "<coordinates>" + " ".join(",".join(map(str, point)) for point in points) + "</coordinates>"
    if kind == "Polygon":
        shape = f"<outerBoundaryIs><LinearRing>{shape}</LinearRing></outerBoundaryIs>"
    values = "".join(f'<Data name="{key}"><value>{value}</value></Data>' for key, value in data.items())
    return (
        f"<Placemark><name>{name}</name><ExtendedData>{values}</ExtendedData>"
        f"<{kind}><altitudeMode>{mode}</altitudeMode>{shape}</{kind}></Placemark>"
    )


def kml(*parts):
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{"".join(parts)}</Document></kml>'


def gis(name, shapes, crs="EPSG:4326", layer=None, **columns):
    """A shapefile or a GeoPackage, by the name's ending."""
    values = [
        np.array(column, object if isinstance(column[0], str) else float) for column in columns.values()
    ]
    kind = shapes[0].geom_type + " Z" * shapes[0].has_z
    raw.write(name, shapely.to_wkb(shapes), values, list(columns), layer=layer, geometry_type=kind, crs=crs)
    return Path(name)


def xlsx(sheets, hidden=(), merged=()):
    """Sheets are lists of rows. A cell is a number, a text, None, or bytes for its own XML."""
    office = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"

    def cell(where, value):
        if isinstance(value, bytes):
            return value.decode().replace("@", where)
        if isinstance(value, str):
            return f'<c r="{where}" t="inlineStr"><is><t>{escape(value)}</t></is></c>'
        return "" if value is None else f'<c r="{where}"><v>{value}</v></c>'

    def links(*pairs):
        items = (
            f'<Relationship Id="r{i}" Type="{office}/{k}" Target="{t}"/>' for i, (k, t) in enumerate(pairs)
        )
        return f"<Relationships>{''.join(items)}</Relationships>"

    listed = "".join(
        f'<sheet name="{name}" r:id="r{i}" state="{"hidden" if name in hidden else "visible"}"/>'
        for i, name in enumerate(sheets)
    )
    members = {
        "[Content_Types].xml": "<Types/>",
        "_rels/.rels": links(("officeDocument", "xl/workbook.xml")),
        "xl/workbook.xml": f'<workbook xmlns:r="{office}"><sheets>{listed}</sheets></workbook>',
        "xl/_rels/workbook.xml.rels": links(
            *(("worksheet", f"worksheets/{i}.xml") for i in range(len(sheets)))
        ),
    }
    for i, rows in enumerate(sheets.values()):
        body = "".join(
            f'<row r="{r}">'
            + "".join(cell(f"{chr(65 + c)}{r}", value) for c, value in enumerate(row))
            + "</row>"
            for r, row in enumerate(rows, 1)
        )
        spans = "".join(f'<mergeCell ref="{span}"/>' for span in merged)
        spans = f"<mergeCells>{spans}</mergeCells>" if spans else ""
        members[f"xl/worksheets/{i}.xml"] = f"<worksheet><sheetData>{body}</sheetData>{spans}</worksheet>"
    return zipped(members)


def as_matlab(fields):
    """Counted from 1, with two dimensions or more, and no trailing ones of length 1."""
    arrays = {
        name: np.atleast_2d(value) + (name in ("serving", "limit_point")) for name, value in fields.items()
    }
    for name, array in arrays.items():
        while array.ndim > 2 and array.shape[-1] == 1:
            array = array[..., 0]
        arrays[name] = array * 1.0
    return arrays


def mat73(name, arrays, struct=None, then=None, **options):
    """`then` may add to the open file."""
    with h5py.File(name, "w", userblock_size=512) as file:
        group = file.create_group(struct) if struct else file
        file.create_group("#refs#")
        for key, array in arrays.items():
            data = np.ascontiguousarray(array.T)
            pairs = data.view([("real", float), ("imag", float)]) if np.iscomplexobj(data) else data
            group.create_dataset(key, data=pairs, **options).attrs["MATLAB_class"] = np.bytes_("double")
        if then:
            then(group)
    with Path(name).open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    return Path(name)


def read_area(path, name, point=False):
    return AreaFile.read(path, point).area(name)
