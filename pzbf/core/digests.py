"""Digests of source files, and of plain values."""

import ast
import hashlib
import json
from collections.abc import Callable, Iterable
from pathlib import Path


def digest_json(values: object) -> str:
    return hashlib.sha256(json.dumps(values).encode()).hexdigest()[:16]


def source_meaning(path: Path) -> bytes:
    """A Python file's syntax tree, with no comments, docstrings or layout. Any other file as it is."""
    if path.suffix != ".py":
        return _content(path)
    tree = ast.parse(path.read_bytes())
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef) and ast.get_docstring(node):
            del node.body[0]
    return ast.dump(tree).encode()


def _content(path: Path) -> bytes:
    return path.read_bytes().replace(b"\r\n", b"\n")


def digest_files(root: Path, parts: Iterable[Path], read: Callable[[Path], bytes] = _content) -> str:
    """A digest of the names and contents of files and folders under `root`, whatever their line ends.

    Hidden files and Python's caches are left out, as they come and go without an edit.
    """
    found = {file for part in parts for file in (part, *part.rglob("*")) if file.is_file()}
    digest = hashlib.sha256()
    for name, file in sorted((file.relative_to(root).as_posix(), file) for file in found):
        if not any(step.startswith(".") or step == "__pycache__" for step in name.split("/")):
            content = read(file)
            digest.update(f"{name!a} {len(content)}\n".encode() + content)
    return digest.hexdigest()
