"""Opening workers: local threads, which the kernel lets run at once, or a cluster."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial

from flexgrid.base.errors import require_type, whole_number
from flexgrid.base.parallel.workers import Answer, Context, Task, Workers


class Threads:
    def __init__(self, pool: ThreadPoolExecutor) -> None:
        self._pool = pool

    def map(
        self, function: Callable[[Context, Task], Answer], context: Context, tasks: Sequence[Task]
    ) -> Iterator[Answer]:
        return self._pool.map(partial(function, context), tasks)


@contextmanager
def open_workers(threads: int | None = None, scheduler: str | None = None) -> Iterator[Workers]:
    """The workers of a Dask scheduler when its address is given, or else threads: by default one for each core."""
    if threads is not None:
        threads = whole_number("the number of workers", threads, 1, 1024)
    if scheduler is not None:
        require_type("the scheduler", scheduler, str, "give its address, such as tcp://HOST:8786")
        from flexgrid.base.parallel.cluster import open_cluster

        with open_cluster(scheduler) as cluster:
            yield cluster
        return
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    pool = ThreadPoolExecutor(threads or cores)
    try:
        yield Threads(pool)
    finally:
        pool.shutdown(cancel_futures=True)
