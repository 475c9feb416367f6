"""The command line. It handles arguments only, and imports the rest late so that --help is quick."""

import atexit
import gc
import sys

from pzbf.cli import export, fetch, instances, reporting, run, start, verify
from pzbf.cli.commands import COMMANDS, app
from pzbf.core.errors import DownloadError, InfeasibleError, InputError, SolverError, StorageError

__all__ = ["COMMANDS", "app", "export", "fetch", "instances", "main", "reporting", "run", "start", "verify"]

# The help lists the commands in the order of COMMANDS, whichever module was imported first.
app.registered_commands.sort(key=lambda command: list(COMMANDS).index(str(command.name)))


def main() -> None:
    """Run the command line, turning pzbf's own errors into one message and an exit status."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a console's code page may lack a label's letters
    gc.set_threshold(50_000)  # imports make many objects and little garbage; sweeping them slows every start
    atexit.register(gc.freeze)  # and sweeping them all again would slow every exit
    try:
        app(prog_name="pzbf")
    except InfeasibleError as error:
        print(f"infeasible: no feasible design: {error}", file=sys.stderr)
        sys.exit(1)
    except (InputError, SolverError, StorageError, DownloadError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
