"""The short table that `pzbf run` prints for each experiment."""

from itertools import islice

import pandas as pd

from pzbf.core.statistics import wilson_interval
from pzbf.report.tables import text_table
from pzbf.scenarios.columns import RESULTS
from pzbf.store.resultfile import ResultFile
from pzbf.store.results import Result

MOST_LINES = 24
NOTABLE_EXCESS_DB = 1.0
MEANS = {name: column.summary for name, column in RESULTS.items() if column.summary}


def summarise(file: ResultFile, computed: int, reused: int) -> tuple[str, str]:
    """The table, and a note on the rows that failed if there are any."""
    result = Result.read(file, lists=False)
    frame = result.frame
    points = result.groups(result.swept)
    by_point = points.ngroups <= MOST_LINES
    names, groups = (result.swept, points) if by_point else ([], result.groups([]))
    lines = [
        _line(result.describe(rows.iloc[0], names), rows, by_point) for _, rows in islice(groups, MOST_LINES)
    ]
    columns = [name for name in lines[0] if any(line[name] for line in lines)]
    text = f"\n{file.path}: {len(frame):,} rows, {computed:,} computed, {reused:,} reused\n"
    text += text_table([columns, *([line[name] or "-" for name in columns] for line in lines)])
    if not by_point:
        text += "\n(each line gives the range of a case's rows)"
    if (hidden := groups.ngroups - len(lines)) > 0:
        text += f"\n... and {hidden:,} more cases"
    text += _inside_cells(frame)

    failures = frame["message"][frame["status"] == "failed"].value_counts()
    notes = [
        f"{result.name}: {count:,} of {len(frame):,} rows failed: {why}"
        for why, count in failures.head(5).items()
    ]
    return text, "\n".join(notes)


def _inside_cells(frame: pd.DataFrame) -> str:
    """A remark if designs that protect only centres leave other places well over the limit."""
    excess = (frame["peak_in_cells_dbm"] - frame["threshold_dbm"])[frame["status"] == "ok"]
    over = excess > NOTABLE_EXCESS_DB
    if not over.any():
        return ""
    return (
        f"\nnote: in {over.sum():,} of {len(frame):,} rows the inside of the cells is up to "
        f"{excess.max():.1f} dB over the limit.\n"
        "Only their centres are protected; to protect all of each, set protect: cells"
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
