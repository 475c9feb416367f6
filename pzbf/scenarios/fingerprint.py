"""A digest of all the code, data and libraries that a result's numbers depend on."""

import hashlib
import sys
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from pzbf import __version__
from pzbf.core.digests import digest_files

PACKAGE = Path(__file__).resolve().parent.parent
# Every other file of the package counts, whatever its kind. A scenario counts through its settings.
CANNOT_CHANGE_A_ROW = ("report", "fetch", "configs", "cli.py", "__main__.py", "py.typed")
LIBRARIES = ("numpy", "scipy", "cvxpy", "clarabel", "highspy", "numba", "llvmlite")
# Extras act through a geography, which has a digest of its own; or through a path model, which names them.
EXTRAS = ("itmlogic", "pyproj", "shapely", "rasterio")


@cache
def versions() -> dict[str, str]:
    """Of pzbf, Python, and the libraries that compute for it, as far as they are installed."""
    found = {"pzbf": __version__, "python": "{}.{}".format(*sys.version_info)}
    for name in (*LIBRARIES, *EXTRAS):
        with suppress(PackageNotFoundError):
            found[name] = version(name)
    return found


@cache
def source_digest() -> str:
    """Of pzbf's own files, with their names."""
    parts = (path for path in PACKAGE.iterdir() if path.name not in CANNOT_CHANGE_A_ROW)
    return digest_files(PACKAGE, parts)[:16]


@cache
def code_digest() -> str:
    """Of the source and the versions together. A client and its workers must agree on it."""
    parts = [source_digest(), *(versions().get(name, "") for name in ("python", *LIBRARIES))]
    return hashlib.sha256(" ".join(parts).encode()).hexdigest()[:16]
