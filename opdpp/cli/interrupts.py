"""Ctrl-C during a long search."""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from opdpp.cli.console import tell


@contextmanager
def quit_at_once() -> Iterator[None]:
    """A thread cannot be interrupted inside a simulation, and a normal exit would wait for it."""
    try:
        yield
    except KeyboardInterrupt:
        os._exit(128 + signal.SIGINT)


@contextmanager
def gentle_interrupt() -> Iterator[Callable[[], bool]]:
    """Once the search has asked whether to stop, it has something to keep, and a first Ctrl-C only asks it to."""
    has_asked, wanted = threading.Event(), threading.Event()

    def on_signal(*_: object) -> None:
        if wanted.is_set() or not has_asked.is_set():
            raise KeyboardInterrupt
        wanted.set()
        tell("stopping soon, to keep the best so far; Ctrl-C again quits at once")

    def should_stop() -> bool:
        has_asked.set()
        return wanted.is_set()

    before = {number: signal.signal(number, on_signal) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield should_stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
