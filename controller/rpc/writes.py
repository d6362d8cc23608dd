"""The calls that change the state, as commands."""

from collections.abc import Callable
from typing import Any

from google.protobuf.message import Message

from controller.commands import Commands
from controller.core import requests
from controller.core.idempotency import RetryKey, fingerprint
from controller.core.refusal import Reason, Refusal
from controller.core.state import ControllerState
from flexgrid.v1 import controller_pb2 as pb

Write = Callable[[ControllerState, Any, float], Message]
"""Stored answers hold a hash of its name, which therefore must not change."""


async def run_write(write: Write, commands: Commands, request: Any) -> bytes:
    """The serialized reply, since a retry must get the same bytes."""

    def command(state: ControllerState, now: float) -> bytes:
        return write(state, request, now).SerializeToString()

    if _writes_nothing(commands, request):
        return commands.run_unstored(command)
    return await commands.run(command, retry_key(write.__name__, request))


def retry_key(name: str, request: Any, batch_owner: str | None = None) -> RetryKey | None:
    if not request.request_id:
        return None
    return RetryKey(request.request_id, fingerprint(name.encode(), request.SerializeToString()), batch_owner)


def _writes_nothing(commands: Commands, request: Message) -> bool:
    """Whether the request only asks what would happen, or renews a lease for the term that it has."""
    if isinstance(request, pb.LeaseRequest):
        terms = commands.stored_state().leases.terms
        if request.owner not in terms:
            return request.renew_only  # which is refused
        return request.seconds == terms[request.owner] and (request.renew_only or not request.request_id)
    return bool(getattr(request, "what_if", False))


def teardown(state: ControllerState, call: pb.TeardownRequest, now: float) -> pb.TeardownResponse:
    state.check_state_id(call.expected_state_id)
    requests.check_service_name(call.id, call.key)
    if call.key:
        requests.check_id("owner", call.owner)
    freed = state.teardown(now, call.id, call.owner, call.key)
    return pb.TeardownResponse(id=freed.ids[0], freed_slots=freed.slots)


def release(state: ControllerState, call: pb.ReleaseRequest, now: float) -> pb.ReleaseResponse:
    if bool(call.owner) == call.all_owners:
        raise Refusal(Reason.BAD_REQUEST, "give either an owner or all_owners")
    freed = state.release(call.owner or None, now)
    return pb.ReleaseResponse(services=len(freed.ids), freed_slots=freed.slots)


def set_lease(state: ControllerState, call: pb.LeaseRequest, now: float) -> pb.LeaseResponse:
    was_held = call.owner in state.leases.terms
    if call.release if call.seconds else call.renew_only:
        raise Refusal(Reason.BAD_REQUEST, "give renew_only with a term, and release with 0 seconds")
    if call.seconds:
        state.grant_lease(call.owner, call.seconds, call.renew_only)
    else:
        state.end_lease(call.owner, call.release, now)
    return pb.LeaseResponse(was_held=was_held)
