"""What the page says of one experiment."""

from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import pandas as pd

from pzbf.core.wording import brief
from pzbf.formats.spreadsheet import csv_text
from pzbf.report import data
from pzbf.report.figures import KINDS, save_figure
from pzbf.report.findings import FINDINGS
from pzbf.report.page import charts, map_json
from pzbf.report.page.remake import Remake, remake
from pzbf.report.series import Counts, axis_label
from pzbf.scenarios.scenario import DEFAULTS
from pzbf.store.resultfile import ResultFile
from pzbf.store.results import SCALARS, StoredResult

MOST_CSV_ROWS = 20_000
MOST_LINES = 40  # of a table
MOST_LISTED = 8  # values in one cell


class Setting(NamedTuple):
    name: str
    values: str
    default: str


class Trouble(NamedTuple):
    """The rows of one case that ended in one way."""

    status: str
    label: str
    rows: int
    setups: str
    message: str


@dataclass(frozen=True)
class Section:
    name: str
    config: str  # its scenario file's name
    title: str
    caption: str
    subtitle: str  # the plot's own title, unless it is drawn in the picture
    finding: str  # of a packaged experiment as it is packaged; stars mark its chief figure
    ranges: str  # of the headline column, by case
    counts: Counts
    charts: list[dict[str, Any]]  # for plotly.js
    maps: dict[str, Any] | None  # for maps.js
    picture: bytes | None  # a PNG, where the figure is no chart
    notes: list[str]
    settings: list[Setting]  # that all cases share, and that differ from the defaults
    cases: list[tuple[str, str]]  # each label, and the settings in which it differs from other cases
    troubles: list[Trouble]
    versions: dict[str, str]
    remake: Remake
    csv: dict[str, tuple[str, bytes]]  # by file name: what it holds, and the file
    cut: list[str]  # what is too long to show whole


def read_section(path: Path) -> Section:
    file = ResultFile(path)
    kind, result = file.plot_kind, StoredResult.for_figure(file)
    frame, drawn, picture, notes, cut = result.frame, [], None, [], []
    varied = [name for name in result.settings if result.column(name).nunique(dropna=False) > 1]
    files = {f"{path.stem}.csv": ("every row", _rows_csv(result, varied))}
    if kind in charts.CHARTS:
        numbers = data.figure_numbers(result)
        drawn = charts.figures(numbers, charts.CHARTS[kind])
        notes = [": ".join(filter(None, [chart.title, note])) for chart in numbers for note in chart.notes]
        files[f"{path.stem}-chart.csv"] = (
            "the chart's values",
            _csv(data.HEADER, islice(data.chart_rows(numbers), MOST_CSV_ROWS)),
        )
        if any(len(s.x) > charts.MOST_VALUES for chart in numbers for s in chart.panels[0].series):
            notes.append(f"Curves are thinned evenly to {charts.MOST_VALUES:,} values.")
    elif kind in KINDS:
        with TemporaryDirectory() as folder:
            untitled = result.metadata | {"experiment": file.experiment | {"title": ""}}  # the page gives it
            save_figure(replace(result, metadata=untitled), Path(folder, "figure.png"))
            picture = Path(folder, "figure.png").read_bytes()
    else:
        notes = [f"This release of pzbf cannot draw a figure of the kind {kind}."]
    again = remake(file.experiment, path.parent)
    as_packaged = not again.scenario and not again.changes and (frame["status"] != "failed").all()
    settings, cases = _settings(result, varied)
    troubles = _troubles(result)
    if len(frame) > MOST_CSV_ROWS:
        cut.append(f"A CSV holds its first {MOST_CSV_ROWS:,} rows; {path.name} holds all.")
    if max(frame["case"].nunique(), len(troubles)) > MOST_LINES:
        cut.append(f"A table shows its first {MOST_LINES} lines.")
    return Section(
        path.stem,
        file.experiment["config"],
        file.experiment.get("title", ""),
        file.experiment.get("caption", ""),
        "" if picture else result.plot.get("title", ""),
        FINDINGS[result.name](frame) if as_packaged and result.name in FINDINGS else "",
        _ranges(result),
        Counts.of(frame),
        drawn,
        map_json.as_json(result) if picture else None,
        picture,
        notes,
        settings,
        cases,
        troubles[:MOST_LINES],
        file.metadata["versions"],
        again,
        files,
        cut,
    )


def _ranges(result: StoredResult) -> str:
    column = (result.plot.get("y") or [result.headline])[0]
    values = result.frame[column].astype(float).where(result.frame["status"] != "failed")
    means = values.groupby(result.groups(result.swept).ngroup()).transform("mean")
    cases = [
        f"{result.describe_in_full(rows.iloc[0], []) or 'all'}: "
        + " to ".join(
            dict.fromkeys(f"{end:,.5g}" for end in (means[rows.index].min(), means[rows.index].max()))
        )
        for _, rows in islice(result.groups([]), MOST_LISTED)
        if means[rows.index].notna().any()
    ]
    return f"{axis_label(column)}. {'; '.join(cases)}." if cases else "It has no values."


def _listed(values: pd.Series) -> str:
    """The distinct values, with the middle of a long list left out."""
    words = [brief(value) for value in values.drop_duplicates().tolist()]
    if len(words) > MOST_LISTED:
        return f"{', '.join(words[:3])} … {words[-1]} ({len(words):,} values)"
    return ", ".join(words)


def _settings(result: StoredResult, varied: list[str]) -> tuple[list[Setting], list[tuple[str, str]]]:
    columns = {name: result.column(name) for name in result.settings}
    cases = [
        (
            result.describe_in_full(rows.iloc[0], []),
            {name: _listed(columns[name][rows.index]) for name in varied},
        )
        for _, rows in islice(result.groups([]), MOST_LINES)
    ]
    own = [name for name in varied if len({values[name] for _, values in cases}) > 1]
    shared = [
        Setting(name, values, brief(DEFAULTS.get(name)))
        for name, column in columns.items()
        if name not in own and (values := _listed(column)) != brief(DEFAULTS.get(name))
    ]
    described = [(label, "; ".join(f"{name}: {values[name]}" for name in own)) for label, values in cases]
    return shared, described if own else []


def _troubles(result: StoredResult) -> list[Trouble]:
    """Failures first."""
    frame = result.frame.assign(**{name: result.column(name) for name in result.swept})
    frame = frame[frame["status"] != "ok"].fillna({"message": ""})
    troubles = []
    for (_, status, message), rows in frame.groupby(["case", "status", "message"], sort=False):
        sweep = result.metadata["experiment"]["cases"][rows["case"].iloc[0]]["sweep"]
        setups = "; ".join(f"{name}: {_listed(rows[name])}" for name in result.swept if name in sweep)
        troubles.append(
            Trouble(status, result.describe_in_full(rows.iloc[0], []), len(rows), setups, message)
        )
    return sorted(troubles, key=lambda trouble: trouble.status != "failed")


def _rows_csv(result: StoredResult, varied: list[str]) -> bytes:
    """The settings that vary, and every result that is one value and is ever given."""
    filled = [
        name for name in SCALARS if name not in ("case", "geography") and result.frame[name].notna().any()
    ]
    names = list(dict.fromkeys(["experiment", "label", *varied, *filled]))
    columns = [result.column(name)[:MOST_CSV_ROWS].tolist() for name in names]
    return _csv(names, zip(*columns, strict=True))


def _csv(header: list[str], rows: Any) -> bytes:
    """With a byte-order mark, without which Excel does not take it for UTF-8."""
    return csv_text(header, rows).encode("utf-8-sig", "replace")
