"""What Dask costs a search, and how many workers one can keep busy: python -m benchmarks.cluster

First, empty tasks go through a real cluster of two workers on loopback. Then a few generations of each method run on
one thread, which records the CPU time of each task and of the serial work between rounds. Those times are replayed on
any number of workers, scaled to the default number of generations. So the speed-ups are derived, not observed.
"""

import argparse
import heapq
import math
import pickle
import statistics
import time
import warnings
import zlib
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

from benchmarks.controller_speed import cpu_seconds
from benchmarks.measuring import Figure, best_of, print_figures, seconds_of
from flexgrid.base.errors import Notice
from flexgrid.base.parallel.cluster import batch_size, open_cluster
from flexgrid.inputs.scenario.file import load_scenario
from flexgrid.model.scenario import Scenario
from offline_optimizer.optimize import optimize, search
from offline_optimizer.settings import DEFAULT_EFFORT, MethodName, SearchSettings
from opdpp.cli.console import print_columns
from tests.support.clusters import Cluster

EMPTY_TASKS = 1000
GENERATIONS = 4
WORKER_COUNTS = (2, 4, 8, 16, 32, 50, 100)


class Overhead(NamedTuple):
    """Seconds. The client, the scheduler and the workers run side by side, so their costs a task do not add up."""

    round_trip: float = 0.0
    client: float = 0.0
    scheduler: float = 0.0
    worker: float = 0.0


class Round(NamedTuple):
    serial_seconds: float  # before it
    task_seconds: list[float]

    def seconds_on(self, workers: int, overhead: Overhead) -> float:
        tasks, free_at = self.task_seconds, [0.0] * workers
        if not tasks:
            return self.serial_seconds
        size = batch_size(len(tasks), workers, statistics.mean(tasks))
        for number, at in enumerate(range(0, len(tasks), size)):
            handed_out = number * max(overhead.client, overhead.scheduler)
            heapq.heapreplace(free_at, max(free_at[0], handed_out) + sum(tasks[at : at + size]) + overhead.worker)
        return self.serial_seconds + max(free_at) + overhead.round_trip


class Recorder:
    """Workers that run each task in the caller's thread, and take notes."""

    def __init__(self) -> None:
        self.rounds: list[Round] = []
        self.bytes: list[tuple[int, int]] = []  # of each round's first task and its answer
        self.generation_ends: list[int] = []
        self.context: object = None
        self._since = time.process_time()

    def map(self, function: Callable[[Any, Any], Any], context: Any, tasks: Sequence[Any]) -> Iterator[Any]:
        self.end_serial_work()
        if self.context is None:
            self.context, self.context_bytes = context, len(zlib.compress(pickle.dumps(context), level=1))
        answers: list[Any] = []
        for task in tasks:
            self.rounds[-1].task_seconds.append(seconds_of(lambda task=task: answers.append(function(context, task))))
        self.bytes.append((len(pickle.dumps((function, tasks[0]))), len(pickle.dumps(answers[0]))))
        self._since = time.process_time()
        return iter(answers)

    def end_serial_work(self) -> None:
        self.rounds.append(Round(time.process_time() - self._since, []))

    def progress(self, step: str, done: int, _: int) -> None:
        if step == "Searching" and done:
            self.generation_ends.append(len(self.rounds))


def dask_overhead() -> Overhead:
    with Cluster(workers=2) as cluster, open_cluster(cluster.address) as workers:

        def run(tasks: int) -> None:
            list(workers.map(partial(max), 0, range(tasks)))  # a function not yet timed, so nothing is batched

        def cpu() -> list[float]:
            of_workers = sum(cpu_seconds(process.pid) for process in cluster.workers.values())
            return [time.process_time(), cpu_seconds(cluster.scheduler.pid), of_workers]

        run(50)
        round_trip = best_of(30, {"one": lambda: seconds_of(lambda: run(1), time.perf_counter)})["one"]
        before = cpu()
        for _ in range(EMPTY_TASKS // 50):
            run(50)
        return Overhead(round_trip, *((now - then) / EMPTY_TASKS for now, then in zip(cpu(), before, strict=True)))


def recorded(scenario: Scenario, method: MethodName, load: float, evaluation_requests: int | None) -> Recorder:
    with warnings.catch_warnings(action="ignore", category=Notice):
        optimize(scenario, load=load, method=method, generations=2, evaluation_requests=1000, holdout_requests=1000)
    recorder = Recorder()  # now that the compiled code is loaded
    settings = SearchSettings.of(
        scenario, load, method=method, generations=GENERATIONS, evaluation_requests=evaluation_requests
    )
    search(scenario, settings, recorder, progress=recorder.progress).result()
    recorder.end_serial_work()
    return recorder


def describe(method: MethodName, recorder: Recorder, overhead: Overhead) -> tuple[list[Figure], list[str]]:
    first, *_, last = recorder.generation_ends
    repeated, once = recorder.rounds[first:last], recorder.rounds[:first] + recorder.rounds[last:]
    repeats = (DEFAULT_EFFORT[method].generations - 1) / (GENERATIONS - 1)

    def seconds(rounds: list[Round], workers: int = 1, costs: Overhead | None = None) -> float:
        return math.fsum(each.seconds_on(workers, costs or Overhead()) for each in rounds)

    def whole_search(workers: int = 1, costs: Overhead | None = None) -> float:
        return seconds(once, workers, costs) + repeats * seconds(repeated, workers, costs)

    task_seconds = statistics.mean(task for each in repeated for task in each.task_seconds)
    task_bytes, answer_bytes = recorder.bytes[last - 1]
    figures = [
        Figure(f"{method}: kB of context, once a worker", recorder.context_bytes / 1e3),
        Figure(f"{method}: kB a task", task_bytes / 1e3),
        Figure(f"{method}: kB an answer", answer_bytes / 1e3),
        Figure(f"{method}: tasks a round", len(repeated[0].task_seconds)),
        Figure(f"{method}: CPU ms a task", 1e3 * task_seconds),
        Figure(f"{method}: serial share of a generation", sum(r.serial_seconds for r in repeated) / seconds(repeated)),
        Figure(f"{method}: CPU s of a whole search", whole_search()),
        Figure(f"{method}: of those, s that no worker can shorten", whole_search(10_000)),
    ]
    return figures, [method, *(f"{whole_search() / whole_search(count, overhead):.1f}" for count in WORKER_COUNTS)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--topology", default="cost239")
    parser.add_argument("--load", type=float, default=250)
    parser.add_argument("--evaluation-requests", type=int)
    flags = parser.parse_args()

    overhead = dask_overhead()
    figures = [
        Figure("one empty task there and back: ms", 1e3 * overhead.round_trip),
        *(Figure(f"CPU ms a task in the {part}", 1e3 * getattr(overhead, part)) for part in Overhead._fields[1:]),
    ]
    speedups = [["speed-up over one local thread, on workers:", *map(str, WORKER_COUNTS)]]
    for method in DEFAULT_EFFORT:
        recorder = recorded(load_scenario(topology=flags.topology), method, flags.load, flags.evaluation_requests)
        described, row = describe(method, recorder, overhead)
        figures += described
        speedups.append(row)
    print_figures(figures)
    print()
    print_columns(speedups)


if __name__ == "__main__":
    main()
