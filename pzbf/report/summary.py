"""The short table that `pzbf run` prints for each experiment."""

import textwrap
from itertools import islice
from typing import NamedTuple

import pandas as pd

from pzbf.core.statistics import wilson_interval
from pzbf.core.wording import brief
from pzbf.report.area.area_summary import area_lines, interferer_lines, ranking_text
from pzbf.report.text_tables import text_table
from pzbf.scenarios.result_columns import RESULTS
from pzbf.settings.study import SUM_RATE
from pzbf.store.failures import failure_lines
from pzbf.store.resultfile import ResultFile
from pzbf.store.results import StoredResult

MOST_LINES = 16
MOST_VALUES, WIDTH = 64, 110  # of a table of a sweep's values
NOTABLE_EXCESS_DB = 1.0
# Left out of its lines, which are long enough.
NOT_OF_A_SPLIT = (
    "zone_cells",
    "privacy_bits",
    "devices_kept",
    "attacker_hit",
    "search_area_km2",
    "peak_in_cells_dbm",
)
OF_FAIRNESS = ("least_rate", "rate_p5", "jain_index")  # shown if some row has another objective
# What the tables of a sweep do not show.
ONLY_IN_LINES = ("infeasible", "failed", "cells_bound", "on_target (95% interval)")
MEANS = {name: column.summary for name, column in RESULTS.items() if column.summary}


class Summary(NamedTuple):
    text: str
    failures: str  # a note on the rows that failed, if there are any
    excess_db: list[float]  # for each design over cells, how far the worst place inside them passes the limit


def summarise(file: ResultFile, computed: int, reused: int) -> Summary:
    result = StoredResult.read(file, lists=False)
    frame = result.frame
    text = f"\n{file.path}: {len(frame):,} rows, {computed:,} computed, {reused:,} reused\n"
    if result.plot_kind == "areas" and frame["rule"].notna().all():
        text += ranking_text(result, file.table(["moved"])["moved"].to_pylist())
    else:
        text += _setups_text(result)
    text += "".join(f"\n{line}" for line in area_lines(result) + interferer_lines(result, file))

    designs = frame[frame["rule"].isna() & (frame["status"] == "ok")]
    excess_db = designs["peak_in_cells_dbm"] - designs["threshold_dbm"]
    return Summary(text, "\n".join(failure_lines(result)), excess_db.tolist())


def _setups_text(result: StoredResult) -> str:
    """A line for each setup; or tables of the sweep, after a line for each case if those say more."""
    setups = result.groups(result.swept)
    tables = _sweep_tables(result, setups.ngroups) if setups.ngroups > MOST_LINES else ""
    by_setup = setups.ngroups <= MOST_VALUES and not tables
    names, groups = (result.swept, setups) if by_setup else ([], result.groups([]))
    lines = [
        _line(result.describe_in_full(rows.iloc[0], names), rows, by_setup)
        for _, rows in islice(groups, MOST_VALUES)
    ]
    columns = [name for name in lines[0] if any(line[name] for line in lines)]
    if (result.frame["objective"] == SUM_RATE).all():
        columns = [name for name in columns if name not in OF_FAIRNESS]
    if tables and not set(columns) & set(ONLY_IN_LINES):
        return tables.lstrip("\n")
    if "devices_moved" in columns:
        columns = [name for name in columns if name not in NOT_OF_A_SPLIT]
    text = text_table([columns, *([line[name] or "-" for name in columns] for line in lines)])
    if not by_setup:
        text += "\n(each line gives the range of a case's rows)"
    if (hidden := groups.ngroups - len(lines)) > 0:
        text += f"\n... and {hidden:,} more cases"
    return text + tables


def _sweep_tables(result: StoredResult, setups: int) -> str:
    """Each plotted column against the longest sweep, with a column for each curve, as far as they fit."""
    if not result.swept:
        return ""
    along = max(result.swept, key=lambda name: result.column(name).nunique())
    others, places = [name for name in result.swept if name != along], result.column(along)
    curves = result.groups(others)
    if places.nunique(dropna=False) > MOST_VALUES or curves.ngroups > WIDTH // 8:
        return ""
    values = places.drop_duplicates()
    if 2 * setups < len(values) * curves.ngroups and setups <= MOST_VALUES:
        return ""  # the cases sweep different values, and a line for each setup is clearer
    values = values.sort_values() if pd.api.types.is_numeric_dtype(values) else values
    labels = [result.describe_in_full(rows.iloc[0], others) for _, rows in curves]
    width = (WIDTH - len(along)) // len(labels) - 2
    heads = [
        [along],
        *(textwrap.wrap(label, min(width, 20), max_lines=4, placeholder="...") for label in labels),
    ]
    depth = max(map(len, heads))
    header = list(zip(*([""] * (depth - len(head)) + head for head in heads), strict=True))
    text = ""
    for name in result.plot.get("y") or [result.headline]:
        columns = [
            {brief(value): _cell(setup, name) for value, setup in rows.groupby(places, dropna=False)}
            for _, rows in curves
        ]
        body = [[value, *(column.get(value, "-") for column in columns)] for value in map(brief, values)]
        table = text_table([*header, *body])
        if max(map(len, table.splitlines())) <= WIDTH:
            text += f"\n\n{name}, mean over the draws:\n{table}"
            if any(cell.endswith("*") for column in columns for cell in column.values()):
                text += "\n* some draws failed, and are left out"
    return text


def _cell(rows: pd.DataFrame, name: str) -> str:
    values = rows[name][rows["status"] != "failed"]
    if values.empty:
        return "failed"
    mean = format(values.astype(float).mean(), MEANS.get(name, ".4g")) if values.notna().any() else "-"
    return mean + "*" * (len(values) < len(rows))


def inside_cells_note(excess_db: list[float]) -> str:
    """A remark if designs that protect only centres leave other places well over the limit."""
    over = [excess for excess in excess_db if excess > NOTABLE_EXCESS_DB]
    if not over:
        return ""
    return (
        f"note: between the cells' centres, {len(over):,} rows are up to {max(over):.1f} dB over the limit; "
        "set protect: cells"
    )


def _line(label: str, rows: pd.DataFrame, mean: bool) -> dict[str, str]:
    counts, scored = rows["status"].value_counts(), rows[rows["status"] != "failed"]
    line = {"case": label, "ok": str(counts.get("ok", 0))}
    line |= {status: str(counts.get(status, "")) for status in ("infeasible", "failed")}
    for name, form in MEANS.items():
        values = scored[name].dropna()
        ends = [] if values.empty else [values.mean()] if mean else [values.min(), values.max()]
        line[name] = " to ".join(dict.fromkeys(format(end, form) for end in ends))
    if (scored["zone_cells_bound"] > scored["zone_cells"]).any():
        line["cells_bound"] = f"{scored['zone_cells_bound'].max():.0f}"
    else:
        line["cells_bound"] = "proven" if len(scored) and scored["zone_cells_bound"].notna().all() else ""
    for name in ("peak_interference_dbm", "peak_in_cells_dbm"):
        line[name.replace("_interference", "")] = (
            f"{rows[name].max():.2f}" if rows[name].notna().any() else ""
        )
    line["on_target (95% interval)"] = ""
    if rows["service_share"].notna().all():
        met = int(rows["service_met"].eq(True).sum())
        low, high = wilson_interval(met, len(rows))
        line["on_target (95% interval)"] = f"{met / len(rows):.0%} ({low:.0%} to {high:.0%})"
    return line
