"""Read settings, sweeps and ranges from the nodes of a scenario file."""

import math
import re
from typing import Any

from pzbf.core import limits
from pzbf.core.errors import InputError, shown
from pzbf.core.typed import tidy
from pzbf.scenarios.scenario import SETTINGS, read_setting, setting_name
from pzbf.scenarios.yamltree import Node
from pzbf.settings.declare import Spec
from pzbf.settings.own import is_own

_OWN_NUMBER = Spec(
    "float", None, ""
)  # an own setting has no declaration; its lists and ranges are of numbers


def _spec(name: str) -> Spec:
    return _OWN_NUMBER if is_own(name) else SETTINGS[name]


def _named(entries: dict[str, Node]) -> dict[str, Node]:
    named: dict[str, Node] = {}
    for key, node in entries.items():
        with node.blamed():
            if (name := setting_name(key)) in named:
                raise InputError(
                    f"duplicate key {shown(key)}, first given on line {named[name].line}; keep one"
                )
        named[name] = node
    return named


def fixed_settings(entries: dict[str, Node]) -> dict[str, Any]:
    return {name: _value(name, node) for name, node in _named(entries).items()}


def _value(name: str, node: Node) -> Any:
    with node.blamed():
        if _spec(name).kind == "floats" or is_own(name):
            _check_commas(name, node)
        return read_setting(name, node.plain())


def sweep_axes(node: Node | None) -> dict[str, list[Any]]:
    """Each swept setting's values, in the order given and without repeats."""
    axes = {}
    for name, axis in _named(node.mapping("sweep") if node else {}).items():
        if isinstance(axis.value, dict):
            values = _range(name, axis)
        elif axis.empty:
            raise axis.error(f"the sweep of {name} has no values")
        elif isinstance(axis.value, str) or (
            _spec(name).kind == "floats" and isinstance(axis.value[0].value, str)
        ):
            if isinstance(axis.value, str) and ", " in axis.value and _spec(name).kind != "text":
                raise axis.error(f"put the values of {name} in brackets: [{axis.value}]")
            values = [_value(name, axis)]
        else:
            _check_commas(name, axis)
            values = [_value(name, item) for item in axis.value]
        axes[name] = list(dict.fromkeys(values))
        with axis.blamed():
            limits.check_rows(math.prod(map(len, axes.values())))
    return axes


def _check_commas(name: str, node: Node) -> None:
    """Refuse a list in which a comma between digits may be a decimal comma, as in [0,33, 0,63].

    A list typed with no spaces at all, as [18,20,30], is taken as it stands unless it reads like decimals.
    """
    if _spec(name).kind not in ("float", "floats") or (_spec(name).pair and len(node.value) == 2):
        return
    for position in node.glued:
        left, right = (tidy(str(item.value)) for item in node.value[position - 1 : position + 1])
        if not re.fullmatch(r"[+-]?\d+", left) or not re.fullmatch(
            r"\d+([eE][+-]?\d+)?( *[A-Za-z°][^.]*)?", right
        ):
            continue
        spaced_elsewhere = len(node.glued) < len(node.value) - 1
        pair = len(node.value) == 2 and (left == "0" or right in ("5", "25", "75"))
        if spaced_elsewhere or pair or left.startswith("-") or re.match(r"0\d", right):
            raise node.error(
                f"{name}: '{left},{right}' may hold a decimal comma; "
                f"write {left}.{right} for one number, or {left}, {right} for two"
            )


def _range(name: str, node: Node) -> list[Any]:
    """An inclusive range, stepped in decimal arithmetic so that it ends exactly on `to`."""
    spec, parts = _spec(name), node.sections(f"the range of {name}", ("from", "to", "step"))
    with node.blamed():
        if spec.kind not in ("int", "float"):
            raise InputError(f"{name} is not a number; sweep it with a list")
        if not {"from", "to"} <= parts.keys():
            raise InputError(f"the range of {name} needs 'from' and 'to'")
        for end in ("from", "to"):
            read_setting(name, parts[end].plain())
        first, last = (spec.exact(parts[end].plain()) for end in ("from", "to"))
        typed = parts["step"].plain() if "step" in parts else "1"
        step = spec.exact(
            re.sub(r"(?i)dB$", "dBm", typed) if spec.unit == "dBm" and isinstance(typed, str) else typed
        )
        if not step or (step < 0 and last > first):
            raise InputError(f"a step of {step} never takes {name} from {first} to {last}")
        if abs(last - first) >= abs(step) * limits.ROWS:
            raise InputError(
                f"the range of {name} has more than the limit of {limits.ROWS:,} setups in a sweep"
            )
        step = abs(step).copy_sign(last - first)
        values = [first + index * step for index in range(int((last - first) / step) + 1)]
        if spec.kind == "int" and len(values) > 1 and step % 1:
            raise InputError(f"{name} takes whole numbers, so its step cannot be {abs(step)}")
        whole = spec.kind == "int" or (
            is_own(name) and all(type(read_setting(name, part.plain())) is int for part in parts.values())
        )
        return [int(value) if whole else float(value) + 0.0 for value in values]


def overrides(assignments: list[str]) -> dict[str, Any]:
    """The settings of ``--set KEY=VALUE`` options."""
    values = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        text = re.sub(r"""^(["'])(.*)\1$""", r"\2", text.strip())
        try:
            if not equals:
                raise InputError("write it as KEY=VALUE")
            name = setting_name(key)
            listed = text.startswith(("[", "{")) and _spec(name).kind != "floats"
            listed &= not _spec(name).mapping
            values[name] = read_setting(name, re.split(", *", text.strip("[]")) if listed else text)
        except InputError as error:
            raise InputError(f"--set {assignment[:80]}: {error}") from None
    return values
