"""The figure of one site's bitmap: its allowed beams, and what they send toward the zone."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator

from pzbf.core.arrays import Array
from pzbf.core.units import ratio_to_db
from pzbf.core.wording import dbm
from pzbf.protection.grants.bitmaps import codebook_of, mean_gains
from pzbf.protection.protection import Protection
from pzbf.report.pictures import style
from pzbf.report.pictures.sheet import Sheet
from pzbf.report.series import status_notes
from pzbf.store.results import StoredResult
from pzbf.tables.decoded import Decoded

MOST_SETUPS = 3
ALLOWED, FORBIDDEN = style.BLUE, "0.85"
RANGE_DB = 55  # of the chart of EIRP

Entries = dict[str, Artist]


class _Site(NamedTuple):
    row: Decoded
    number: int  # among the network's sites
    line: pd.Series  # of the row's codebook table
    allowed: Array  # [B]
    sectors_deg: Array  # [S, 2] the ends of its grant's sectors, clockwise from its boresight
    caps_dbm: Array  # [S]


def draw_codebook(sheet: Sheet, result: StoredResult) -> None:
    """For each setup: the plot's `site`, or else the site with the median number of allowed beams."""
    rows, position = result.first_draws("codebook_site", MOST_SETUPS), result.plot.get("site")
    sites = [site for row in rows if (site := _chosen(Decoded(result, row), position))]
    notes = status_notes(result.frame) + ([] if rows else ["Only scheme: codebook has bitmaps."])
    if len(sites) < len(rows):
        lacking = "No site is" if position is None else f"No site at position {position} is"
        notes.append(f"{lacking} on the air at {len(rows) - len(sites)} of the setups.")
    entries: Entries = {}
    panels = sheet.panels(2 * len(sites), columns=2, shape=0.8)
    for site, grid, chart in zip(sites, panels[::2], panels[1::2], strict=True):
        entries |= _draw_grid(grid, site) | _draw_eirp(chart, site)
        name = style.printable(site.line["name"]) or f"position {site.line['position']}"
        counts = f"{site.allowed.sum()} of {len(site.allowed)} beams"
        grid.set_title(f"{style.printable(result.caption(site.row.row))}\n{name}: {counts}")
        chart.set_title(f"Along the horizon\neach beam at the site's whole {dbm(site.line['power_dbm'])}")
    notes += result.note_on_undrawn(len(rows), MOST_SETUPS)
    sheet.finish([(handle, label) for label, handle in entries.items()], notes)


def _chosen(row: Decoded, position: int | None) -> _Site | None:
    lines = row.codebook.sort_values("beams_allowed", kind="stable")
    lines = lines.iloc[len(lines) // 2 :] if position is None else lines[lines["position"] == position]
    if lines.empty:
        return None
    line, number = lines.iloc[0], int(row.listed("codebook_site", int)[lines.index[0]])
    own = row.grants[row.grants["position"] == line["position"]]
    start = (own["from_azimuth_deg"].to_numpy() - line["azimuth_deg"] + 180) % 360 - 180
    width = ((own["to_azimuth_deg"] - own["from_azimuth_deg"]) % 360).replace(0, 360).to_numpy()
    allowed, sectors_deg = codebook_of(row.world.array).allowed(line["bitmap"]), np.c_[start, start + width]
    return _Site(row, number, line, allowed, sectors_deg, own["eirp_dbm"].to_numpy())


def _draw_grid(axes: Axes, site: _Site) -> Entries:
    """The beams by (l, m), with beam (0, 0) in the middle, as they are seen from behind the panel."""
    array = site.row.world.array_of(site.number)
    grid = np.array(codebook_of(array).grid)
    lowest = -(grid // 2)
    edges = [np.arange(count + 1) + first - 0.5 for count, first in zip(grid, lowest, strict=True)]
    centred = np.roll(site.allowed.reshape(grid), -lowest, axis=(0, 1))
    colours = ListedColormap([FORBIDDEN, ALLOWED])
    axes.pcolormesh(*edges, centred.T, cmap=colours, vmin=0, vmax=1, edgecolors="white", linewidth=0.5)

    azimuth = -np.radians(np.linspace(site.sectors_deg[:, 0], site.sectors_deg[:, 1], 200).ravel())
    across, up, _ = array.directions(azimuth, 0 * azimuth)
    steps = np.column_stack([across, up * (array.rows > 1)]) / (2 * np.pi) * grid
    steps = (steps - lowest + 0.5) % grid + lowest - 0.5
    axes.plot(*steps.T, ls="none", marker="s", markersize=4, markeredgewidth=0, color=style.GREEN)
    axes.set(xlim=edges[0][[-1, 0]], ylim=edges[1][[0, -1]])
    axes.set(xlabel="Beam l, as seen from behind the panel", ylabel="Beam m, upward")
    axes.grid(False)
    for axis, count in zip((axes.xaxis, axes.yaxis), grid.tolist(), strict=True):
        axis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
        axis.set_major_formatter(FuncFormatter(lambda value, _, count=count: f"{round(value) % count}"))
    return {
        "Allowed beams": Patch(color=ALLOWED),
        "Forbidden beams": Patch(color=FORBIDDEN),
        "Toward the zone": Patch(color=style.GREEN),
    }


def _draw_eirp(axes: Axes, site: _Site) -> Entries:
    """The most mean EIRP of any one beam at the site's whole power, beside its caps."""
    clockwise_deg = np.linspace(-180, 180, 1441)
    gains = mean_gains(Protection(site.row.world), site.number, -np.radians(clockwise_deg))
    eirp_dbm = site.line["power_dbm"] + ratio_to_db(np.maximum(gains, 1e-20))
    top_dbm, entries = max(eirp_dbm.max(), site.caps_dbm.max()) + 3, Entries()
    if not site.allowed.all():
        (entries["The loudest forbidden beam"],) = axes.plot(
            clockwise_deg, eirp_dbm[~site.allowed].max(axis=0), color="0.5", ls="--"
        )
    (entries["The loudest allowed beam"],) = axes.plot(
        clockwise_deg, eirp_dbm[site.allowed].max(axis=0), color=ALLOWED
    )
    for ends, cap_dbm in zip(site.sectors_deg, site.caps_dbm, strict=True):
        for turn in (0, -360):  # a sector may straddle the back of the panel
            axes.axvspan(*ends + turn, color=style.GREEN, alpha=0.2, linewidth=0)
            (entries["The grant's caps"],) = axes.plot(ends + turn, [cap_dbm] * 2, color=style.VERMILLION)
    axes.set(xlim=(-180, 180), xticks=range(-180, 181, 90))
    axes.set(ylim=(min(top_dbm - RANGE_DB, site.caps_dbm.min() - 10), top_dbm))
    axes.set(xlabel="Degrees clockwise from boresight", ylabel="Mean EIRP (dBm)")
    return entries
