"""Whether a state is the very one that its last controller left, or may have gone back in time.

A restored copy has, and so may a state after a power loss. Clients then hold service ids that the state has never
heard of, so new services must not get those.
"""

import secrets

from msgspec import Struct

from controller.storage.folder import StateFolder


class DaemonRun(Struct, frozen=True):
    """A controller's use of the folder, as its database records it. A backup has none."""

    id: str
    seal: str  # see `StateFolder.seal`
    stopped: bool = False


def is_continuous(folder: StateFolder, run: DaemonRun | None) -> bool:
    if run is None or run.seal != folder.seal():
        return False
    mark = folder.read_mark()
    return run.stopped or (mark is not None and mark.this_boot and mark.run == run.id)


def id_beyond_the_lost(next_id: int, now: float) -> int:
    """The time in microseconds, since ids are given out more slowly than that. JavaScript still holds it exactly."""
    by_clock = int(now * 1e6)
    return by_clock if by_clock > next_id else next_id + 10**9 + secrets.randbelow(10**13)  # the clock is wrong
