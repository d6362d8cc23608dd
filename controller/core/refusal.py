"""A call that is refused, and so changes nothing."""

from flexgrid.v1 import controller_pb2 as pb


class Refusal(Exception):
    def __init__(self, reason: pb.ErrorReason, message: str) -> None:
        super().__init__(message)
        self.reason = reason


def require_at_most(what: str, size: int, limit: int, advice: str) -> None:
    if size > limit:
        raise Refusal(pb.ERROR_REASON_LIMIT_EXCEEDED, f"{what} is {size:,} and the limit is {limit:,}; {advice}")


def overloaded(what: str, limit: int) -> Refusal:
    return Refusal(pb.ERROR_REASON_OVERLOADED, f"the limit of {limit:,} {what} is reached; try again later")


def shutting_down() -> Refusal:
    return Refusal(pb.ERROR_REASON_SHUTTING_DOWN, "the controller is shutting down; try again when it is back")
