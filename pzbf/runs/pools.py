"""Places to run batches: this process, local worker processes, or a Dask cluster."""

import logging
import os
import shutil
import signal
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import ExitStack, contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any, Protocol

from pzbf.core import limits
from pzbf.core.array_cache import MEMORY
from pzbf.core.compiled import compile_jobs
from pzbf.core.errors import InputError, SolverError, require
from pzbf.core.threads import using_threads
from pzbf.runs.worker import Finished, Task, run_batch
from pzbf.scenarios.fingerprint import code_digest

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "RAYON_NUM_THREADS"), "1"
)
# loky restarts a worker that grows by 300 MB, taking that for a leak. The cache of terrain paths grows more.
WORKER_ENVIRONMENT = ONE_THREAD | {"LOKY_MAX_MEMORY_LEAK_SIZE": str(limits.MEMORY_BYTES)}
CONNECT_SECONDS = 10


class Pool(Protocol):
    def capacity(self) -> int:
        """How many batches to keep in flight."""

    def submit(self, tasks: list[Task]) -> Future[list[Finished]]: ...

    def collect(self, future: Future[list[Finished]]) -> list[Finished] | None:
        """The finished batch, or None if its worker died."""

    def close(self) -> None: ...


def open_pool(jobs: int | None, scheduler: str | None, rows: int, say: Callable[[str], None]) -> Pool:
    """The pool for `rows` tasks. No `jobs` means every core that this process may use.

    With fewer rows than cores, the spare cores go to threads within each row.
    """
    if scheduler:
        return DaskPool(scheduler, say)
    if jobs is None:
        from loky import cpu_count

        jobs = cpu_count()
    workers = max(min(jobs, rows), 1)
    return LocalPool(workers, jobs // workers) if workers > 1 else InlinePool(jobs)


def _run_in_threads(threads: int, tasks: list[Task], digest: str) -> list[Finished]:
    with using_threads(threads):
        return run_batch(tasks, digest)


class InlinePool:
    def __init__(self, threads: int) -> None:
        self.threads = threads

    def capacity(self) -> int:
        return 1

    def submit(self, tasks: list[Task]) -> Future[list[Finished]]:
        future: Future[list[Finished]] = Future()
        future.set_result(_run_in_threads(self.threads, tasks, code_digest()))
        return future

    def collect(self, future: Future[list[Finished]]) -> list[Finished] | None:
        return future.result()

    def close(self) -> None:
        """There is nothing to stop."""


def _shared_folder() -> Path | None:
    """Where the workers share their paths over terrain. With no such folder, each computes its own."""
    try:
        return Path(tempfile.mkdtemp(prefix="pzbf-paths-"))
    except OSError:
        return None


def _remove(folder: Path | None) -> None:
    if folder:
        shutil.rmtree(folder, ignore_errors=True)


def _start_worker(parent: int, shared: Path | None, connection: Any) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""
    MEMORY.folder, compile_jobs.parent = shared, connection

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        _remove(shared)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _ignoring_ctrl_c() -> Iterator[None]:
    """A process started in here ignores Ctrl-C from its first instant, and so prints no traceback."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


class LocalPool:
    """One executor for each worker, so that a crash costs only the batch that caused it."""

    def __init__(self, jobs: int, threads: int) -> None:
        self.jobs, self.threads, self.shared = jobs, threads, _shared_folder()
        self.idle: list[Any] = []
        self.busy: dict[Future[list[Finished]], Any] = {}
        self.connections = ExitStack()  # over which the workers ask this process to compile kernels

    def capacity(self) -> int:
        return self.jobs

    def submit(self, tasks: list[Task]) -> Future[list[Finished]]:
        from loky import BrokenProcessPool, ProcessPoolExecutor

        if starting := not self.idle:
            arguments = (
                os.getpid(),
                self.shared,
                self.connections.enter_context(compile_jobs.connect_worker()),
            )
            self.idle.append(
                ProcessPoolExecutor(1, initializer=_start_worker, initargs=arguments, env=WORKER_ENVIRONMENT)
            )
        try:
            with _ignoring_ctrl_c() if starting else nullcontext():
                future = self.idle[-1].submit(_run_in_threads, self.threads, tasks, code_digest())
        except BrokenProcessPool:  # it was killed while idle
            self.idle.pop().shutdown(kill_workers=True)
            return self.submit(tasks)
        self.busy[future] = self.idle.pop()
        return future

    def collect(self, future: Future[list[Finished]]) -> list[Finished] | None:
        executor = self.busy.pop(future)
        if future.exception():
            executor.shutdown(kill_workers=True)
            return None
        self.idle.append(executor)
        return future.result()

    def close(self) -> None:
        for executor in self.busy.values():
            executor.shutdown(kill_workers=True)
        for executor in self.idle:
            executor.shutdown()
        self.connections.close()
        _remove(self.shared)


class DaskPool:
    """Dask itself gives a lost worker's batches to the others."""

    def __init__(self, address: str, say: Callable[[str], None]) -> None:
        self.distributed, self.address, self.say = require("distributed", "cluster"), address, say
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
        try:
            self.client = self.distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"--scheduler {address}: no Dask scheduler answers there ({error})") from error
        self.executor = self.client.get_executor(pure=False)
        self.threads, self.counted = -1, 0.0

    def _lost(self, error: BaseException) -> SolverError:
        return SolverError(
            f"the Dask cluster at {self.address} failed ({type(error).__name__}: {error}). "
            "Is it running, with pzbf on every worker? Finished setups are saved; run again to resume."
        )

    def capacity(self) -> int:
        if time.monotonic() > self.counted + 1:
            try:
                threads = sum(self.client.nthreads().values())
            except Exception as error:
                raise self._lost(error) from error
            if self.threads and not threads:
                self.say(f"waiting for workers to join {self.address}")
            self.threads, self.counted = threads, time.monotonic()
        return self.threads + 1 + self.threads // 4  # a few spare batches hide the round trips

    def submit(self, tasks: list[Task]) -> Future[list[Finished]]:
        try:
            return self.executor.submit(partial(run_batch, tasks, code_digest()))
        except Exception as error:
            raise self._lost(error) from error

    def collect(self, future: Future[list[Finished]]) -> list[Finished] | None:
        try:
            return future.result()
        except self.distributed.KilledWorker:
            return None
        except (Exception, CancelledError) as error:
            raise self._lost(error) from error

    def close(self) -> None:
        self.client.close()
