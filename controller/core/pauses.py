"""Long work stops now and then, so that other calls get their turn."""

from msgspec import Struct

from controller.core.idempotency import RetryKey


class Paused(Exception):
    """A command has more to do, or must wait for another. Its caller runs it again shortly.

    A `begun` command has changed the state, and must be run to its end whatever happens.
    """

    def __init__(self, begun: bool = False) -> None:
        super().__init__()
        self.begun = begun


class UnfinishedBatch(Struct, frozen=True):
    """A batch that was stored in part. The record is stored with that part, so a restart can apply the rest."""

    owner: str
    nodes: tuple[str, ...]  # in the order by which the request numbers them
    request: bytes
    reply: bytes  # for the items so far
    retry: RetryKey | None
