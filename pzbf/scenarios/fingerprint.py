"""A digest of all the code that a result's numbers depend on."""

import hashlib
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from pzbf import __version__

NUMERICAL_SOURCE = (
    *(f"{folder}/**/*.py" for folder in ("core", "settings", "solvers", "world", "protection", "problems")),
    "runs/worker.py",
)
SOLVERS = ("numpy", "scipy", "cvxpy", "clarabel", "highspy")


@cache
def versions() -> dict[str, str]:
    """Of pzbf and the libraries that compute for it."""
    found = {"pzbf": __version__}
    for name in (*SOLVERS, "itmlogic"):
        with suppress(PackageNotFoundError):
            found[name] = version(name)
    return found


@cache
def source_digest() -> str:
    """Of pzbf's own numerical source, whatever its line ends."""
    package, digest = Path(__file__).resolve().parent.parent, hashlib.sha256()
    for pattern in NUMERICAL_SOURCE:
        for path in sorted(package.glob(pattern), key=Path.as_posix):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


@cache
def code_digest() -> str:
    """Of the source and the solvers' versions together."""
    parts = [source_digest(), *(versions().get(name, "") for name in SOLVERS)]
    return hashlib.sha256(" ".join(parts).encode()).hexdigest()[:16]
