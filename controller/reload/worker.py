"""A process that parses, validates and compiles tables."""

import contextlib
import os
import pickle
import subprocess
import sys
from collections.abc import Sequence

from controller.core.served import ServedTable
from controller.processes import start_module
from flexgrid.base.errors import InputError
from flexgrid.tables.file import decode_table

_KEEP_AFTER_OPTIONS = 100_000  # after a larger table the process ends, to give its memory back


class TableWorker:
    """Call it from one thread at a time. The process starts on first use, and ends when its input closes."""

    def __init__(self, max_bytes: int) -> None:
        self._max_bytes = max_bytes
        self._process: subprocess.Popen[bytes] | None = None
        self._stopped = False

    def prepare(self, chunks: Sequence[bytes], name: str) -> ServedTable:
        if self._stopped:
            raise InputError(f"{name}: the controller is shutting down")
        if self._process is None or self._process.poll() is not None:
            self._close()
            self._process = start_module(__name__)
        requests, results = self._process.stdin, self._process.stdout
        assert requests
        assert results
        try:
            pickle.dump((name, self._max_bytes, sum(map(len, chunks))), requests)
            requests.writelines(chunks)
            requests.flush()
            result: ServedTable | str = pickle.load(results)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            self._close()
            raise InputError(
                f"{name}: the process that reads tables ended, perhaps for lack of memory; try a smaller table"
            ) from None
        if isinstance(result, str):
            raise InputError(result)
        if len(result.table.option_group) > _KEEP_AFTER_OPTIONS:
            self._close()
        return result

    def stop(self) -> None:
        """For good. Any thread may call it."""
        self._stopped = True
        if process := self._process:
            process.kill()

    def _close(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            with contextlib.suppress(OSError), process:
                process.kill()


def _prepare_tables() -> None:
    requests, results = sys.stdin.buffer, sys.stdout.buffer
    while True:
        name, max_bytes, size = pickle.load(requests)
        result: ServedTable | str
        try:
            result = ServedTable(decode_table(requests.read(size), name, max_bytes))
        except InputError as error:
            result = str(error)
        pickle.dump(result, results, protocol=5)  # arrays are then read straight into place, without the interpreter
        results.flush()


if __name__ == "__main__":
    with contextlib.suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):  # the daemon is gone
        _prepare_tables()
    os._exit(0)  # without flushing to a closed pipe
