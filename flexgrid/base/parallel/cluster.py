"""Workers on a Dask cluster.

Dask's client runs on an event loop in a thread of its own. The caller only ever waits on that thread, so Ctrl-C gets
through, and no wait outlasts the scheduler or the last worker.
"""

import asyncio
import concurrent.futures
import itertools
import logging
import math
import os
import threading
import time
import zlib
from collections.abc import Callable, Coroutine, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any, TypeVar

from flexgrid.base.credentials import split_address
from flexgrid.base.errors import InputError, OpdppError, require_range
from flexgrid.base.parallel.workers import Answer, Context, Task, Workers

try:
    import cloudpickle
    import distributed

    from flexgrid.base.parallel import cluster_plugins
except ImportError as error:
    raise OpdppError(f"a scheduler needs Dask ({error}); run `pip install 'opdpp[dask]'`") from None

cloudpickle.register_pickle_by_value(cluster_plugins)

WAIT_VARIABLE = "OPDPP_CLUSTER_WAIT_SECONDS"
_DEFAULT_WAIT_SECONDS = 10.0
_SECONDS_BETWEEN_CHECKS = 0.25
_SECONDS_TO_CLOSE = 2.0
_SECONDS_IN_BATCH = 0.5
_ATTEMPTS = 3
_ALL_LOST = "lost all its workers"
_IDLE_CONTEXTS_KEPT = 1  # besides the newest, so that work which alternates between two sends each once

Result = TypeVar("Result")
_Batch = concurrent.futures.Future[list[Any]]


@contextmanager
def open_cluster(address: str) -> Iterator[Workers]:
    """The workers of the scheduler at HOST:PORT, tcp://HOST:PORT or tls://HOST:PORT. Leaving cancels what is left."""
    protocol, _, place = address.rpartition("://")
    if protocol not in ("", "tcp", "tls"):
        raise InputError(f"the scheduler is {address[:100]!r}; start its address with tcp:// or tls://")
    split_address("the scheduler", place)
    wait_seconds = _wait_seconds()
    with _quiet_dask(), _background_loop() as loop:
        cluster = _Cluster(address, wait_seconds, loop)
        try:
            cluster.connect()
            yield cluster
        finally:
            cluster.close()


def batch_size(tasks: int, threads: int, task_seconds: float) -> int:
    """Dask spends milliseconds on each of its tasks, so short ones go in batches, shared evenly among the threads."""
    for_each_thread = math.ceil(tasks / threads)
    batches = max(1, math.ceil(for_each_thread * min(task_seconds / _SECONDS_IN_BATCH, 1)))
    return math.ceil(for_each_thread / batches)


@dataclass
class _Shared:
    """A context that the workers hold."""

    context: object
    name: str
    batches: list[_Batch] = field(default_factory=list)
    timed_function: object = None
    task_seconds: float = math.inf  # of that function, in its latest batch

    def is_idle(self) -> bool:
        return all(batch.done() for batch in self.batches)


class _Cluster:
    def __init__(self, address: str, wait_seconds: float, loop: asyncio.AbstractEventLoop) -> None:
        self._address, self._wait_seconds, self._loop = address, wait_seconds, loop
        self._version = cluster_plugins.installed_version()
        self._client: Any = None
        self._shared: list[_Shared] = []  # the latest used comes last
        self._numbers = itertools.count()
        self._submitting = threading.Lock()

    def connect(self) -> None:
        try:
            self._start(asyncio.wait_for(self._connect(), self._wait_seconds)).result()
        except Exception as error:  # another kind of server makes Dask's handshake fail in many ways
            cause = str(error.__cause__ or error) or "no answer"  # a timeout has no text
            raise OpdppError(
                f"cannot reach a Dask scheduler at {self._address} ({cause[:200]}); check the address,"
                " and that `dask scheduler` runs there on the same versions of Python and Dask"
            ) from None
        self._require_threads("has no workers")
        self._call(lambda: self._client.register_plugin(cluster_plugins.ContextCleaner(self._client.id)))
        for worker, version in self._call(lambda: self._client.run(cluster_plugins.installed_version)).items():
            self._require_version(worker, version)

    def close(self) -> None:
        """The scheduler then drops our tasks, and its ContextCleaner our contexts."""

        async def close_client() -> None:
            await asyncio.wait_for(self._client.close(), _SECONDS_TO_CLOSE)

        with suppress(Exception):  # it never opened, or the scheduler is gone
            self._start(close_client()).result()

    def map(
        self, function: Callable[[Context, Task], Answer], context: Context, tasks: Sequence[Task]
    ) -> Iterator[Answer]:
        if len(tasks) == 0:
            return iter(())
        with self._submitting:
            shared, size = self._share(context), 1
            if len(tasks) > 1 and function == shared.timed_function:
                size = batch_size(len(tasks), self._require_threads(_ALL_LOST), shared.task_seconds)
            packed = [cloudpickle.dumps((function, tasks[at : at + size])) for at in range(0, len(tasks), size)]
            batches = self._start(self._submit(shared, function, packed)).result()
            shared.batches = [batch for batch in shared.batches if not batch.done()] + batches
        return self._in_order(batches)

    async def _connect(self) -> None:
        self._client = distributed.Client(
            self._address, name="opdpp", asynchronous=True, set_as_default=False, timeout=0.9 * self._wait_seconds
        )
        await self._client

    def _share(self, context: object) -> _Shared:
        shared = next((each for each in self._shared if each.context is context), None)
        if shared is None:
            for stale in [each for each in self._shared if each.is_idle()][:-_IDLE_CONTEXTS_KEPT]:
                self._release(stale)
            name = f"{self._client.id}-{next(self._numbers)}"
            holder = cluster_plugins.ContextHolder(zlib.compress(cloudpickle.dumps(context), level=1), self._version)
            self._call(lambda: self._client.register_plugin(holder, name=name))
            shared = _Shared(context, name)
        self._shared = [*(each for each in self._shared if each is not shared), shared]
        return shared

    def _release(self, stale: _Shared) -> None:
        async def unregister() -> None:
            with suppress(OSError):  # a worker left meanwhile; the others have let go
                await self._client.unregister_worker_plugin(stale.name)

        self._shared = [each for each in self._shared if each is not stale]
        self._wait(self._start(unregister()))

    async def _submit(self, shared: _Shared, function: object, packed: list[bytes]) -> list[_Batch]:
        self._require_scheduler()
        group = f"opdpp-{self._client.id}-{next(self._numbers)}"
        keys = [(group, at) for at in range(len(packed))]
        futures = self._client.map(cluster_plugins.runner(shared.name), packed, key=keys)
        return [self._start(self._fetch(shared, function, future)) for future in futures]

    async def _fetch(self, shared: _Shared, function: object, future: Any) -> list[Any]:
        """Each batch comes home as soon as it is ready, so a worker that dies takes only unfinished work with it."""
        try:
            worker, version, answers, seconds = await future
        except distributed.KilledWorker as error:
            raise OpdppError(
                f"worker after worker died on one task, last {error.last_worker.address};"
                " read its log, and give the workers more memory if they ran out"
            ) from None
        except (OSError, concurrent.futures.CancelledError):
            if future.status == "error":  # the task's own
                raise
            raise self._scheduler_lost() from None
        finally:
            future.release()
        self._require_version(worker, version)
        shared.timed_function, shared.task_seconds = function, seconds / len(answers)
        return list(answers)

    def _in_order(self, batches: list[_Batch]) -> Iterator[Any]:
        try:
            for batch in batches:
                yield from self._wait(batch)
        finally:
            with suppress(RuntimeError):  # the cluster was closed first
                for batch in batches:
                    batch.cancel()

    def _start(self, work: Coroutine[Any, Any, Result]) -> concurrent.futures.Future[Result]:
        return asyncio.run_coroutine_threadsafe(work, self._loop)

    def _wait(self, started: concurrent.futures.Future[Result]) -> Result:
        """Dask itself would wait for ever for a new worker."""
        while not concurrent.futures.wait([started], _SECONDS_BETWEEN_CHECKS).done:
            self._require_threads(_ALL_LOST)
        return started.result()

    def _call(self, to_every_worker: Callable[[], Any]) -> Any:
        """Such a call fails if a worker leaves during it, and is then made again."""

        async def call() -> Any:
            for _ in range(_ATTEMPTS):
                self._require_scheduler()
                with suppress(OSError):
                    return await to_every_worker()
            raise OpdppError(f"the scheduler at {self._address} cannot reach its workers; read its log")

        return self._wait(self._start(call()))

    async def _count_threads(self) -> int:
        self._require_scheduler()
        counting = asyncio.ensure_future(asyncio.wait_for(self._client.nthreads(), self._wait_seconds))
        try:
            while not (await asyncio.wait([counting], timeout=_SECONDS_BETWEEN_CHECKS))[0]:
                self._require_scheduler()
            return int(sum(counting.result().values()))
        except OSError:
            raise self._scheduler_lost() from None
        finally:
            counting.cancel()

    def _require_threads(self, otherwise: str) -> int:
        deadline = time.monotonic() + self._wait_seconds
        while not (threads := self._start(self._count_threads()).result()):
            if time.monotonic() > deadline:
                raise OpdppError(
                    f"the scheduler at {self._address} {otherwise}, and none joined in {self._wait_seconds:g} s;"
                    f" start some with `dask worker {self._address}`, or set {WAIT_VARIABLE} to wait longer"
                )
            time.sleep(_SECONDS_BETWEEN_CHECKS)
        return threads

    def _require_version(self, worker: str, version: str | None) -> None:
        if version != self._version:
            found = "no opdpp" if version is None else f"opdpp {version}"
            raise OpdppError(f"the worker at {worker} has {found}; install opdpp {self._version} there and restart it")

    def _require_scheduler(self) -> None:
        if self._client.status != "running":
            raise self._scheduler_lost()

    def _scheduler_lost(self) -> OpdppError:
        return OpdppError(f"lost the scheduler at {self._address}; check that it still runs, and start again")


def _wait_seconds() -> float:
    text = os.environ.get(WAIT_VARIABLE)
    try:
        seconds = float(text) if text else _DEFAULT_WAIT_SECONDS
    except ValueError:
        raise InputError(f"{WAIT_VARIABLE} is {text!r}; give a number of seconds") from None
    require_range(WAIT_VARIABLE, seconds, 0.1, 10**6)
    return seconds


@contextmanager
def _background_loop() -> Iterator[asyncio.AbstractEventLoop]:
    running: concurrent.futures.Future[asyncio.AbstractEventLoop] = concurrent.futures.Future()
    stop = asyncio.Event()

    async def serve() -> None:
        running.set_result(asyncio.get_running_loop())
        await stop.wait()

    thread = threading.Thread(target=asyncio.run, args=(serve(),), name="opdpp-cluster", daemon=True)
    thread.start()
    try:
        yield running.result()
    finally:
        running.result().call_soon_threadsafe(stop.set)
        thread.join(_SECONDS_TO_CLOSE)


@contextmanager
def _quiet_dask() -> Iterator[None]:
    """Dask's client logs tracebacks for the failures that we report in a sentence."""
    logger = logging.getLogger("distributed")
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        logger.setLevel(level)
