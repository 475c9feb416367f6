"""Fill numba's cache from several processes at once, and show the progress.

numba compiles on one core, so the kernels are shared out among a few compiler processes. Each reads the names
of kernels from its standard input, and answers each name with an empty line once that kernel is done. It ends
as soon as its input closes, so it cannot outlive the process that started it.

A worker of a local pool starts no compilers. It asks its parent, so that each kernel is compiled once and
the progress is shown once. Workers whose rows need no kernel carry on meanwhile.
"""

import gc
import os
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from pathlib import Path
from subprocess import DEVNULL, PIPE, Popen
from typing import Any

MOST_COMPILERS = 4  # with more, the largest kernel alone sets the time
STOP_SECONDS = 2.0  # stopping takes a tenth of a second, unless a forked process still holds the connection
COMMAND = "from pzbf.core.compiled.compile_jobs import run_compiler; run_compiler()"

parent: Any = None  # a pool's worker sets this to the connection that `connect_worker` made for it
_attempted: set[str] = set()  # a kernel that failed to compile or to be stored is not sent out again
_ONE_BATCH_AT_A_TIME = threading.Lock()


def compile_into_cache(kernels: list[str], abandoned: Callable[[], bool] = lambda: False) -> None:
    """Compile the `kernels`, each named "module:function", and wait until they are done or `abandoned`.

    A failure is not reported here. The caller finds the cache empty, and compiles the kernel itself.
    """
    if parent:
        parent.send(kernels)
        parent.recv()
        return
    with _ONE_BATCH_AT_A_TIME, suppress(Exception):
        waiting = deque(name for name in kernels if name not in _attempted)
        # In a program that embeds Python, such as QGIS, `sys.executable` may be that program.
        if waiting and "python" in Path(sys.executable).name.lower():
            _share_out(waiting, abandoned)


@contextmanager
def connect_worker() -> Iterator[Any]:
    """A connection to hand to a new worker. A thread here serves its requests.

    Leave the block only once the worker has ended. That stops the thread and any compiling it started.
    """
    from multiprocessing import Pipe

    def serve() -> None:
        with ours, suppress(EOFError, OSError):
            while True:
                compile_into_cache(ours.recv(), abandoned=ours.poll)  # a closed connection polls as ready
                ours.send(None)

    ours, theirs = Pipe()
    server = threading.Thread(target=serve, daemon=True)
    server.start()
    try:
        yield theirs
    finally:
        theirs.close()
        server.join(STOP_SECONDS)


def _share_out(waiting: deque[str], abandoned: Callable[[], bool]) -> None:
    """Give each compiler process the next of the `waiting` kernels whenever it is free."""
    from loky import cpu_count

    from pzbf.core.progress import progress

    total, attempted_before, running = len(waiting), len(_attempted), list[str]()
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}

    def feed(compiler: Any) -> None:
        with suppress(IndexError, OSError, ValueError):  # no kernel is left, or the compiler has been stopped
            while True:
                running.append(name := waiting.popleft())
                compiler.stdin.write(f"{name}\n".encode())
                if not compiler.stdout.readline():
                    return
                _attempted.add(name)
                running.remove(name)

    with ExitStack() as stack:
        feeders = []
        for _ in range(min(cpu_count(), total, MOST_COMPILERS)):
            command = [sys.executable, "-P", "-c", COMMAND]
            compiler = Popen(command, bufsize=0, stdin=PIPE, stdout=PIPE, stderr=DEVNULL, env=environment)
            stack.callback(stack.enter_context(compiler).kill)
            feeders.append(threading.Thread(target=feed, args=(compiler,), daemon=True))
            feeders[-1].start()
        bar = stack.enter_context(progress(total, "loop", "Compiling", alike=False))
        while any(feeder.is_alive() for feeder in feeders) and not abandoned():
            for latest in running[-1:]:
                title = f"Compiling {latest.partition(':')[2]} (first run only)"
                bar.retitle(title, len(_attempted) - attempted_before)
            time.sleep(0.1)


def run_compiler() -> None:
    """The main function of a compiler process. It compiles in a thread, so as to see its input close."""
    from pzbf.core.compiled.compiler import into_cache

    def compile_one(module: str, function: str) -> None:
        try:
            into_cache(getattr(import_module(module), function))
        finally:
            print(flush=True)

    gc.disable()  # collecting would take a tenth of the time, and this process is short-lived
    for line in sys.stdin:
        threading.Thread(target=compile_one, args=line.strip().split(":")).start()
    os._exit(0)
