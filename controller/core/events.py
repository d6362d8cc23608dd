"""What happened, held as raw arrays until a watcher is ready for it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.core.records import Heads
from flexgrid.network.model import Network
from flexgrid.v1 import controller_pb2 as pb

BLOCKED_OUTCOMES = slice(pb.OUTCOME_NO_SPECTRUM, pb.OUTCOME_LINK_FAILED + 1)
EVENT_OUTCOMES = slice(pb.OUTCOME_ACCEPTED, pb.OUTCOME_TORN_DOWN + 1)

_EVENT_FIELD: dict[int, str] = {pb.OUTCOME_ACCEPTED: "set_up", pb.OUTCOME_TORN_DOWN: "torn_down"}


class ServiceEvents(NamedTuple):
    first_sequence: int
    now: float
    outcomes: NDArray[np.uint8]
    heads: Heads
    owners: dict[int, str]

    def split(self, count: int) -> tuple["ServiceEvents", "ServiceEvents"]:
        first = self._replace(outcomes=self.outcomes[:count], heads=self.heads[:count])
        rest = ServiceEvents(
            self.first_sequence + count, self.now, self.outcomes[count:], self.heads[count:], self.owners
        )
        return first, rest

    def add_to(self, response: pb.WatchResponse, network: Network) -> None:
        columns = (self.heads[name].tolist() for name in ("id", "owner", "key", "pair", "mbps"))
        rows = zip(self.outcomes.tolist(), *columns, strict=True)
        for sequence, (outcome, id, owner, key, pair, mbps) in enumerate(rows, self.first_sequence):
            event = response.events.add(sequence=sequence, unix_seconds=self.now)
            about = getattr(event, _EVENT_FIELD.get(outcome, "blocked"))
            about.id, about.owner, about.key, about.outcome = id, self.owners[owner], key, outcome
            about.source, about.target = network.pair_names(pair)
            about.rate_gbps = mbps / 1000


Happening = ServiceEvents | pb.Event
