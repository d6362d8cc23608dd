"""A batch: setups and teardowns in columns, applied in order."""

import asyncio
import functools
import uuid
from collections.abc import Sequence

import numpy as np

from controller.commands import Commands
from controller.core import requests
from controller.core.idempotency import RetryKey, request_id_reused
from controller.core.pauses import Paused, UnfinishedBatch
from controller.core.refusal import Reason, Refusal, require_at_most
from controller.core.state import ControllerState
from controller.rpc import messages
from controller.rpc.writes import retry_key
from flexgrid.base import contract, limits
from flexgrid.base.arrays import Floats, Ints, Records
from flexgrid.live import script
from flexgrid.live.network import Script
from flexgrid.live.script import EventColumns
from flexgrid.tables.splits import whole_mbps_of
from flexgrid.v1 import controller_pb2 as pb

BAD_ITEM_OUTCOMES = {
    Reason.UNKNOWN_SERVICE: pb.OUTCOME_UNKNOWN_SERVICE,
    Reason.BAD_REQUEST: pb.OUTCOME_BAD_ACTION,
    Reason.BAD_RATE: pb.OUTCOME_BAD_RATE,
    Reason.EQUAL_ENDS: pb.OUTCOME_EQUAL_ENDS,
    Reason.UNKNOWN_NODE: pb.OUTCOME_UNKNOWN_NODE,
    Reason.KEY_IN_USE: pb.OUTCOME_KEY_IN_USE,
    Reason.UNKNOWN_CLASS: pb.OUTCOME_UNKNOWN_CLASS,
}


_OUTCOMES = np.array([pb.OUTCOME_UNSPECIFIED, *map(messages.SCRIPT_OUTCOMES.get, sorted(messages.SCRIPT_OUTCOMES))])

# The items that are played at once, between two looks at the time.
_SLOTS_IN_PIECE = 2**19  # the work for an item grows with the slots
_TIMES_AS_LONG_IF_GROOMED = 8
_UNLISTED_IN_PIECE = 64  # setups whose options must first be worked out


async def run_batch(commands: Commands, call: pb.BatchRequest) -> bytes:
    retry = retry_key("batch", call, call.owner)
    return await commands.run(functools.partial(_apply, call.request_id or uuid.uuid4().hex, call, retry), retry)


def finish_stored_batches(commands: Commands) -> list[asyncio.Task[bytes]]:
    """Go on with the batches that were under way when the last controller ended."""
    tasks = []
    for name, batch in commands.stored_state().unfinished.items():
        command = functools.partial(_apply, name, pb.BatchRequest.FromString(batch.request), batch.retry)
        tasks.append(commands.finish(command, batch.retry, begun=True))
    return tasks


def _apply(name: str, call: pb.BatchRequest, retry: RetryKey | None, state: ControllerState, now: float) -> bytes:
    """Apply the batch's items from where it stands. Raises `Paused` if some are left when its turn is over."""
    begun = state.unfinished.get(name)
    if begun is None:
        _check_new(state, call)
    elif begun.retry != retry:
        raise request_id_reused(name)
    nodes = begun.nodes if begun else state.network.names
    reply = pb.BatchResponse.FromString(begun.reply) if begun else pb.BatchResponse(request_id=call.request_id)
    reply.table_id = state.served.id
    closed = {state.network.link_numbers[link] for link in state.services.links}
    reply.closed_links[:] = sorted(closed.union(reply.closed_links))
    items = _Items(state, call, nodes)
    try:
        items.apply(name, reply, now)
    except Paused:
        batch = UnfinishedBatch(call.owner, nodes, call.SerializeToString(), reply.SerializeToString(), retry)
        state.note_unfinished(name, batch)
        raise Paused(begun=True) from None
    state.note_unfinished(name, None)
    return reply.SerializeToString()


def _check_new(state: ControllerState, call: pb.BatchRequest) -> None:
    if state.table_waits and state.unfinished:
        raise Paused
    state.check_state_id(call.expected_state_id)
    if call.pairs:
        state.check_numbering(call.expected_state_id)
    _check_shape(call)


def _check_shape(call: pb.BatchRequest) -> None:
    if call.include_services:
        what, limit = "the size of a batch with include_services", contract.MAX_DETAILED_BATCH_ITEMS
    else:
        what, limit = "the batch's size", contract.MAX_BATCH_ITEMS
    require_at_most(what, len(call.actions), limit, "send smaller batches")
    requests.check_id("owner", call.owner)


class _Items:
    """A batch's items as columns. A bad item is skipped, and has its outcome in `_faults`."""

    def __init__(self, state: ControllerState, call: pb.BatchRequest, nodes: Sequence[str]) -> None:
        self._state = state
        self._call = call
        actions = np.array(call.actions, np.int64)
        self._setups = np.flatnonzero(actions == pb.ACTION_SETUP)
        if len(call.keys) != len(actions) or not len(call.pairs) == len(call.rates_gbps) == len(self._setups):
            raise Refusal(
                Reason.BAD_REQUEST,
                f"the batch has {len(actions)} actions of which {len(self._setups)} are setups, but {len(call.keys)}"
                f" keys, {len(call.pairs)} pairs and {len(call.rates_gbps)} rates;"
                " give a key for each action, and a pair and a rate for each setup",
            )
        self._keys = np.array(call.keys, np.uint64)
        self._subjects = np.full(len(actions), script.SKIP)
        self._subjects[actions == pb.ACTION_TEARDOWN_KEY] = script.TEARDOWN_BY_KEY
        self._subjects[actions == pb.ACTION_TEARDOWN_ID] = script.TEARDOWN_BY_ID
        self._faults = np.where(self._subjects == script.SKIP, pb.OUTCOME_BAD_ACTION, 0)
        self._check_setups(np.array(call.pairs, np.int64), np.array(call.rates_gbps, np.float64), nodes)

    def _check_setups(self, pairs: Ints, gbps: Floats, nodes: Sequence[str]) -> None:
        network = self._state.network
        sources, targets = np.divmod(pairs, len(nodes))
        if nodes is not network.names:  # the batch was begun before a restart, perhaps on another network
            numbers = np.array([network.numbers.get(name, len(network.nodes)) for name in (*nodes, "")])
            sources = numbers.take(sources, mode="clip")
            targets = numbers[targets]
        faults = np.where((gbps >= limits.MIN_GBPS) & (gbps <= limits.MAX_GBPS), 0, pb.OUTCOME_BAD_RATE)
        class_numbers = self._class_numbers_of_setups()
        faults[class_numbers < 0] = pb.OUTCOME_UNKNOWN_CLASS
        faults[sources == targets] = pb.OUTCOME_EQUAL_ENDS
        faults[np.maximum(sources, targets) >= len(network.nodes)] = pb.OUTCOME_UNKNOWN_NODE
        self._faults[self._setups] = faults
        good = np.flatnonzero(faults == 0)
        self._setups = self._setups[good]
        self._pairs = (sources * len(network.nodes) + targets)[good]
        self._mbps = whole_mbps_of(gbps[good])
        self._class_numbers = class_numbers[good]

    def _class_numbers_of_setups(self) -> Ints:
        """The table's number for each setup's class, or -1 if it has none of that name."""
        call = self._call
        if not call.classes:
            return np.zeros(len(self._setups), np.int64)
        if len(call.classes) != len(self._setups):
            raise Refusal(Reason.BAD_REQUEST, "the batch has classes for only some setups; give one for each, or none")
        known = {"": 0} | {name.casefold(): at for at, name in enumerate(self._state.served.scenario.class_names)}
        numbers = np.array([*(known.get(name.casefold(), -1) for name in call.class_names), -1])
        return numbers.take(np.array(call.classes, np.int64), mode="clip")

    def apply(self, name: str, reply: pb.BatchResponse, now: float) -> None:
        """Apply the items that have no outcome in the reply yet, a piece at a time."""
        state = self._state
        if pb.OUTCOME_TORN_DOWN in reply.outcomes[-1:] and not state.restore(state.live.healer.restore_urgent()):
            raise Paused
        unlisted = self._setups[state.served.rate_numbers(self._mbps) < 0]
        size = 1 if self._call.include_services else _SLOTS_IN_PIECE // max(state.served.scenario.spectrum.slots, 128)
        if state.served.scenario.grooming:
            size = -(-size // _TIMES_AS_LONG_IF_GROOMED)
        while (first := len(reply.outcomes)) < len(self._keys):
            later_unlisted = unlisted[unlisted.searchsorted(first) + _UNLISTED_IN_PIECE :]
            piece = self._script(first, min(first + size, len(self._keys), *later_unlisted[:1]), now)
            moves = state.services.rows.meter["moves"].item()
            try:
                state.play(piece, name, hurries=True)
            finally:
                self._answer(reply, piece.events.answers[: state.live.played])
                reply.moves += state.services.rows.meter["moves"].item() - moves
            if len(reply.outcomes) < len(self._keys) and state.must_pause():
                raise Paused

    def _script(self, first: int, end: int, now: float) -> Script:
        own = slice(*self._setups.searchsorted((first, end)))
        subjects = self._subjects[first:end].copy()
        subjects[self._setups[own] - first], unlisted = self._state.served.subjects_of(
            self._pairs[own], self._mbps[own], self._class_numbers[own]
        )
        events = EventColumns.of(subjects, self._keys[first:end], np.full(end - first, now))
        return Script(events, unlisted, self._call.owner)

    def _answer(self, reply: pb.BatchResponse, answers: Records) -> None:
        state = self._state
        first = len(reply.outcomes)
        outcomes = _OUTCOMES.take(answers["outcome"]) + self._faults[first : first + len(answers)]
        counts = np.bincount(outcomes, minlength=len(pb.Outcome.keys())).tolist()
        state.totals.rejected.update({reason: counts[outcome] for reason, outcome in BAD_ITEM_OUTCOMES.items()})
        accepted = np.flatnonzero(outcomes == pb.OUTCOME_ACCEPTED)
        ids = answers["id"][accepted].tolist()
        if self._call.include_services and len(reply.services) == len(reply.ids):
            shown = (messages.service_message(state, state.services[id]) for id in ids)
            reply.services.extend(messages.as_many_as_fit(shown, reply.ByteSize()))
        reply.outcomes.extend(outcomes.tolist())
        reply.ids.extend(ids)
        reply.mean_squeezes.extend(answers["squeeze"][accepted].tolist())
        reply.overheads.extend(answers["overhead"][accepted].tolist())
        reply.off_table_items.extend((first + np.flatnonzero(answers["off_table"])).tolist())
