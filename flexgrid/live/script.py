"""Events for a live network to play, as columns, and what it answers to each."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexgrid.base.arrays import Floats, Records, record
from flexgrid.model.service import Blocked

TEARDOWN_BY_KEY, TEARDOWN_BY_ID, FAIL, DRAIN, REPAIR, SKIP = range(-1, -7, -1)
"""The subjects of the events that are no setup. Their key is a service's key, its id, or a link's number."""

NOTHING, ACCEPTED, NO_SPECTRUM, NO_DISJOINT_ROUTES, OUT_OF_REACH, LINK_FAILED, NO_TRANSCEIVER, TERMS_UNMET = range(8)
TORN_DOWN, UNKNOWN, KEY_IN_USE = range(8, 11)
"""The outcomes. A change of a link has NOTHING."""

BLOCKED_BY_OUTCOME = dict(enumerate(Blocked, NO_SPECTRUM))
OUTCOME_BY_BLOCKED = {reason: outcome for outcome, reason in BLOCKED_BY_OUTCOME.items()}

ANSWER = record(
    i8="id owner",
    u8="key",
    f8="squeeze overhead",
    i4="row mbps option slots transceivers",
    i2="source target regenerators switches lacking_node",
    i1="flows outcome class_number",
    b1="off_table",
)
"""What became of an event, and the request or the service that it was about.

A teardown has the `slots` that it freed. An accepted setup has its `row` for now, the fields from `squeeze` to
`flows`, and `option`: its number in the table, or -1 if the table does not list it. `switches` counts the changes of
lightpath on its flow that has the most. `lacking_node` goes with NO_TRANSCEIVER."""


class EventColumns(NamedTuple):
    subjects: NDArray[np.int32]  # a setup's subject in the admission table, or one of the negative subjects
    keys: NDArray[np.uint64]  # a setup's key is 0 if it has none
    times: Floats
    answers: Records

    @classmethod
    def of(cls, subjects: Any, keys: Any, times: Any) -> "EventColumns":
        """From arrays or lists. Compiled code takes the types on trust, so this is the only way to make one."""
        columns = (np.array(subjects, np.int32), np.array(keys, np.uint64), np.array(times, np.float64))
        if not len(columns[0]) == len(columns[1]) == len(columns[2]):
            raise ValueError("the columns of events differ in length")
        return cls(*columns, np.zeros(len(columns[0]), ANSWER))


def is_blocked(outcomes: NDArray[np.int8]) -> NDArray[np.bool_]:
    return (outcomes >= NO_SPECTRUM) & (outcomes <= TERMS_UNMET)
