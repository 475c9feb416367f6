"""YAML as a tree of text with line numbers.

YAML 1.1's own typing reads 1e-3 as text, 0120 as octal and "no" as false. So every scalar stays text
here, and each setting's declaration gives it a type.
"""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from pzbf.core import limits
from pzbf.core.errors import InputError, shown, suggestion
from pzbf.formats.text import decode, read_bytes
from pzbf.scenarios.scenario import SETTINGS
from pzbf.settings.declare import plain_name
from pzbf.settings.own import is_own

_STANDARD_TAG = re.compile(r"!|tag:yaml\.org,2002:(str|int|float|bool|null|seq|map)")


@dataclass
class Node:
    """A text, a list of nodes, or a dict of nodes. A dict's value has the line of its key."""

    value: Any
    path: Path
    line: int
    size: int = 1  # values below, with aliases expanded
    depth: int = 0
    glued: list[int] = field(default_factory=list)  # items of a list that follow a comma with no space

    @property
    def empty(self) -> bool:
        return not self.value or (isinstance(self.value, str) and self.value.lower() in ("~", "null"))

    def error(self, message: object) -> InputError:
        return InputError(f"{self.path}, line {self.line}: {message}")

    def mapping(self, what: str) -> dict[str, "Node"]:
        """The entries of a section, which may be empty."""
        if not self.empty and not isinstance(self.value, dict):
            hint = (
                "; put a space after each colon" if isinstance(self.value, str) and ":" in self.value else ""
            )
            raise self.error(f"{what} must hold 'name: value' entries{hint}")
        return {} if self.empty else self.value

    def sections(self, what: str, allowed: Collection[str]) -> dict[str, "Node"]:
        """The entries by their plain names, all of which must be `allowed`."""
        entries = {plain_name(key): value for key, value in self.mapping(what).items()}
        for key, value in entries.items():
            if key not in allowed:
                misplaced = (key in SETTINGS or is_own(key)) and "scenario" in allowed
                hint = "a setting goes under 'scenario'" if misplaced else suggestion(key, allowed)
                raise value.error(f"unknown key {shown(key)} in {what}; {hint}")
        return entries

    def text(self, what: str) -> str:
        if not isinstance(self.value, str):
            raise self.error(f"{what} must be one text; put it in quotation marks")
        return self.value

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Add the node's file and line to a complaint about it."""
        try:
            yield
        except ValueError as error:
            if str(error).startswith(f"{self.path}, line"):
                raise
            raise self.error(error) from None

    def plain(self) -> Any:
        """The content without line numbers."""
        if isinstance(self.value, dict):
            return {key: node.plain() for key, node in self.value.items()}
        return [node.plain() for node in self.value] if isinstance(self.value, list) else self.value


def read_tree(path: Path) -> Node:
    text = decode(read_bytes(path, limits.SCENARIO_BYTES), path)
    lines = re.sub("[\u00a0\u2007\u2009\u202f]", " ", text).replace("\u200b", "").split("\n")
    for number, line in enumerate(lines):
        content = line.lstrip(" \t")
        if not content or content.startswith("#"):
            lines[number] = content
        elif "\t" in line[: len(line) - len(content)]:
            raise InputError(f"{path}, line {number + 1}: the line is indented with a tab; use spaces")
        else:
            lines[number] = line.replace("\t", " ")
    try:
        events = yaml.parse("\n".join(lines), Loader=getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        builder = _Builder(path, events)
        documents = [
            builder.node(next(events), 0) for event in events if isinstance(event, yaml.DocumentStartEvent)
        ]
    except yaml.YAMLError as error:
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", None) or error
        if "nesting" in str(problem):  # the scanner looks ahead, so it can meet its own limit before ours
            problem = f"it is nested deeper than the limit of {limits.NESTING} levels"
        began = getattr(error, "context_mark", None)
        context = (
            f", in what began on line {began.line + 1}" if began and mark and began.line != mark.line else ""
        )
        where = f"{path}, line {mark.line + 1}" if mark else path
        raise InputError(f"{where}: not valid YAML: {' '.join(str(problem).split())}{context}") from error
    documents = [document for document in documents if not document.empty]
    if len(documents) > 1:
        raise documents[1].error("a second document starts here; put several experiments under 'experiments'")
    return documents[0] if documents else Node("", path, 1)


class _Builder:
    """Builds nodes from parser events, and checks the limits as it goes."""

    def __init__(self, path: Path, events: Iterator[Any]) -> None:
        self.path, self.events = path, events
        self.anchors: dict[str, Node] = {}

    def node(self, event: Any, depth: int) -> Node:
        node = Node("", self.path, event.start_mark.line + 1)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise node.error(
                    f"the alias *{event.anchor} has no finished anchor; quote text that starts with *"
                )
            node = self.anchors[str(event.anchor)]
        elif event.tag and not _STANDARD_TAG.fullmatch(event.tag):
            raise node.error(f"the tag {shown(event.tag)} is not supported; write a plain value")
        elif isinstance(event, yaml.ScalarEvent):
            node.value = event.value if event.style else re.sub("^[“‘](.*)[”’]$", r"\1", event.value)
        elif depth < limits.NESTING:
            (self.fill_list if isinstance(event, yaml.SequenceStartEvent) else self.fill_dict)(
                node, depth + 1
            )
        else:
            node.depth = 1
        if depth + node.depth > limits.NESTING:
            raise node.error(f"the file is nested deeper than the limit of {limits.NESTING} levels")
        if event.anchor:
            self.anchors[event.anchor] = node
        return node

    def child(self, parent: Node, event: Any, depth: int) -> Node:
        node = self.node(event, depth)
        parent.size, parent.depth = parent.size + node.size, max(parent.depth, node.depth + 1)
        if parent.size > limits.SCENARIO_VALUES:
            raise parent.error(
                f"with aliases expanded, this passes the limit of {limits.SCENARIO_VALUES:,} values"
            )
        return node

    def fill_list(self, node: Node, depth: int) -> None:
        node.value, end = [], -2
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            if event.start_mark.index == end + 1:
                node.glued.append(len(node.value))
            node.value.append(self.child(node, event, depth))
            end = event.end_mark.index

    def fill_dict(self, node: Node, depth: int) -> None:
        entries: dict[str, Node] = {}
        merged: dict[str, Node] = {}
        seen: dict[str, int] = {}
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            key, value = self.child(node, event, depth), self.child(node, next(self.events), depth)
            if not isinstance(key.value, str):
                raise key.error("a key must be a plain name")
            if key.value == "<<":
                for source in value.value if isinstance(value.value, list) else [value]:
                    merged = source.mapping("a merge (<<)") | merged
                continue
            if value.value == "" and entries and re.fullmatch(r"\d+( *[a-zA-Z/]+)?", key.value):
                raise key.error(
                    f"',{key.value}' looks like a decimal comma inside braces; write a decimal point"
                )
            if value.value == "" and ":" in key.value:
                raise key.error(f"put a space after the colon in {shown(key.value)}")
            if (name := plain_name(key.value)) in seen:
                raise key.error(
                    f"duplicate key {shown(key.value)}, first given on line {seen[name]}; keep one"
                )
            seen[name] = key.line
            entries[key.value] = Node(value.value, self.path, key.line, value.size, value.depth, value.glued)
        node.value = {key: value for key, value in merged.items() if plain_name(key) not in seen} | entries
