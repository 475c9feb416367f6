"""File locks that also work where the file system has none, as on many clusters."""

import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import BaseFileLock, FileLock, SoftFileLock, Timeout

STALE_SECONDS = 60.0  # a marker file that is not given up for this long was left by a killed process


def has_locks(folder: Path) -> bool:
    """False on NFS with no lock daemon (ENOLCK), and on Lustre or DVS without flock (ENOSYS, error 524)."""
    if sys.platform == "win32":
        return True
    import fcntl

    try:
        with tempfile.TemporaryFile(dir=folder) as probe:
            fcntl.flock(probe.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True


def lock_at(path: Path) -> BaseFileLock:
    """The system's lock, which ends with its process; or else a marker file. Neither waits."""
    if has_locks(path.parent):
        return FileLock(path, timeout=0)
    return SoftFileLock(path.with_name(f"{path.name}.held"), timeout=0)


@contextmanager
def briefly_locked(path: Path) -> Iterator[None]:
    """Wait for the lock. Its holders keep it for moments, so a marker file that lasts is taken over."""
    lock = lock_at(path)
    while not lock.is_locked:
        try:
            lock.acquire(timeout=STALE_SECONDS)
        except Timeout:
            if isinstance(lock, SoftFileLock):
                with suppress(FileNotFoundError):
                    Path(lock.lock_file).unlink()
    try:
        yield
    finally:
        lock.release()
