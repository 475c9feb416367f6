"""What an export holds: zones and their sites, a list of devices, grants, bitmaps, or a split's parts."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pzbf.core.errors import InputError, require
from pzbf.formats import attributes
from pzbf.report.area import palette
from pzbf.report.exports.writer import ExportLayer, check_format, write
from pzbf.settings.area_rule import STANDARD
from pzbf.store.resultfile import ResultFile
from pzbf.store.results import StoredResult
from pzbf.tables.decoded import NAMING, ON_MAP, REASONS, Decoded
from pzbf.world.area import on_earth

MOST_FEATURES = 1_000_000
DECIMALS = 3  # of a cap in dBm, which is rounded up: beams that keep to the true one keep to the written one
OF_A_ZONE = ["problem", "scheme", "status", "threshold_dbm", "zone_cells", "privacy_bits", "zone_area_km2"]
OF_A_ZONE += ["links_served", "sum_rate"]
OF_AN_AREA = ["problem", "scheme", "rule", "threshold_dbm", "zone_area_km2", "devices_near", "devices_kept"]
OF_AN_AREA += ["peak_interference_dbm"]
OF_A_SITE = ["name", "links", "links_served", "power_w", "height_m", "indoor", "position"]
OF_A_DEVICE = [*NAMING, "near", "moved", "path_loss_db", "links_served", "power_w", *REASONS, "cause"]


def export(
    source: Path, out: Path, row_number: int | None, grants: bool = False, codebook: bool = False
) -> str:
    """Write the row, or else the first that has what is asked for; return what to tell the user."""
    check_format(out)
    if grants and codebook:
        raise InputError("--grants and --codebook are two tables; export one at a time")
    result = StoredResult.read(ResultFile(source))
    if row_number is not None and row_number >= len(result.frame):
        raise InputError(f"--row {row_number}: {source} has rows 0 to {len(result.frame) - 1}")
    asked = result.frame if row_number is None else result.frame.iloc[[row_number]]
    if grants:
        needed, lack, contents = "grant_site", "grants", _grants
    elif codebook:
        needed, lack, contents = "codebook_site", "bitmaps", _codebook
    elif asked["part_outlines"].notna().any():
        needed, lack, contents = "part_outlines", "parts", _parts
    elif asked["rule"].notna().any():
        needed, lack, contents = "moved", "move list", _devices
    else:
        return _zones(result, asked if row_number is not None else None, out)
    usable = asked[asked[needed].notna() & (asked["status"] != "failed")]
    if usable.empty:
        cause = "the rows asked for failed" + ", or lack coordination: grants" * grants
        cause += ", or lack scheme: codebook" * codebook
        raise InputError(f"{source} has no {lack} to export: {cause}")
    row = Decoded(result, usable.iloc[0])
    written = f"wrote {out}: {contents(row, out)}, from {result.which(row.row, len(asked))}"
    return written if grants or codebook else f"{written}\n{_whose_note(row)}"


def whose(row: Decoded) -> str:
    """Whose list it is. Only the standard's is the one that a certified system must give."""
    if row.row["scheme"] == STANDARD:
        return "the standard's list"
    return f"pzbf's own list (scheme {row.row['scheme']}), not the standard's"


def _whose_note(row: Decoded) -> str:
    note, frame = f"This is {whose(row)}.", row.result.frame
    if row.row["scheme"] == STANDARD:
        return note
    standard = frame[(frame["scheme"] == STANDARD) & (frame["status"] != "failed")]
    for name in {*row.result.swept, "geography", "draw", "problem"} - {"scheme"}:
        column = row.result.column(name).astype(str)
        standard = standard[column[standard.index] == column[row.row.name]]
    if standard.empty:
        return f"{note} For the standard's, run the scenario with scheme: standard."
    return f"{note} For the standard's, add --row {standard.index[0]}."


def _title(row: Decoded, what: str) -> str:
    return f"{row.result.name}, {row.result.which(row.row, 1)}: {what}"


def _shape(row: Decoded, title: str, shape: Any, colour: str, /, **properties: Any) -> ExportLayer:
    """A layer of one shape, which is given in km."""
    if not row.local:
        raise InputError(
            f"{row.result.path} is not placed on the Earth; run it again with centre: [latitude, longitude]"
        )
    return ExportLayer(title, pd.DataFrame([properties]), [colour], [on_earth(shape, row.local)])


def _devices(row: Decoded, out: Path) -> str:
    sites = row.sites
    table = sites[[name for name in OF_A_DEVICE if name in sites]].assign(list=whose(row))
    table = table.join(sites[list(row.own_columns)])

    def layers() -> list[ExportLayer]:
        devices, about = table.assign(kind="device")[["kind", *table]], row.row[OF_AN_AREA].to_dict()
        found = [ExportLayer("Devices", devices, palette.fates(sites).map(palette.FATES).tolist())]
        if row.zone_shape:
            found.append(_shape(row, "Protected area", row.zone_shape, palette.AREA, kind="area", **about))
        points = require("shapely", "sites").multipoints(row.zone[["longitude", "latitude"]].round(7))
        line = pd.DataFrame([{"kind": "points"} | about])
        return [*found, ExportLayer("Protection points", line, [palette.AREA], [points])]

    write(out, _title(row, whose(row)), layers, table)
    return f"{len(table):,} devices, {table['moved'].sum():,} of them moved"


def _with_own_columns(row: Decoded, table: pd.DataFrame) -> pd.DataFrame:
    return table.join(row.sites.set_index("position")[list(row.own_columns)], on="position")


def _check_on_earth(row: Decoded) -> None:
    if not row.local:
        raise InputError(
            f"{row.result.path} is not placed on the Earth; export a .csv, or run it with a centre"
        )


def _grants(row: Decoded, out: Path) -> str:
    caps = np.ceil(row.grants["eirp_dbm"] * 10**DECIMALS) / 10**DECIMALS
    table = _with_own_columns(row, row.grants.assign(eirp_dbm=caps))

    def layers() -> list[ExportLayer]:
        _check_on_earth(row)
        return [ExportLayer("Grants", table, palette.Caps.of(caps).colours(caps))]

    write(out, _title(row, "each site's grant"), layers, table)
    return f"{len(table):,} sectors of {table['position'].nunique():,} sites"


def _codebook(row: Decoded, out: Path) -> str:
    table = _with_own_columns(row, row.codebook)

    def layers() -> list[ExportLayer]:
        _check_on_earth(row)
        return [ExportLayer("Bitmaps", table, [palette.KEPT])]

    write(out, _title(row, "each site's bitmap and power"), layers, table)
    return f"the bitmaps and powers of {len(table):,} sites"


def _parts(row: Decoded, out: Path) -> str:
    def layers() -> list[ExportLayer]:
        parts = row.parts.drop(columns=["latitude", "longitude", *ON_MAP]).assign(list=whose(row))
        for name, value in _area_attributes(row).items():
            if name.lower() not in parts:
                parts[name] = value
        shapes = [on_earth(shape, row.local) for shape in row.part_shapes if row.local]
        return [ExportLayer("Parts", parts, palette.PARTS, shapes)]

    lists = _with_own_columns(row, row.part_lists.assign(list=whose(row)))
    write(out, _title(row, f"the parts, with {whose(row)}"), layers, lists)
    return f"{len(row.parts)} parts"


def _area_attributes(row: Decoded) -> dict[str, Any]:
    """The area's own. Where the scenario set another value, the lists were made for that, so it stands."""
    settings, study = row.world.settings, row.world.geography.area_study
    assert study
    found: dict[str, Any] = dict(study.attributes)
    for name, key in attributes.SETTINGS.items():
        if getattr(settings, name) != study.defaults.get(name):
            found[key] = getattr(settings, name)
    azimuths = list(settings.radar_azimuths_deg or ())
    if azimuths and azimuths != list(study.defaults.get("radar_azimuths_deg", ())):
        found["minAzimuthDeg"], found["maxAzimuthDeg"] = azimuths
    if settings.neighbourhood_km:
        found = {key: value for key, value in found.items() if not key.endswith(attributes.DISTANCE)}
        found |= {kind + attributes.DISTANCE: settings.neighbourhood_km for kind in ("catA", "catB")}
    return found


def _zones(result: StoredResult, asked: pd.DataFrame | None, out: Path) -> str:
    """The zone, the EZ and the sites of the row asked for, or else of each point's first draw."""
    if asked is None:
        rows = result.first_draws("zone_mask", len(result.frame))
    else:
        rows = [row for _, row in asked.iterrows() if row["zone_mask"] is not None]
    if not rows:
        raise InputError(f"{result.path} has no zone to export: the rows asked for failed")
    if (features := sum(int(row["transmitters"]) + 2 for row in rows)) > MOST_FEATURES:
        raise InputError(
            f"{result.path} would give more than the limit of {MOST_FEATURES:,} features; pick one --row"
        )
    write(out, result.name, lambda: [each for row in rows for each in _zone(Decoded(result, row))], None)
    several = f" for {len(rows)} rows; filter on 'row' in the GIS, or pick one with --row"
    return f"wrote {out}: {features:,} features{several * (len(rows) > 1)}"


def _zone(row: Decoded) -> list[ExportLayer]:
    shapely, radius_km = require("shapely", "sites"), row.world.settings.ez_radius_km
    named, number = {"row": row.row.name, "label": row.row["label"]}, f"row {row.row.name}"
    about = named | {name: row.row[name] for name in (*OF_A_ZONE, *row.result.swept)}
    circle = shapely.Point(0, 0).buffer(radius_km, quad_segs=90)
    sites = row.sites.assign(kind="site", **named)[["kind", *named, *OF_A_SITE, *row.own_columns]]
    colours = np.where(sites["links_served"] > 0, palette.KEPT, palette.MOVED).tolist()
    places = list(shapely.points(row.sites[["longitude", "latitude"]]))
    return [
        _shape(row, f"Zone, {number}", row.zone_shape, palette.AREA, kind="zone", **about),
        _shape(row, f"EZ, {number}", circle, palette.FAR, kind="ez", **named, radius_km=radius_km),
        ExportLayer(f"Sites, {number}", sites, colours, places),
    ]
