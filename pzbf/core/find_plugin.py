"""Find a user's function: given in Python, as ``module:function``, or for a scheme by its entry point."""

import hashlib
import importlib
import re
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from types import ModuleType

from pzbf.core.digests import digest_files
from pzbf.core.errors import InputError, shown, suggestion
from pzbf.core.objects import function_digest, innermost, object_of
from pzbf.core.plugin import Plugin

ENTRY_POINT_GROUP = "pzbf.schemes"

_loaded_from_folders: dict[str, ModuleType] = {}


def load_plugin(
    name: str, folder: Path | None = None, what: str = "scheme", built_in: Iterable[str] = ()
) -> Plugin:
    """The user's function called `name`, which is the value of the setting `what`.

    A function that was given in Python is taken as it is. Otherwise its module is imported, which runs the
    module's code; `folder` is searched first. `built_in` holds the names to suggest for a misspelt scheme.
    """
    if callable(given := object_of(name)):
        source = _sources(sys.modules.get(getattr(innermost(given), "__module__", ""), sys))
        return Plugin(given, what, _digest(function_digest(given), source))
    if " #" in name:
        raise InputError(
            f"{what} {shown(name)} was a function in another Python session, and cannot be imported; "
            "run the scenario again there, with keep_beams=True"
        )
    target = name
    if ":" not in name:
        from importlib.metadata import entry_points  # imported here, as it is slow and seldom needed

        registered = {entry.name.lower(): entry.value for entry in entry_points(group=ENTRY_POINT_GROUP)}
        if name.lower() not in registered:
            hint = suggestion(name.lower(), [*built_in, *registered])
            raise InputError(f"unknown scheme {shown(name)}; {hint} (your own is written module:function)")
        target = registered[name.lower()]
    module_name, _, attribute = (part.strip() for part in target.partition(":"))
    module_name = module_name.removesuffix(".py")
    if not re.fullmatch(r"\w[\w.-]*", module_name):
        raise InputError(f"{what} {shown(name)} must be module:function, with the module beside the scenario")

    folders = [place.resolve() for place in (folder, Path.cwd()) if place] if ":" in name else []
    try:
        module, local = _import(module_name, folders)
    except (Exception, SystemExit) as error:
        raise InputError(
            f"{what} {shown(name)} could not be imported: {type(error).__name__}: {error}"
        ) from error
    function: object = module
    for part in attribute.split("."):
        function = getattr(function, part, None)
    if not callable(function):
        raise InputError(f"{what} {shown(name)}: {module_name} has no function {shown(attribute)}")

    sources = _sources(module) | {path for other in local for path in _sources(other)}
    plugin = Plugin(function, what, _digest(target, sources))
    # Pickle the function now, because the next `_import` removes its modules from `sys.modules`. A failure
    # matters only if the function is sent to a worker, and is raised again then.
    with suppress(InputError):
        plugin.check_portable()
    return plugin


def _digest(start: str, sources: set[Path]) -> str:
    digest = hashlib.sha256(start.encode())
    for path in sorted(sources):
        digest.update(digest_files(path.parent, [path]).encode())
    return digest.hexdigest()


def _import(name: str, folders: list[Path]) -> tuple[ModuleType, list[ModuleType]]:
    """Import `name`; also return the modules from `folders`, whose code is pickled for the workers."""
    import cloudpickle

    for stale in _loaded_from_folders:  # another folder may have its own module of the same name
        sys.modules.pop(stale, None)
    _loaded_from_folders.clear()
    before, search_path, no_cache = set(sys.modules), list(sys.path), sys.dont_write_bytecode
    sys.path[:0] = map(str, folders)
    sys.dont_write_bytecode = True  # cached bytecode can outlive an edit made within the same second
    importlib.invalidate_caches()
    try:
        module = importlib.import_module(name)
    finally:
        sys.path[:], sys.dont_write_bytecode = search_path, no_cache

    local = []
    for key in sorted({name, *sys.modules.keys() - before}):
        file, top = getattr(sys.modules[key], "__file__", None), key.partition(".")[0]
        homes = [folder / entry for folder in folders for entry in (top, f"{top}.py")]
        if file and top != "pzbf" and any(Path(file).is_relative_to(home) for home in homes):
            cloudpickle.register_pickle_by_value(sys.modules[key])
            local.append(sys.modules[key])
            if key not in before:
                _loaded_from_folders[key] = sys.modules[key]
    return module, local


def _sources(module: ModuleType) -> set[Path]:
    """The module's file, and the folders of its top-level package, with their data and compiled files."""
    package = sys.modules.get(module.__name__.partition(".")[0])
    file = getattr(module, "__file__", None)
    return {Path(path) for path in (*getattr(package, "__path__", []), file) if path}
