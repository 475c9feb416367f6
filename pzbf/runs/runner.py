"""Run experiments into a results folder, computing only what is missing."""

from collections import Counter
from collections.abc import Callable, Container, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from pzbf.core.progress import progress
from pzbf.runs.dispatch import dispatch, is_slow
from pzbf.runs.pools import open_pool
from pzbf.scenarios.experiment import Experiment
from pzbf.scenarios.setups import Resolver, Setup
from pzbf.store.resultfile import ResultFile
from pzbf.store.results_folder import Store

LISTED_SETUPS = 200  # a dry run lists this many of each experiment


@dataclass(frozen=True)
class FinishedRun:
    """A finished experiment."""

    result: ResultFile
    computed: int
    reused: int


def missing_work(setups: list[Setup], done: Container[str]) -> list[tuple[Setup, list[int]]]:
    """The draws to compute. Equal setups, in any case or experiment, share their draws."""
    longest: dict[str, Setup] = {}
    for setup in setups:
        if setup.draws > (longest[setup.key].draws if setup.key in longest else 0):
            longest[setup.key] = setup
    work = (
        (setup, [d for d in range(setup.draws) if setup.row_key(d) not in done]) for setup in longest.values()
    )
    return [(setup, draws) for setup, draws in work if draws]


class Run:
    """Experiments that have been checked, and matched against what the folder holds."""

    def __init__(
        self, experiments: list[Experiment], folder: Path, force: bool, say: Callable[[str], None]
    ) -> None:
        resolver = Resolver()
        resolver.plugins.check_taken(experiments)
        experiments = resolver.expand(experiments)
        self.planned = list(zip(experiments, resolver.resolve(experiments), strict=True))
        self.notes, self.say = resolver.geographies.notes, say
        self.store = Store(folder, say)
        for experiment, setups in self.planned:
            self.store.find(experiment, setups, reuse=not force)

    def _done(self, setup: Setup) -> int:
        return sum(key in self.store.sources for key in setup.row_keys())

    def preview(self) -> Iterator[str]:
        """The setups, and how many of their draws are done. Nothing is written."""
        for experiment, setups in self.planned:
            rows, done = sum(setup.draws for setup in setups), sum(map(self._done, setups))
            state = f"{done:,} done, {rows - done:,} to compute"
            yield f"{experiment.name}: {len(setups):,} setups, {rows:,} rows: {state}"
            for setup in setups[:LISTED_SETUPS]:
                case = experiment.cases[setup.case]
                parts = [case.label, *(f"{name}={setup.given[name]}" for name in case.sweep)]
                yield f"  {self._done(setup)}/{setup.draws} done  {'  '.join(filter(None, parts))}"
            if len(setups) > LISTED_SETUPS:
                yield f"  ... and {len(setups) - LISTED_SETUPS:,} more"

    def execute(self, jobs: int | None, scheduler: str | None) -> Generator[FinishedRun, None, None]:
        """Compute, and write each experiment's result as soon as its last row arrives."""
        waiting = [
            (
                experiment,
                setups,
                {key for setup in setups for key in setup.row_keys() if key not in self.store.sources},
            )
            for experiment, setups in self.planned
        ]
        reused = {experiment.name: sum(map(self._done, setups)) for experiment, setups in self.planned}

        def finished() -> Iterator[FinishedRun]:
            for experiment, setups, _ in [entry for entry in waiting if not entry[2]]:
                rows = sum(setup.draws for setup in setups)
                yield FinishedRun(
                    self.store.finish(experiment, setups),
                    rows - reused[experiment.name],
                    reused[experiment.name],
                )
            waiting[:] = [entry for entry in waiting if entry[2]]

        work = missing_work([setup for _, setups in self.planned for setup in setups], self.store.sources)
        left = Counter({setup.key: len(draws) for setup, draws in work})
        total = left.total()
        title = "slow rows first" if len({is_slow(setup) for setup, _ in work}) > 1 else ""
        with closing(self.store):
            yield from finished()
            if not work:
                return
            with closing(open_pool(jobs, scheduler, total, self.say)) as pool:
                self.store.begin()
                with progress(total, "row", title, alike=len(left) == 1) as bar:
                    for rows in dispatch(work, pool):
                        self.store.save(rows)
                        bar.update(len(rows))
                        for key in (entry.key.rpartition("-")[0] for entry in rows):
                            left[key] -= 1
                            if not left[key]:
                                del left[key]
                        if len(left) == 1:  # setups differ hugely in cost, and only one setup's draws do not
                            bar.expect_alike()
                        for _, _, keys in waiting:
                            keys.difference_update(entry.key for entry in rows)
                        yield from finished()
