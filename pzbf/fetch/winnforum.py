"""The files in WInnForum's public repository, pinned by commit and by checksum."""

import re
from functools import cache
from importlib.resources import files
from pathlib import Path, PurePosixPath

from pzbf.fetch.transfer import Item
from pzbf.scenarios.area_years import EDITIONS

REPOSITORY = "Wireless-Innovation-Forum/Spectrum-Access-System"
COMMIT = "928c3150adf7b31e53a96b695bf1fbdd3284ecb2"
URL = f"https://raw.githubusercontent.com/{REPOSITORY}/{COMMIT}"
LICENCE = (
    f"Protection areas (NTIA) and simulated devices (NTIA and NIST), from github.com/{REPOSITORY}: "
    "Apache-2.0; the data's copyright stays with its creators.\n"
    "Maps of climate and refractivity (ITU-R P.617 and P.452), from the same repository: "
    "ITU's copyright; use them, but do not pass them on."
)
COAST = "E-DPAs.kml"
# Where each of NTIA's EDITIONS lies in the repository; and its commit, if that is not COMMIT.
AREA_PATHS = {
    COAST: "data/ntia/E-DPAs.kml",
    "P-DPAs-2.0.6.kml": "src/harness/testcases/testdata/ipr_8/P-DPAs.kml",
    "GB-DPAs.kml": "src/harness/testcases/testdata/ipr_8/GB-DPAs.kml",
    "E-DPAs-1.0.8.kml": "data/ntia/E-DPAs.kml",
    "P-DPAs.kml": "data/ntia/P-DPAs.kml",
}
OTHER_COMMITS = {"E-DPAs-1.0.8.kml": "6be2d1458211e1154ae9e1f7128f99279bd5175e"}
NATIONWIDE = "NationWide_CatB.csv.zip"


@cache
def registry() -> dict[str, tuple[str, str]]:
    """By each file's name: its path in the repository, and its checksum."""
    lines = (files(__package__) / "winnforum.txt").read_text(encoding="utf-8").splitlines()
    entries = (line.split() for line in lines if not line.startswith("#"))
    areas = {name: (path, EDITIONS[name].sha256) for name, path in AREA_PATHS.items()}
    return areas | {PurePosixPath(path).name: (path, sha256) for path, sha256 in entries}


def area_files() -> list[str]:
    """The names of NTIA's area files, with those for the default rule first."""
    return [name for name in EDITIONS if name in registry()]


def item(path: Path, url: str) -> Item:
    """The file of that name, to be kept at `path`. `url` is that of the repository's top."""
    source, sha256 = registry()[path.name]
    return Item(f"{_top(url.rstrip('/'), OTHER_COMMITS.get(path.name, COMMIT))}/{source}", path, sha256)


def _top(url: str, commit: str) -> str:
    """The address of the repository's root at a commit.

    If a mirror's address names no commit, each older commit is expected in a folder of that name.
    """
    named = re.compile(rf"\{{commit\}}|{COMMIT[:7]}[0-9a-f]*")
    if commit == COMMIT:
        return url.replace("{commit}", commit)
    return named.sub(commit, url) if named.search(url) else f"{url}/{commit}"


def devices_of(area_name: str) -> str:
    """The name of the area's own file of devices; or, if it has none, that of the nationwide sites."""
    own = f"{re.sub('[^A-Za-z0-9]', '', area_name)}_reg_grant.json.zip".casefold()
    return next((name for name in registry() if name.casefold() == own), NATIONWIDE)
