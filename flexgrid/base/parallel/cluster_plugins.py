"""The code that a search places on a Dask scheduler and its workers.

It travels by value and imports nothing of ours. So the scheduler needs no opdpp, and a worker that lacks it, or has
another version, can still say so.
"""

import importlib.metadata
import pickle
import threading
import time
import zlib
from collections.abc import Callable
from typing import Any

from distributed import SchedulerPlugin, WorkerPlugin, get_worker


def installed_version() -> str | None:
    try:
        return importlib.metadata.version("opdpp")
    except importlib.metadata.PackageNotFoundError:
        return None


class ContextHolder(WorkerPlugin):  # type: ignore[misc]
    """The scheduler gives a plugin to each worker once, also to one that joins later, before any task."""

    def __init__(self, packed_context: bytes, version: str | None) -> None:
        self._packed, self._wanted_version = packed_context, version

    def setup(self, worker: Any) -> None:
        self._address, self._version, self._unpacking = worker.address, installed_version(), threading.Lock()

    def run(self, packed_batch: bytes) -> tuple[str, str | None, list[Any], float]:
        """The worker's address and version; if that is the right one, also the answers and the seconds they took."""
        if self._version != self._wanted_version:
            return self._address, self._version, [], 0.0
        with self._unpacking:  # not in `setup`, where slow imports would hold up the worker's heartbeat
            if self._packed:
                self._context, self._packed = pickle.loads(zlib.decompress(self._packed)), b""
        function, tasks = pickle.loads(packed_batch)
        started = time.perf_counter()
        answers = [function(self._context, task) for task in tasks]
        return self._address, self._version, answers, time.perf_counter() - started


def runner(holder_name: str) -> Callable[[bytes], Any]:
    """A closure, since Dask would send a function of this module by name when it is inside a task."""

    def run(packed_batch: bytes) -> Any:
        return get_worker().plugins[holder_name].run(packed_batch)

    return run


class ContextCleaner(SchedulerPlugin):  # type: ignore[misc]
    """Plugins outlive their client. This one removes a client's contexts when it leaves, even if it was killed."""

    def __init__(self, client_id: str) -> None:
        self.name = client_id

    def remove_client(self, scheduler: Any, client: str) -> None:
        if client == self.name:
            scheduler.remove_plugin(self.name)
            for name in scheduler.worker_plugins:
                if name.startswith(client):
                    scheduler.loop.add_callback(scheduler.unregister_worker_plugin, None, name)
