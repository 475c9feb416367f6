"""A digest of all the code, data and libraries that a result's numbers depend on."""

import hashlib
import re
import sys
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from pzbf import __version__
from pzbf.core.digests import digest_files, source_meaning

PACKAGE = Path(__file__).resolve().parent.parent
# Every other file of the package counts, whatever its kind. A scenario counts through its settings.
CANNOT_CHANGE_A_ROW = ("report", "fetch", "configs", "cli", "__init__.py", "__main__.py", "py.typed")
LIBRARIES = ("numpy", "scipy", "cvxpy", "clarabel", "highspy", "numba", "llvmlite")
# Extras act through a geography, which has a digest of its own; or through a path model, which names them.
EXTRAS = ("itmlogic", "pyproj", "shapely", "rasterio")


@cache
def versions() -> dict[str, str]:
    """The versions of pzbf, Python and the libraries that compute for it, as far as they are installed."""
    found = {"pzbf": __version__, "python": "{}.{}".format(*sys.version_info)}
    for name in (*LIBRARIES, *EXTRAS):
        with suppress(PackageNotFoundError):
            found[name] = version(name)
    return found


@cache
def source_digest() -> str:
    """A digest of pzbf's code without its comments. Parsing is slow, so it is cached in `__pycache__`."""
    parts = [path for path in PACKAGE.iterdir() if path.name not in CANNOT_CHANGE_A_ROW]
    kept = PACKAGE / "__pycache__" / f"source.{sys.implementation.cache_tag}"
    exact = digest_files(PACKAGE, parts)
    with suppress(OSError, ValueError):
        if found := re.fullmatch(exact + r" (\w{16})", kept.read_text()):
            return found[1]
    digest = digest_files(PACKAGE, parts, source_meaning)[:16]
    with suppress(OSError):
        kept.write_text(f"{exact} {digest}")
    return digest


@cache
def code_digest() -> str:
    """A digest of the source and the versions. A client and its workers must agree on it."""
    parts = [source_digest(), *(versions().get(name, "") for name in ("python", *LIBRARIES))]
    return hashlib.sha256(" ".join(parts).encode()).hexdigest()[:16]
