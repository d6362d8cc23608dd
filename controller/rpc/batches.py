"""A batch: setups and teardowns in columns, applied in order."""

import asyncio
import contextlib
import functools
import uuid
from collections.abc import Iterator, Sequence

from controller.commands import Commands
from controller.core import requests
from controller.core.changes import RequestBlocked, ServiceAdded
from controller.core.idempotency import RetryKey, request_id_reused
from controller.core.pauses import Paused, UnfinishedBatch
from controller.core.refusal import Reason, Refusal, require_at_most
from controller.core.state import ControllerState
from controller.rpc import messages
from controller.rpc.writes import retry_key
from flexgrid.admission.table import Demand
from flexgrid.base import contract
from flexgrid.model.network import Network
from flexgrid.model.service import Request
from flexgrid.v1 import controller_pb2 as pb

BAD_ITEM_OUTCOMES = {
    Reason.UNKNOWN_SERVICE: pb.OUTCOME_UNKNOWN_SERVICE,
    Reason.BAD_REQUEST: pb.OUTCOME_BAD_ACTION,
    Reason.BAD_RATE: pb.OUTCOME_BAD_RATE,
    Reason.EQUAL_ENDS: pb.OUTCOME_EQUAL_ENDS,
    Reason.UNKNOWN_NODE: pb.OUTCOME_UNKNOWN_NODE,
    Reason.KEY_IN_USE: pb.OUTCOME_KEY_IN_USE,
}


_ITEMS_PREPARED = 128  # at once: working out the options of many unlisted rates takes long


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
    with contextlib.suppress(Paused):
        _apply_items(state, call, nodes, reply, now)
    if len(reply.outcomes) < len(call.actions):
        batch = UnfinishedBatch(call.owner, nodes, call.SerializeToString(), reply.SerializeToString(), retry)
        state.note_unfinished(name, batch)
        raise Paused(begun=True)
    state.note_unfinished(name, None)
    return reply.SerializeToString()


def _check_new(state: ControllerState, call: pb.BatchRequest) -> None:
    if state.table_waits and state.unfinished:
        raise Paused
    state.check_state_id(call.expected_state_id)
    if call.pairs:
        state.check_numbering(call.expected_state_id)
    _check_shape(call)


def _apply_items(
    state: ControllerState, call: pb.BatchRequest, nodes: Sequence[str], reply: pb.BatchResponse, now: float
) -> None:
    done = len(reply.outcomes)
    demands = _demands(state, call, nodes, call.actions[:done].count(pb.ACTION_SETUP))
    for action, key in zip(call.actions[done:], call.keys[done:], strict=True):
        try:
            if action in (pb.ACTION_TEARDOWN_KEY, pb.ACTION_TEARDOWN_ID):
                state.teardown(*((0, call.owner, key) if action == pb.ACTION_TEARDOWN_KEY else (key,)))
                outcome = pb.OUTCOME_TORN_DOWN
            elif isinstance(demand := next(demands) if action == pb.ACTION_SETUP else Reason.BAD_REQUEST, Reason):
                state.totals.rejected[demand] += 1
                outcome = BAD_ITEM_OUTCOMES[demand]
            elif isinstance(result := state.setup(Request(*demand, call.owner, key), now), RequestBlocked):
                outcome = messages.OUTCOMES[result.reason]
            else:
                outcome = pb.OUTCOME_ACCEPTED
                _add_accepted(state, reply, result, call.include_services)
        except Refusal as refusal:
            outcome = BAD_ITEM_OUTCOMES[refusal.reason]
        reply.outcomes.append(outcome)
        if state.must_pause():
            return


def _check_shape(call: pb.BatchRequest) -> None:
    if call.include_services:
        what, limit = "the size of a batch with include_services", contract.MAX_DETAILED_BATCH_ITEMS
    else:
        what, limit = "the batch's size", contract.MAX_BATCH_ITEMS
    require_at_most(what, len(call.actions), limit, "send smaller batches")
    setups = list(call.actions).count(pb.ACTION_SETUP)
    if len(call.keys) != len(call.actions) or not len(call.pairs) == len(call.rates_gbps) == setups:
        raise Refusal(
            Reason.BAD_REQUEST,
            f"the batch has {len(call.actions)} actions of which {setups} are setups, but {len(call.keys)} keys,"
            f" {len(call.pairs)} pairs and {len(call.rates_gbps)} rates;"
            " give a key for each action, and a pair and a rate for each setup",
        )
    requests.check_id("owner", call.owner)


def _demands(
    state: ControllerState, call: pb.BatchRequest, nodes: Sequence[str], first: int
) -> Iterator[Demand | Reason]:
    """What each setup from the `first` on asks for, or why it is bad."""
    for start in range(first, len(call.pairs), _ITEMS_PREPARED):
        piece = slice(start, start + _ITEMS_PREPARED)
        ends = (_ends(state.network, nodes, pair) for pair in call.pairs[piece])
        demands = [
            pair if isinstance(pair, Reason) else Reason.BAD_RATE if rate is None else (*pair, rate)
            for pair, rate in zip(ends, map(_mbps, call.rates_gbps[piece]), strict=True)
        ]
        state.served.prepare({demand for demand in demands if isinstance(demand, tuple)})
        yield from demands


def _ends(network: Network, nodes: Sequence[str], pair: int) -> tuple[str, str] | Reason:
    if pair >= len(nodes) ** 2:
        return Reason.UNKNOWN_NODE
    source, target = (nodes[number] for number in divmod(pair, len(nodes)))
    if source not in network.numbers or target not in network.numbers:
        return Reason.UNKNOWN_NODE
    return Reason.EQUAL_ENDS if source == target else (source, target)


def _mbps(gbps: float) -> int | None:
    try:
        return requests.rate_mbps(gbps)
    except Refusal:
        return None


def _add_accepted(state: ControllerState, reply: pb.BatchResponse, added: ServiceAdded, in_full: bool) -> None:
    if in_full and len(reply.services) == len(reply.ids):
        shown = [messages.service_message(state, added.service)]
        reply.services.extend(messages.as_many_as_fit(shown, reply.ByteSize()))
    reply.ids.append(added.service.id)
    reply.mean_squeezes.append(added.mean_squeeze)
    reply.overheads.append(added.overhead)
    reply.moves += len(added.moves)
    if added.service.off_table:
        reply.off_table_items.append(len(reply.outcomes))
