"""What storage keeps. These are effects, not requests, so that reading them back never depends on admission.

State folders hold these structures as MessagePack: changing one needs a new schema version.
"""

from collections.abc import Iterable

import numpy as np
from msgspec import Struct

from controller.core.records import HEAD, WORD, Bodies, Heads


class Answer(Struct, array_like=True, gc=False):
    number: int
    request_id: str
    fingerprint: bytes
    reply: bytes
    batch_owner: str | None = None


class Added(Struct, array_like=True, gc=False):
    """The records of some new services."""

    heads: bytes
    bodies: bytes


class TableChoice(Struct, frozen=True):
    id: str
    trigger: int
    file_table_id: str  # what the --table file held when it was last read
    file_digest: str = ""  # of that file's bytes when this table was pushed


class Changes(Struct, omit_defaults=True):
    """The effects of some calls. A snapshot is the changes that lead from nothing to the present."""

    whole: bool = False  # a snapshot
    next_id: int = 1
    added: list[Added] = []
    removed: list[bytes] = []  # ids, as little-endian 64-bit numbers
    owners: dict[int, str] = {}
    formats: dict[int, tuple[str, ...]] = {}  # by table
    failed_links: frozenset[int] | None = None
    table: TableChoice | None = None


def merged(journal: Iterable[Changes]) -> Changes:
    whole = Changes()
    for changes in journal:
        whole.next_id = changes.next_id
        whole.added += changes.added
        whole.removed += changes.removed
        whole.owners |= changes.owners
        whole.formats |= changes.formats
        whole.table = changes.table or whole.table
        if changes.failed_links is not None:
            whole.failed_links = changes.failed_links
    return whole


def surviving_records(changes: Changes, least_width: int) -> tuple[Heads, Bodies]:
    """Ids are never used twice, so the order of additions and removals does not matter."""
    heads = np.frombuffer(b"".join(added.heads for added in changes.added), HEAD)
    blocks = [
        np.frombuffer(added.bodies, WORD).reshape(len(added.heads) // HEAD.itemsize, -1)
        for added in changes.added
        if added.heads
    ]
    bodies = np.zeros((len(heads), max([least_width, *(block.shape[1] for block in blocks)])), WORD)
    row = 0
    for block in blocks:
        bodies[row : row + len(block), : block.shape[1]] = block
        row += len(block)
    live = ~np.isin(heads["id"], np.frombuffer(b"".join(changes.removed), "<u8"))
    return heads[live], bodies[live]
