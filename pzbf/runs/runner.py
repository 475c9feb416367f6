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
from pzbf.scenarios.setups import Point, Resolver
from pzbf.store.resultfile import ResultFile
from pzbf.store.results_folder import Store

LISTED_POINTS = 200  # a dry run lists this many of each experiment


@dataclass(frozen=True)
class FinishedRun:
    """A finished experiment."""

    result: ResultFile
    computed: int
    reused: int


def missing_work(points: list[Point], done: Container[str]) -> list[tuple[Point, list[int]]]:
    """The draws to compute. Points that are alike, in any case or experiment, share theirs."""
    longest: dict[str, Point] = {}
    for point in points:
        if point.draws > (longest[point.key].draws if point.key in longest else 0):
            longest[point.key] = point
    work = (
        (point, [d for d in range(point.draws) if point.row_key(d) not in done]) for point in longest.values()
    )
    return [(point, draws) for point, draws in work if draws]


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
        for experiment, points in self.planned:
            self.store.find(experiment, points, reuse=not force)

    def _done(self, point: Point) -> int:
        return sum(key in self.store.sources for key in point.row_keys())

    def preview(self) -> Iterator[str]:
        """The points, and how many of their draws are done. Nothing is written."""
        for experiment, points in self.planned:
            rows, done = sum(point.draws for point in points), sum(map(self._done, points))
            state = f"{done:,} done, {rows - done:,} to compute"
            yield f"{experiment.name}: {len(points):,} points, {rows:,} rows: {state}"
            for point in points[:LISTED_POINTS]:
                case = experiment.cases[point.case]
                parts = [case.label, *(f"{name}={point.given[name]}" for name in case.sweep)]
                yield f"  {self._done(point)}/{point.draws} done  {'  '.join(filter(None, parts))}"
            if len(points) > LISTED_POINTS:
                yield f"  ... and {len(points) - LISTED_POINTS:,} more"

    def execute(self, jobs: int | None, scheduler: str | None) -> Generator[FinishedRun, None, None]:
        """Compute, and write each experiment's result as soon as its last row arrives."""
        waiting = [
            (
                experiment,
                points,
                {key for point in points for key in point.row_keys() if key not in self.store.sources},
            )
            for experiment, points in self.planned
        ]
        reused = {experiment.name: sum(map(self._done, points)) for experiment, points in self.planned}

        def finished() -> Iterator[FinishedRun]:
            for experiment, points, _ in [entry for entry in waiting if not entry[2]]:
                rows = sum(point.draws for point in points)
                yield FinishedRun(
                    self.store.finish(experiment, points),
                    rows - reused[experiment.name],
                    reused[experiment.name],
                )
            waiting[:] = [entry for entry in waiting if entry[2]]

        work = missing_work([point for _, points in self.planned for point in points], self.store.sources)
        left = Counter({point.key: len(draws) for point, draws in work})
        total = left.total()
        title = "slow rows first" if len({is_slow(point) for point, _ in work}) > 1 else ""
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
                        if len(left) == 1:  # points differ hugely in cost, and only one point's draws do not
                            bar.expect_alike()
                        for _, _, keys in waiting:
                            keys.difference_update(entry.key for entry in rows)
                        yield from finished()
