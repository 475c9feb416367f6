"""Keep a pool busy, and hand over each outcome as it arrives."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import replace

from pzbf.core.errors import TerrainError
from pzbf.runs.pools import InlinePool, Pool
from pzbf.runs.worker import Finished, Task, failure
from pzbf.scenarios.setups import Setup
from pzbf.store.journal import Entry

LARGEST_BATCH = 256
CRASHES = 2  # a task counts as failed once this many workers have died while they ran it


def is_slow(setup: Setup) -> bool:
    """Slow setups start first. Started last, they would keep one core busy while the others wait."""
    return setup.given.get("scheme") == "paper" or setup.problem.slow


def _take(queue: deque[Task], size: int, capacity: int) -> list[Task]:
    """The next batch: up to `size` tasks, and no more than one worker's share of the queue.

    A task whose worker has died goes alone, so that a second crash shows which task causes it.
    """
    batch = [queue.popleft()]
    while len(batch) < min(size, len(queue) // capacity) and not batch[0].crashes and not queue[0].crashes:
        batch.append(queue.popleft())
    return batch


def dispatch(work: list[tuple[Setup, list[int]]], pool: Pool) -> Iterator[list[Entry]]:
    """Run the listed draws of each setup; yield their outcomes, batch by batch.

    Where a setup's draws share a plan, such as a zone, the first draw makes it, and the others wait for it.
    """
    for setup, _ in work if not isinstance(pool, InlinePool) else ():
        for plugin in setup.plugins.values():
            plugin.check_portable()
    queue: deque[Task] = deque()
    held: dict[str, list[int]] = {}
    for setup, draws in sorted(work, key=lambda item: not is_slow(item[0])):
        if len(draws) > 1 and setup.problem.has_plan:
            draws, held[setup.key] = draws[:1], draws[1:]
        queue.extend(Task(setup, draw) for draw in draws)

    flying: dict[Future[list[Finished]], list[Task]] = {}
    size = 1
    while queue or flying:
        while queue and len(flying) < (capacity := pool.capacity()):
            batch = _take(queue, size, capacity)
            flying[pool.submit(batch)] = batch
        for future in wait(flying, timeout=1, return_when=FIRST_COMPLETED).done:
            batch, finished = flying.pop(future), pool.collect(future)
            if finished is None:
                batch = [replace(task, crashes=task.crashes + 1) for task in batch]
                given_up = batch[0].crashes >= CRASHES
                finished = [failure("the worker died while it ran this setup")] if given_up else []
            size = min(2 * size, LARGEST_BATCH) if len(finished) == len(batch) else max(len(finished), 1)
            queue.extendleft(reversed(batch[len(finished) :]))
            done = list(zip(batch, finished, strict=False))
            for task, result in done:
                queue.extendleft(
                    Task(task.setup, draw, result.planned) for draw in held.pop(task.setup.key, [])[::-1]
                )
            yield [
                Entry(task.setup.row_key(task.draw), result.failed, result.outcome) for task, result in done
            ]
            for refusal in filter(None, (result.refusal for result in finished)):
                raise TerrainError(refusal)
