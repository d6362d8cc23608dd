"""How a call ends: its status, and its place in the counts."""

from bisect import bisect_left
from collections import Counter
from typing import Any, NoReturn

import grpc
from google.rpc import error_details_pb2, status_pb2
from grpc_status import rpc_status

from controller.core.refusal import Refusal
from flexgrid.base.contract import ERROR_DOMAIN
from flexgrid.v1 import controller_pb2 as pb

Context = grpc.aio.ServicerContext[Any, Any]

LATENCY_BOUNDS_SECONDS = (0.00005, 0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.5, 2.5, 10)

_MAX_MESSAGE_BYTES = 1_200  # it travels twice, escaped, in metadata that clients cap at 8 KiB
_REASONS_BY_CODE = {
    grpc.StatusCode.INVALID_ARGUMENT: (
        "BAD_REQUEST BAD_RATE EQUAL_ENDS AMBIGUOUS_LINK BAD_TABLE BAD_FLOWS BAD_SHEET LIMIT_EXCEEDED"
    ),
    grpc.StatusCode.NOT_FOUND: "UNKNOWN_NODE UNKNOWN_SERVICE UNKNOWN_LINK UNKNOWN_CLASS",
    grpc.StatusCode.ALREADY_EXISTS: "KEY_IN_USE REQUEST_ID_REUSED",
    grpc.StatusCode.FAILED_PRECONDITION: "OTHER_NETWORK NETWORK_CHANGED STATE_CHANGED NO_TRAFFIC",
    grpc.StatusCode.ABORTED: "TABLE_CHANGED ANSWER_FORGOTTEN LEASE_LAPSED",
    grpc.StatusCode.RESOURCE_EXHAUSTED: "OVERLOADED WATCHER_TOO_SLOW",
    grpc.StatusCode.UNAVAILABLE: "STORAGE_FAILED SHUTTING_DOWN",
    grpc.StatusCode.UNAUTHENTICATED: "BAD_TOKEN",
}
STATUS_CODES = {reason: code for code, reasons in _REASONS_BY_CODE.items() for reason in reasons.split()}


class Latency:
    """A histogram that costs a call almost nothing."""

    def __init__(self) -> None:
        self.counts = [0] * (len(LATENCY_BOUNDS_SECONDS) + 1)
        self.sum_seconds = 0.0

    def add(self, seconds: float) -> None:
        self.counts[bisect_left(LATENCY_BOUNDS_SECONDS, seconds)] += 1
        self.sum_seconds += seconds


class Calls:
    def __init__(self) -> None:
        self.latency = {method: Latency() for method in pb.DESCRIPTOR.services_by_name["Controller"].methods_by_name}
        self.refusals: Counter[str] = Counter()

    async def refuse(self, context: Context, refusal: Refusal) -> NoReturn:
        reason = refusal.reason.name
        self.refusals[reason] += 1
        message = str(refusal).encode(errors="replace")[:_MAX_MESSAGE_BYTES].decode(errors="ignore")
        status = status_pb2.Status(code=STATUS_CODES[reason].value[0], message=message)
        status.details.add().Pack(error_details_pb2.ErrorInfo(reason=reason, domain=ERROR_DOMAIN))
        code, details, metadata = rpc_status.to_status(status)
        await context.abort(code, details, metadata)
