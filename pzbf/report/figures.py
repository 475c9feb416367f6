"""Choose result files by name, and draw each as its experiment asks."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure

from pzbf.core.atomic import replacing
from pzbf.core.errors import InputError, suggestion
from pzbf.report.area.grants import draw_grants
from pzbf.report.area.map import draw_area
from pzbf.report.area.overview import draw_areas
from pzbf.report.area.parts import draw_parts
from pzbf.report.pictures import belief, curves, links, maps, picture, style, system
from pzbf.store.resultfile import ResultFile
from pzbf.store.results import Result

KINDS: dict[str, Callable[[Figure, Result], None]] = {
    "curve": curves.draw_curves,
    "convergence": curves.draw_convergence,
    "links": links.draw_links,
    "map": maps.draw_map,
    "design": picture.draw_design,
    "system": system.draw_system,
    "belief": belief.draw_belief,
    "areas": draw_areas,
    "grants": draw_grants,
}
# So that a redraw is identical.
_NO_DATE = {"png": None, "pdf": {"CreationDate": None}, "svg": {"Date": None}}


def checked_format(name: str) -> str:
    file_format = name.lower().lstrip(".")
    if file_format not in _NO_DATE:
        raise InputError(f"a figure's format cannot be '{name}'; choose from png, pdf, svg")
    return file_format


def save_drawing(draw: Callable[[Figure], None], path: Path) -> None:
    file_format = checked_format(path.suffix)
    with mpl.rc_context(style.RC):
        figure = Figure()
        draw(figure)
        with replacing(path) as file:
            figure.savefig(file, format=file_format, metadata=_NO_DATE[file_format], bbox_inches="tight")


def _drawing(result: Result) -> Callable[[Figure, Result], None]:
    """Under a rule there are no cells, so a map shows the area, or its parts."""
    if result.plot_kind in ("map", "design") and result.frame["rule"].notna().any():
        return draw_parts if result.frame["devices_moved"].notna().any() else draw_area
    return KINDS[result.plot_kind]


def draw_result(figure: Figure, result: Result) -> None:
    _drawing(result)(figure, result)
    if result.title:
        figure.suptitle(style.printable(result.title, int(12 * figure.get_figwidth())))


def save_figure(result: Result, path: Path) -> None:
    save_drawing(lambda figure: draw_result(figure, result), path)


def draw_all(names: list[str], results: Path, out: Path, file_format: str) -> Iterator[Path]:
    """Draw the named results, or all. A file that cannot be read does not stop the others."""
    suffix, problems = checked_format(file_format), []
    for path in chosen_results(names, results):
        try:
            result = Result.for_figure(ResultFile(path))
        except InputError as error:
            problems.append(str(error))
            continue
        save_figure(result, out / f"{path.stem}.{suffix}")
        yield out / f"{path.stem}.{suffix}"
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
