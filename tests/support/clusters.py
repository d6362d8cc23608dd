"""A real Dask cluster on loopback: a scheduler and workers, each in its own process."""

import os
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

from distributed import Client

from tests.support.daemon import wait_until

_SERVE = """
import asyncio, sys, distributed

async def serve(scheduler=None):
    local = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    node = distributed.Worker(scheduler, nthreads=1, **local) if scheduler else distributed.Scheduler(**local)
    async with node:
        print(node.address, flush=True)
        await node.finished()

asyncio.run(serve(*sys.argv[1:]))
"""
_SETTINGS = {
    "OPENBLAS_NUM_THREADS": "1",
    "DASK_DISTRIBUTED__SCHEDULER__HTTP__ROUTES": "[]",
    "DASK_DISTRIBUTED__WORKER__HTTP__ROUTES": "[]",
}
THIS_VERSION = object()


class Cluster:
    """The scheduler has no opdpp installed. `client` is for looking on."""

    def __init__(self, workers=0):
        self._first_workers = workers
        self._folder = tempfile.TemporaryDirectory()
        self._processes = []
        self.workers = {}  # the processes, by address

    def __enter__(self):
        try:
            self.scheduler = self._spawn(None)
            self.address = _address_of(self.scheduler)
            self.client = Client(self.address, set_as_default=False)
            self.add_workers(self._first_workers)
        except BaseException:
            self._kill_all()
            raise
        return self

    def __exit__(self, *_):
        try:
            self.client.close()
        finally:
            self._kill_all()

    def add_workers(self, count=1, version=THIS_VERSION):
        """With `version`, they have that version of opdpp on record, or none. Returns their addresses."""
        started = [self._spawn(version, self.address) for _ in range(count)]
        added = {_address_of(process): process for process in started}
        self.workers |= added
        return list(added)

    def kill_worker(self, address):
        self.workers.pop(address).kill()
        wait_until(lambda: address not in self.client.nthreads())

    def _spawn(self, version, *arguments):
        flags, env = [], os.environ | _SETTINGS | {"DASK_TEMPORARY_DIRECTORY": self._folder.name}
        if version is not THIS_VERSION:
            flags, env = ["-S"], env | {"PYTHONPATH": self._packages_with(version)}
        command = [sys.executable, *flags, "-c", _SERVE, *arguments]
        with Path(self._folder.name, "log").open("a") as log:
            process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, cwd=self._folder.name, env=env)
        self._processes.append(process)
        return process

    def _packages_with(self, version):
        packages = Path(tempfile.mkdtemp(dir=self._folder.name))
        for entry in Path(sysconfig.get_path("purelib")).iterdir():
            if not entry.name.startswith(("opdpp", "flexgrid", "offline_optimizer")):
                (packages / entry.name).symlink_to(entry)
        if version is not None:
            (record := packages / f"opdpp-{version}.dist-info").mkdir()
            (record / "METADATA").write_text(f"Metadata-Version: 2.1\nName: opdpp\nVersion: {version}\n")
        return str(packages)

    def _kill_all(self):
        for process in self._processes:
            process.kill()
            process.communicate()
        self._folder.cleanup()


def _address_of(process):
    address = process.stdout.readline().decode().strip()
    assert address, "a Dask process did not start"
    return address
