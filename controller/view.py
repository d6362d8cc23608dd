"""What the HTTP port may read. Every method sees only what is stored, and changes nothing."""

import time
from dataclasses import dataclass
from typing import NamedTuple

from controller.core import queries
from controller.core.events import BLOCKED_OUTCOMES
from controller.core.refusal import Refusal
from controller.core.served import ServedTable
from controller.core.state import ControllerState
from controller.rpc.calls import Calls
from controller.rpc.watchers import Watchers
from controller.storage.committer import Committer
from flexgrid.arrays import Bools
from flexgrid.v1 import controller_pb2 as pb


class Totals(NamedTuple):
    """Since the start. Differences between two readings give rates and means."""

    accepted: int
    blocked: int
    torn_down: int
    squeeze_sum: float  # over the accepted
    overhead_sum: float
    by_outcome: dict[str, int]  # named as in the contract, in lower case and without the prefix


@dataclass(frozen=True)
class View:
    _state: ControllerState
    committer: Committer
    watchers: Watchers
    calls: Calls
    durable: bool

    @property
    def state(self) -> ControllerState:
        """For the functions of `controller.core.queries`. Do not keep it across an await."""
        self.committer.commit()
        return self._state

    @property
    def served(self) -> ServedTable:
        return self.state.served

    def status(self) -> pb.Status:
        return queries.status(self.state, self.durable, time.time())

    def totals(self) -> Totals:
        tally = self.state.services.tally.tolist()
        by_outcome = {name.removeprefix("OUTCOME_").lower(): int(tally[at]) for name, at in pb.Outcome.items() if at}
        blocked = int(sum(tally[BLOCKED_OUTCOMES]))
        return Totals(by_outcome["accepted"], blocked, by_outcome["torn_down"], tally[-2], tally[-1], by_outcome)

    def spectrum(self) -> Bools:
        """(fibres, slots): whether each slot is held. Fibre `2 * link` runs from the link's source to its target."""
        return self.state.services.in_use()

    def service(self, id: int) -> pb.Service | None:
        try:
            return queries.service(self.state, pb.GetServiceRequest(id=id))
        except (Refusal, ValueError):  # ValueError: the number does not fit an id
            return None

    def history(self) -> list[pb.Event]:
        """The latest link and reload events, oldest first."""
        return list(self.state.history)
