"""What commands did. Watchers get each change as an event."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from enum import IntEnum
from itertools import chain
from typing import NamedTuple

from msgspec import Struct

from controller.core.leases import LeaseRecord
from controller.core.pauses import UnfinishedBatch
from controller.core.topology import ServedTopology
from flexgrid.base.arrays import Records
from flexgrid.live import script
from flexgrid.live.replacements import Replacement
from flexgrid.live.services import LinkState, NextIds
from flexgrid.model.network import Link, LinkId
from flexgrid.model.service import Request, Service

_TOLD_OUTCOMES = range(script.ACCEPTED, script.TORN_DOWN + 1)  # the others changed nothing, and are no event


class Trigger(IntEnum):
    """What made a table active. State folders and the gRPC contract hold these numbers."""

    START = 1
    RPC = 2
    SIGNAL = 3
    WATCH = 4


class TableChoice(Struct, frozen=True):
    id: str
    trigger: Trigger
    file_table_id: str  # what the --table file held when it was last read
    file_digest: str = ""  # of that file's bytes when this table was pushed
    name: str = ""  # the file's, as it was given


class LinkStatus(NamedTuple):
    id: LinkId
    number: int
    link: Link
    state: LinkState
    used_slots: tuple[int, int]  # from the link's source to its target, and back
    is_drained: bool = False  # as a failed link may be too


class ServiceOutcome(Struct, gc=False):
    """A request was accepted or blocked, or a service was torn down."""

    id: int  # 0 if it was blocked
    request: Request
    outcome: int  # one of those of `flexgrid.live.script`
    lacking_node: str = ""  # whose transceivers had run out


class Answered:
    """The answers to consecutive setups and teardowns. They become objects only if someone watches."""

    def __init__(self, answers: Records, owners: Mapping[int, str], nodes: Sequence[str]) -> None:
        outcomes = answers["outcome"].tobytes()
        self.answers = answers
        self.counts = {outcome: outcomes.count(outcome) for outcome in _TOLD_OUTCOMES if outcome in outcomes}
        self._owners = owners
        self._nodes = nodes

    def __len__(self) -> int:
        return sum(self.counts.values())

    def __iter__(self) -> Iterator[ServiceOutcome]:
        columns = self.answers[["id", "owner", "key", "mbps", "source", "target", "outcome", "lacking_node"]]
        for id, owner, key, mbps, source, target, outcome, node in columns.tolist():
            if outcome in _TOLD_OUTCOMES:
                request = Request(self._nodes[source], self._nodes[target], mbps, self._owners[owner], key)
                yield ServiceOutcome(
                    id, request, outcome, self._nodes[node] if outcome == script.NO_TRANSCEIVER else ""
                )


class LinkChanged(Struct):
    link: LinkStatus
    services_hit: int
    agreements_broken: int
    displaced: list[int] = []  # the services whose shared backup cannot be lit now


class TableChanged(Struct):
    choice: TableChoice
    method: str
    previous_id: str
    differences: list[str]  # of the network and the spectrum


class ReloadRefused(Struct):
    trigger: Trigger
    error: str
    table_id: str  # of the table that goes on serving


class LeaseLapsed(Struct):
    owner: str
    services: int  # torn down
    links: int  # repaired


Notable = LinkChanged | TableChanged | ReloadRefused | LeaseLapsed
Change = ServiceOutcome | Replacement | Notable


class Event(NamedTuple):
    sequence: int  # counted from 1 at the controller's start
    unix_seconds: float
    change: Change


class Commit(NamedTuple):
    """Changes that were stored together."""

    first_sequence: int
    unix_seconds: float
    changes: list[Answered | Change]
    events_count: int
    notable: list[Event]  # those that are not about one service

    def events(self) -> Iterator[Event]:
        changes = chain.from_iterable(each if isinstance(each, Answered) else [each] for each in self.changes)
        for sequence, change in enumerate(changes, self.first_sequence):
            yield Event(sequence, self.unix_seconds, change)


class Snapshot(NamedTuple):
    """All that outlives a restart, but for the remembered answers."""

    services: Collection[Service]  # by rising id
    next_ids: NextIds
    links: dict[LinkId, LinkState]  # those that are not working
    table: TableChoice | None  # None in a new state
    topology: ServedTopology | None
    leases: LeaseRecord = LeaseRecord()
    unfinished: tuple[tuple[str, UnfinishedBatch], ...] = ()
