"""The files in WInnForum's public repository, pinned by commit and by checksum."""

import re
from functools import cache
from importlib.resources import files
from pathlib import Path, PurePosixPath

from pzbf.fetch.transfer import Item

REPOSITORY = "Wireless-Innovation-Forum/Spectrum-Access-System"
COMMIT = "928c3150adf7b31e53a96b695bf1fbdd3284ecb2"
URL = f"https://raw.githubusercontent.com/{REPOSITORY}/{COMMIT}"
LICENCE = (
    f"Protection areas (NTIA) and simulated devices (NTIA and NIST), from github.com/{REPOSITORY}: "
    "Apache-2.0; the data's copyright stays with its creators.\n"
    "Maps of climate and refractivity (ITU-R P.617 and P.452), from the same repository: "
    "ITU's copyright; use them, but do not pass them on."
)
AREA_FILES = ("E-DPAs.kml", "P-DPAs.kml")  # the coast's, and those that a portal activates
NATIONWIDE = "NationWide_CatB.csv.zip"


@cache
def registry() -> dict[str, tuple[str, str]]:
    """By each file's name: its path in the repository, and its checksum."""
    lines = (files(__package__) / "winnforum.txt").read_text(encoding="utf-8").splitlines()
    entries = (line.split() for line in lines if not line.startswith("#"))
    return {PurePosixPath(path).name: (path, sha256) for path, sha256 in entries}


def item(path: Path, url: str) -> Item:
    """The file of that name, to be kept at `path`. `url` is that of the repository's top."""
    source, sha256 = registry()[path.name]
    return Item(f"{url.rstrip('/')}/{source}", path, sha256)


def devices_of(area_name: str) -> str:
    """The name of the area's own file of devices; or, if it has none, that of the nationwide sites."""
    own = f"{re.sub('[^A-Za-z0-9]', '', area_name)}_reg_grant.json.zip".casefold()
    return next((name for name in registry() if name.casefold() == own), NATIONWIDE)
