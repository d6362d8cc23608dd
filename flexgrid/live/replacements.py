"""What is told when a live service gets other flows."""

from enum import StrEnum

from msgspec import Struct

from flexgrid.model.service import Flow, Service


class Cause(StrEnum):
    RETUNED = "retuned"  # one lightpath moved to other slots of its fibres
    RESTORED = "restored"
    DRAINED = "drained"
    MODIFIED = "modified"
    REVERTED = "reverted"
    PREEMPTED = "preempted"


class Replacement(Struct, gc=False):
    """A live service has other flows, or other terms."""

    service: Service
    previous_flows: tuple[Flow, ...]
    cause: Cause
    for_service: int = 0  # the id of the service to which a pre-empted one gave way
