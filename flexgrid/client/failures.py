"""Turning gRPC's statuses into errors that say what to do, and telling which are worth another try."""

import re

from grpc import StatusCode
from grpc.aio import AioRpcError

from flexgrid.base.contract import ERROR_DOMAIN, TOKEN_VARIABLE
from flexgrid.base.errors import InputError, OpdppError

_CALLERS_CODES = (StatusCode.INVALID_ARGUMENT, StatusCode.NOT_FOUND, StatusCode.ALREADY_EXISTS)
_CALLERS_REASONS = ("OTHER_NETWORK", "NO_TRAFFIC")
_PASSING_REASONS = ("OVERLOADED", "SHUTTING_DOWN")
_PASSING_DETAILS = re.compile("Stream removed|Too many pending requests")  # gRPC's own, which come without a reason
_TRANSPORT_CODES = (StatusCode.UNAVAILABLE, StatusCode.CANCELLED, StatusCode.INTERNAL)


class ControllerError(OpdppError):
    """A call failed. `reason` is the contract's ErrorReason without its prefix, or empty if none was given."""

    def __init__(self, message: str, reason: str = "") -> None:
        super().__init__(message)
        self.reason = reason


class RequestError(ControllerError, InputError):
    """The controller refused a request that is wrong, and changed nothing."""


class UnreachableError(ControllerError):
    """No answer came. A change that was sent was applied whole or not at all."""


def reason_of(error: AioRpcError) -> str:
    details = next((value for key, value in error.trailing_metadata() or () if key == "grpc-status-details-bin"), None)
    if not details:
        return ""
    from google.rpc import error_details_pb2, status_pb2

    info = error_details_pb2.ErrorInfo()
    found = any(detail.Unpack(info) for detail in status_pb2.Status.FromString(details).details)
    return str(info.reason) if found and info.domain == ERROR_DOMAIN else ""


def is_passing(error: AioRpcError) -> bool:
    """Whether the same call may well work in a moment."""
    if reason := reason_of(error):
        return reason in _PASSING_REASONS
    return error.code() in _TRANSPORT_CODES or bool(_PASSING_DETAILS.search(error.details() or ""))


def never_connected(error: AioRpcError) -> bool:
    return error.code() == StatusCode.UNAVAILABLE and bool(re.search("failed to connect|resol", error.details() or ""))


def explained(error: AioRpcError, target: str, encrypted: bool) -> ControllerError:
    code, details, reason = error.code(), error.details() or "", reason_of(error)
    if code == StatusCode.UNAUTHENTICATED:
        advice = f"give its token in {TOKEN_VARIABLE} or with --token-file"
        return ControllerError(f"the controller at {target} needs a token, or another one; {advice}", reason)
    if code in _CALLERS_CODES or reason in _CALLERS_REASONS:
        return RequestError(details, reason)
    if reason:
        return ControllerError(details, reason)
    if code == StatusCode.DEADLINE_EXCEEDED:
        return UnreachableError(f"the controller at {target} did not answer in time; check it, or raise --timeout")
    if never_connected(error):
        return UnreachableError(f"cannot reach a controller at {target}: {_connection_advice(details, encrypted)}")
    if code == StatusCode.RESOURCE_EXHAUSTED:
        return ControllerError(f"the controller at {target} refused the call: {details}; send less, or try again later")
    if is_passing(error):
        return UnreachableError(f"lost the controller at {target} ({details}); check that it is running")
    if code == StatusCode.UNIMPLEMENTED:
        return ControllerError(
            f"the server at {target} lacks this call; check --target, or upgrade the controller", "UNIMPLEMENTED"
        )
    return ControllerError(f"the call to {target} failed with {code.name}: {details}")


def _connection_advice(details: str, encrypted: bool) -> str:
    if "refused" in details:
        return "nothing listens there; start one with `opdpp serve`, or check --target"
    if "resol" in details:
        return "the host name is unknown; check --target"
    if re.search("(?i)hostname|peer name|Custom verification", details):
        return "its certificate is for another name; give that name with --tls-server-name"
    if "CERTIFICATE_VERIFY_FAILED" in details:
        return "its certificate is expired or not trusted; give the authority that signed it with --tls-ca"
    if "http1.x" in details:
        return "that port speaks plain HTTP; give the address that `opdpp serve` has in --listen"
    if "WRONG_VERSION_NUMBER" in details:
        return "it does not use TLS; leave out the --tls flags"
    cause = details.rpartition("last error: ")[2]
    if re.search("(?i)timed? ?out|unreachable|no route", details):
        return f"{cause}; check --target and the network"
    if encrypted:
        return f"{cause}; check that it uses TLS, and give --tls-cert and --tls-key if it asks for a certificate"
    return f"{cause}; if it uses TLS, give --tls-ca"
