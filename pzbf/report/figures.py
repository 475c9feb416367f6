"""Choose result files by name, and draw each as its experiment asks."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pzbf.core.atomic import replacing
from pzbf.core.errors import InputError, suggestion
from pzbf.report import data
from pzbf.report.area.map import draw_maps
from pzbf.report.area.overview import draw_areas
from pzbf.report.pictures import belief, bitmap, curves, links, picture, style, system, zone_maps
from pzbf.report.pictures.sheet import Sheet, StyledFigure, UsersAxes
from pzbf.report.text_tables import write_csv
from pzbf.store.resultfile import ResultFile
from pzbf.store.results import StoredResult

KINDS: dict[str, Callable[[Sheet, StoredResult], None]] = {
    "curve": curves.draw_curves,
    "cdf": curves.draw_cdf,
    "convergence": curves.draw_convergence,
    "links": links.draw_links,
    "map": zone_maps.draw_map,
    "design": picture.draw_design,
    "system": system.draw_system,
    "belief": belief.draw_belief,
    "codebook": bitmap.draw_codebook,
    "areas": draw_areas,
    "grants": draw_maps,
}
# So that a redraw is identical.
_NO_DATE = {"png": None, "pdf": {"CreationDate": None}, "svg": {"Date": None}}


def checked_format(name: str) -> str:
    file_format = name.lower().lstrip(".")
    if file_format not in _NO_DATE:
        raise InputError(f"a figure's format cannot be '{name}'; choose from png, pdf, svg")
    return file_format


def _save(figure: Figure, path: Path) -> None:
    file_format = checked_format(path.suffix)
    with replacing(path) as file:
        figure.savefig(file, format=file_format, metadata=_NO_DATE[file_format])


def save_drawing(draw: Callable[[Figure], None], path: Path) -> None:
    """For a drawing that is not of a result."""
    with mpl.rc_context(settings := style.settings_for(style.DEFAULT)):
        draw(figure := StyledFigure(settings))
    _save(figure, path)


def _drawing(result: StoredResult) -> Callable[[Sheet, StoredResult], None]:
    """Under a rule there are no cells, so a map shows the area, or its parts."""
    if result.plot_kind in ("map", "design") and result.frame["rule"].notna().any():
        return draw_maps
    return KINDS[result.plot_kind]


def draw_result(
    result: StoredResult, style_name: str = style.DEFAULT, title: str | None = None, axes: Sequence[Axes] = ()
) -> Figure:
    """On a new figure, or on the user's `axes`.

    Without a `title` it is the plot's own, or else the experiment's; a journal's figure has none.
    """
    if title is None:
        stated = result.plot.get("title", result.metadata["experiment"].get("title", ""))
        title = "" if style_name == style.IEEE else stated
    with mpl.rc_context(settings := style.settings_for(style_name)):
        sheet = (
            UsersAxes(axes, style_name, title) if axes else Sheet(StyledFigure(settings), style_name, title)
        )
        _drawing(result)(sheet, result)
    return sheet.figure


def save_figure(result: StoredResult, path: Path, style_name: str = style.DEFAULT) -> None:
    _save(draw_result(result, style_name), path)


def draw_all(
    names: list[str], results: Path, out: Path, file_format: str, style_name: str, with_data: bool
) -> Iterator[Path]:
    """Draw the named results, or all, and give each file written. A bad result does not stop the others."""
    suffix, style_name, problems = checked_format(file_format), style.checked_style(style_name), []
    for path in chosen_results(names, results):
        try:
            result = StoredResult.for_figure(ResultFile(path))
        except InputError as error:
            problems.append(str(error))
            continue
        save_figure(result, figure := out / f"{path.stem}.{suffix}", style_name)
        yield figure
        if with_data:
            write_csv(
                table := figure.with_suffix(".csv"), data.HEADER, data.chart_rows(data.figure_numbers(result))
            )
            yield table
    if problems:
        raise InputError("\n".join(problems))


def chosen_results(names: list[str], results: Path) -> list[Path]:
    """A name is an experiment's, its figure's (fig3 for fig3a and fig3b), or its scenario file's."""
    paths = sorted(path for path in results.glob("*.parquet") if not path.name.startswith("."))
    if not paths:
        raise InputError(
            f"{results} holds no results; make some with 'pzbf run CONFIG', or name a folder with --results"
        )
    chosen = []
    for name in names:
        wanted = re.sub(r"\.(parquet|ya?ml)$", "", Path(name).name.casefold())
        matches = [
            path
            for path in paths
            if re.fullmatch(re.escape(wanted) + "((?<=[0-9])[a-z])?", path.stem.casefold())
        ]
        matches = matches or [path for path in paths if _config_name(path) == wanted]
        if not matches:
            hint = suggestion(wanted, [path.stem for path in paths])
            raise InputError(
                f"{results} has no result named '{name}'; make it with 'pzbf run {name}', or {hint}"
            )
        chosen += matches
    return list(dict.fromkeys(chosen)) or paths


def _config_name(path: Path) -> str:
    with suppress(InputError):
        return ResultFile(path).experiment["config"].casefold()
    return ""
