"""Digests of source files, and of plain values."""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path


def digest_json(values: object) -> str:
    return hashlib.sha256(json.dumps(values).encode()).hexdigest()[:16]


def digest_files(root: Path, parts: Iterable[Path]) -> str:
    """Of the names and contents of files and folders under `root`, whatever their line ends.

    Hidden files and Python's caches are left out, as they come and go without an edit.
    """
    found = {file for part in parts for file in (part, *part.rglob("*")) if file.is_file()}
    digest = hashlib.sha256()
    for name, file in sorted((file.relative_to(root).as_posix(), file) for file in found):
        if not any(step.startswith(".") or step == "__pycache__" for step in name.split("/")):
            content = file.read_bytes().replace(b"\r\n", b"\n")
            digest.update(f"{name!a} {len(content)}\n".encode() + content)
    return digest.hexdigest()
