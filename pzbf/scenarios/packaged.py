"""The scenario files that ship with pzbf."""

from pathlib import Path

from pzbf.core.atomic import replacing
from pzbf.core.errors import InputError, suggestion
from pzbf.formats.search_folders import PACKAGED


def locate(name: str) -> Path:
    """A scenario file by its path; or, for a bare name that is no file here, the packaged copy."""
    path = Path(name)
    if path.is_file() or path.suffix or path.name != name:
        return path
    packaged = {file.stem: file for file in sorted(PACKAGED.glob("*.yaml"))}
    if name.lower() in packaged:
        return packaged[name.lower()]
    hint = (
        f"did you mean {name}.yaml?" if Path(f"{name}.yaml").is_file() else suggestion(name.lower(), packaged)
    )
    raise InputError(f"{name}: no such file or packaged scenario; {hint}")


def write_copies(folder: Path) -> dict[Path, bool]:
    """Copy the packaged files into `folder`; for each, whether it was written or was there already."""
    written = {}
    for source in sorted(file for file in PACKAGED.iterdir() if file.is_file()):
        target = folder / source.name
        written[target] = not target.exists() and not target.is_symlink()
        if written[target]:
            with replacing(target) as file:
                file.write(source.read_bytes())
    return written
