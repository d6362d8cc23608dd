"""A call that is refused, and so changes nothing."""

from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum, auto

from flexgrid.base.errors import InputError


class Reason(Enum):
    """The gRPC contract describes each under the same name."""

    BAD_REQUEST = auto()
    BAD_RATE = auto()
    EQUAL_ENDS = auto()
    UNKNOWN_NODE = auto()
    UNKNOWN_SERVICE = auto()
    UNKNOWN_LINK = auto()
    AMBIGUOUS_LINK = auto()
    KEY_IN_USE = auto()
    REQUEST_ID_REUSED = auto()
    ANSWER_FORGOTTEN = auto()
    LEASE_LAPSED = auto()
    BAD_TABLE = auto()
    OTHER_NETWORK = auto()
    TABLE_CHANGED = auto()
    STATE_CHANGED = auto()
    LIMIT_EXCEEDED = auto()
    OVERLOADED = auto()
    WATCHER_TOO_SLOW = auto()
    STORAGE_FAILED = auto()
    SHUTTING_DOWN = auto()
    BAD_TOKEN = auto()
    NO_TRAFFIC = auto()
    BAD_FLOWS = auto()
    NETWORK_CHANGED = auto()
    UNKNOWN_CLASS = auto()
    BAD_SHEET = auto()


class Refusal(Exception):
    def __init__(self, reason: Reason, message: str) -> None:
        super().__init__(message)
        self.reason = reason


@contextmanager
def refusing(reason: Reason) -> Iterator[None]:
    """Turn the core's `InputError` into a refusal."""
    try:
        yield
    except InputError as error:
        raise Refusal(reason, str(error)) from None


def require_at_most(what: str, size: int, limit: int, advice: str) -> None:
    if size > limit:
        raise Refusal(Reason.LIMIT_EXCEEDED, f"{what} is {size:,} and the limit is {limit:,}; {advice}")


def overloaded(what: str, limit: int) -> Refusal:
    return Refusal(Reason.OVERLOADED, f"the limit of {limit:,} {what} is reached; try again later")


def shutting_down() -> Refusal:
    return Refusal(Reason.SHUTTING_DOWN, "the controller is shutting down; try again when it is back")
