"""Counts since the start. Differences between two readings give rates and means."""

from collections import Counter
from dataclasses import dataclass, field

from controller.core.changes import Answered, Change, ReloadRefused, TableChanged
from controller.core.refusal import Reason
from flexgrid.base.arrays import Floats
from flexgrid.live import script
from flexgrid.live.replacements import Cause, Replacement
from flexgrid.model.service import Blocked


@dataclass
class Totals:
    changes: Counter[type[Change]] = field(default_factory=Counter)
    outcomes: Counter[int] = field(default_factory=Counter)
    replaced: Counter[Cause] = field(default_factory=Counter)
    rejected: Counter[Reason] = field(default_factory=Counter)  # setups and teardowns that were not valid
    squeeze_sum: float = 0.0  # over the accepted
    overhead_sum: float = 0.0

    def count(self, change: Answered | Change) -> None:
        if isinstance(change, Answered):
            for outcome, count in change.counts.items():
                self.outcomes[outcome] += count
            if script.ACCEPTED in change.counts:
                self.squeeze_sum += _sum(change.answers["squeeze"])
                self.overhead_sum += _sum(change.answers["overhead"])
        elif isinstance(change, Replacement):
            self.replaced[change.cause] += 1
        else:
            self.changes[type(change)] += 1

    @property
    def accepted(self) -> int:
        return self.outcomes[script.ACCEPTED]

    @property
    def blocked_by_reason(self) -> dict[Blocked, int]:
        return {reason: self.outcomes[outcome] for outcome, reason in script.BLOCKED_BY_OUTCOME.items()}

    @property
    def blocked(self) -> int:
        return sum(self.blocked_by_reason.values())

    @property
    def torn_down(self) -> int:
        return self.outcomes[script.TORN_DOWN]

    @property
    def reloads(self) -> dict[str, int]:
        return {"ok": self.changes[TableChanged], "refused": self.changes[ReloadRefused]}


def _sum(values: Floats) -> float:
    """A single call has one value, and numpy is slow to add up so few."""
    return values.item() if len(values) == 1 else float(values.sum())
