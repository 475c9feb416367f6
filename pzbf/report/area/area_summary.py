"""What `pzbf run` prints for protection areas: the radar's settings, the main interferers and a ranking."""

import textwrap
from collections.abc import Iterable

import pandas as pd

from pzbf.core.wording import brief, some_of
from pzbf.report.area.ranking import Ranking
from pzbf.report.text_tables import text_table
from pzbf.store.resultfile import ResultFile
from pzbf.store.results import StoredResult
from pzbf.tables.decoded import Decoded
from pzbf.world.area_study import EVERYWHERE_KM

# The summary prints the values of these settings, because most of them can come from the area's file.
SHOWN = (
    *("rule", "channel_mhz", "threshold_dbm", "pu_height_m"),
    *("radar_beamwidth_deg", "radar_azimuths_deg", "terrain", "itu_maps"),
)
# The summary prints these words for settings that have no value.
UNSET = {
    "channel_mhz": "any",
    "radar_beamwidth_deg": "isotropic",
    "radar_azimuths_deg": "all",
    "itu_maps": "none",
}
# The summary shows at most this many values of one setting, move lists side by side, and areas.
MOST_VALUES, MOST_LISTS, MOST_AREAS = 4, 4, 100
# The summary names the main interferers of at most this many rows, and this many devices for each row.
MOST_EXPLAINED, MOST_INTERFERERS = 6, 3


def ranking_text(result: StoredResult, moved: list[list[int] | None]) -> str:
    """A text table of the areas in rank order, with totals.

    `moved` holds the result's column of that name. It is passed apart because `result` may have been read
    without its long list-valued columns.
    """
    ranking = Ranking.of(result)
    lists = range(min(len(ranking.labels), MOST_LISTS))
    title = "kept" if ranking.headline == "devices_kept" else ranking.headline
    tables = ranking.value, ranking.moved

    def line(name: str, numbers: Iterable[pd.Series], failed: Iterable[bool] = ()) -> list[str]:
        marks = dict(enumerate(failed))
        cells = ((each[n], marks.get(n)) for each in numbers for n in lists)
        return [name, *("failed" if bad else "-" if pd.isna(x) else f"{x:,.0f}" for x, bad in cells)]

    names = ranking.value.index[~ranking.empty]
    heads = [textwrap.wrap(ranking.labels[n], 16, max_lines=3, placeholder="...") or [""] for n in lists]
    depth = max(map(len, heads))
    rows = [["", *(word for word in (title, "moved") for _ in lists)]]
    padded = [head + [""] * (depth - len(head)) for head in heads]
    rows += [["", *words, *words] for words in zip(*padded, strict=True)]
    rows[-1][0] = "area"
    rows += [
        line(name, (t.loc[name] for t in tables), ranking.failed.loc[name]) for name in names[:MOST_AREAS]
    ]
    rows.append(line(f"total of {len(ranking.empty):,} areas", map(ranking.total, tables)))

    once: dict[int, set[int]] = {number: set() for number in ranking.list_of_row.unique()}
    for number, draw, own in zip(ranking.list_of_row, result.frame["draw"], moved, strict=True):
        once[number].update(own if own and not draw else ())
    notes = ranking.notes()
    if not ranking.failed.any(axis=None) and result.frame["devices_moved"].isna().all():
        rows.append(["each device once", *[""] * len(lists), *(f"{len(once[n]):,}" for n in lists)])
        notes.append("The last line counts those that any area moves, in the first draw.")
    if len(names) > MOST_AREAS:
        notes.append(f"The first {MOST_AREAS} of {len(names):,} areas are listed.")
    if len(ranking.labels) > MOST_LISTS:
        notes.append(f"The first {MOST_LISTS} of {len(ranking.labels):,} lists are shown.")
    if empty := list(ranking.value.index[ranking.empty]):
        notes.append(f"No device is near {some_of(empty)}.")
    return text_table(rows) + "\n" + textwrap.fill(" ".join(notes), 110)


def area_lines(result: StoredResult) -> list[str]:
    """Lines with the radar's settings, and a note if any place between the points is over the limit.

    There are none if no row of the result protects a real area.
    """
    rows = result.frame[result.frame["rule"].notna()]
    if rows.empty:
        return []
    values = {
        name: [UNSET.get(name, word) if word == "unset" else word for word in map(brief, rows[name])]
        for name in SHOWN
    }
    studies = (result.geographies[digest].area_study for digest in rows["geography"].unique())
    values["neighbourhood_km"] = [_reaches(study.reaches_km) for study in studies if study]
    lines = []
    for name, words in values.items():
        distinct = list(dict.fromkeys(words))
        many = len(distinct) > MOST_VALUES
        # A value of neighbourhood_km fills a line, so only one is shown if there are many.
        shown = distinct[: 1 if name == "neighbourhood_km" and many else MOST_VALUES]
        lines.append(f"  {name}: " + " | ".join(shown + [f"{len(distinct) - len(shown):,} more"] * many))

    excess = (rows["peak_in_cells_dbm"] - rows["threshold_dbm"])[rows["status"] == "ok"]
    if (over := excess > 1e-9).any():
        lines.append(
            f"note: in {over.sum():,} of {len(rows):,} rows a place between the points is up to "
            f"{excess.max():.2f} dB over the limit.\nTo add points until none is, set protect: cells"
        )
    return lines


def interferer_lines(result: StoredResult, file: ResultFile) -> list[str]:
    """Lines that name the devices that interfere most at the worst place, for each setup's first draw.

    If there are many setups, only those that come nearest to the limit are described.
    """
    rows = result.first_draws("worst_azimuth_deg", len(result.frame))
    if len(rows) > MOST_EXPLAINED:
        rows = sorted(rows, key=lambda row: row["threshold_dbm"] - row["peak_interference_dbm"])
    lists, lines = file.table(["worst_place", "worst_devices", "worst_shares"]), []
    for row in rows[:MOST_EXPLAINED]:
        decoded = Decoded(result, pd.concat([row, pd.Series(lists.slice(row.name, 1).to_pylist()[0])]))
        places = (f"place ({at.latitude:.4f}, {at.longitude:.4f})" for at in decoded.worst_place.itertuples())
        lines.append(
            f"{result.describe_in_full(row, result.swept) or result.name}: loudest at the worst "
            f"{next(places, 'point')}, with the radar toward {row['worst_azimuth_deg']:g} degrees:"
        )
        for device in decoded.main_interferers[:MOST_INTERFERERS].itertuples():
            name = "".join(filter(str.isprintable, device.name))[:60]
            lines.append(f"  {device.share:6.1%}  position {device.position}  {name}".rstrip())
    return lines


def _reaches(reaches_km: dict[str, float]) -> str:
    """The neighbourhood distance of each class of device, in as few words as their differences allow."""
    words = {name: "any" if km >= EVERYWHERE_KM else f"{km:g}" for name, km in reaches_km.items()}
    if len(set(words.values())) == 1:
        return next(iter(words.values()))
    classes = {name: words.get(f"{name}, low", words[name]) for name in words if not name.endswith(", low")}
    if all(words[name] == low for name, low in classes.items()):
        return ", ".join(f"{name} {words[name]}" for name in classes)
    return (
        ", ".join(f"{name} {words[name]} ({low})" for name, low in classes.items())
        + "; in brackets, at 6 m or less"
    )
