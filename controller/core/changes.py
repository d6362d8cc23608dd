"""What commands did. Storage keeps the effects, and watchers get each change as an event."""

from collections.abc import Iterator
from enum import IntEnum, StrEnum
from typing import NamedTuple

from msgspec import Struct

from controller.core.leases import LeaseRecord
from controller.core.pauses import UnfinishedBatch
from controller.core.topology import Topology
from flexgrid.admission.allocator import Blocked
from flexgrid.model.network import Link, LinkId
from flexgrid.model.service import Flow, Request, Service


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


class LinkState(StrEnum):
    WORKING = "working"
    DRAINED = "drained"  # it carries its flows until they can move, and takes no new one
    FAILED = "failed"


class LinkStatus(NamedTuple):
    id: LinkId
    number: int
    link: Link
    state: LinkState
    used_slots: tuple[int, int]  # from the link's source to its target, and back


class Cause(StrEnum):
    RETUNED = "retuned"  # one flow moved to other slots of its route
    RESTORED = "restored"
    DRAINED = "drained"


class ServiceReplaced(Struct, gc=False):
    """A live service has other flows."""

    service: Service
    previous_flows: tuple[Flow, ...]
    cause: Cause


class ServiceAdded(Struct, gc=False):
    service: Service
    mean_squeeze: float  # as the table has them, to save working them out again
    overhead: float
    moves: tuple[ServiceReplaced, ...] = ()  # what was retuned to make room


class ServiceRemoved(Struct, gc=False):
    service: Service


class RequestBlocked(Struct, gc=False):
    request: Request
    reason: Blocked


class LinkChanged(Struct):
    link: LinkStatus
    services_hit: int
    agreements_broken: int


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


ServiceChange = ServiceAdded | ServiceReplaced | ServiceRemoved | RequestBlocked
Change = ServiceChange | LinkChanged | TableChanged | ReloadRefused | LeaseLapsed


class Event(NamedTuple):
    sequence: int  # counted from 1 at the controller's start
    unix_seconds: float
    change: Change


class Commit(NamedTuple):
    """Changes that were stored together."""

    first_sequence: int
    unix_seconds: float
    changes: list[Change]
    notable: list[Event]  # those that are not about one service

    def events(self) -> Iterator[Event]:
        for sequence, change in enumerate(self.changes, self.first_sequence):
            yield Event(sequence, self.unix_seconds, change)


class Snapshot(NamedTuple):
    """All that outlives a restart, but for the remembered answers."""

    services: list[Service]  # by rising id
    next_id: int
    links: dict[LinkId, LinkState]  # those that are not working
    table: TableChoice | None  # None in a new state
    topology: Topology | None
    leases: LeaseRecord = LeaseRecord()
    unfinished: tuple[tuple[str, UnfinishedBatch], ...] = ()
