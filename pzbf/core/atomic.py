"""Write a file so that it is either whole or untouched."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from pzbf.core.errors import InputError, StorageError
from pzbf.core.overwrite import check_not_input


@contextmanager
def storing(path: Path) -> Iterator[None]:
    """Turn the system's errors into a message that names the file."""
    try:
        yield
    except (FileExistsError, NotADirectoryError, IsADirectoryError) as error:
        raise InputError(f"cannot write {path}: a file and a folder have the same name there") from error
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else str(error)
        raise StorageError(f"cannot write {path}: {reason}. What was saved before is unharmed.") from error


@contextmanager
def draft(path: Path, folder: Path | None = None) -> Iterator[Path]:
    """A scratch file's name in `folder`, by default beside `path`. A file left under it is removed."""
    scratch = (folder or path.parent) / f".{uuid.uuid4().hex}.part"
    with storing(path):
        scratch.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
        finally:
            with suppress(OSError):
                scratch.unlink()


@contextmanager
def durable(path: Path) -> Iterator[BinaryIO]:
    """Open for writing, and wait at the end until the bytes are on the disk."""
    with path.open("wb") as file:
        yield file
        file.flush()
        os.fsync(file.fileno())


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A binary file that takes the place of `path` once it is complete. An input is never replaced."""
    with storing(path):
        check_not_input(path)
    with draft(path) as scratch:
        with durable(scratch) as file:
            yield file
        scratch.replace(path)
