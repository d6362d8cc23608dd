"""Sending traffic to a controller: as fast as it answers, or against the clock in an open loop."""

import asyncio
import contextlib
import functools
import math
import shlex
import time
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from flexgrid.base import contract, limits
from flexgrid.base.arrays import Floats, Ints
from flexgrid.base.errors import InputError, OpdppError, counted, notify, require_range
from flexgrid.base.progress import Progress, no_progress
from flexgrid.client.client import Client
from flexgrid.client.connection import new_request_id
from flexgrid.client.failures import ControllerError, RequestError, UnreachableError
from flexgrid.v1 import controller_pb2 as pb
from traffic_generator.numbering import Numbering
from traffic_generator.pipeline import Pipeline, cancellations
from traffic_generator.recording import Recording
from traffic_generator.tally import BLOCKED, OUTCOME_NAMES, Answers, CutTally, Latencies, ReplayTally
from traffic_generator.traffic.events import Action, Events, EventStream

# Enough to keep the controller busy. Events that fall due meanwhile gather into the next batch, and their wait counts.
_BATCHES_AHEAD = 4
_STALE_NUMBER_REASONS = ("NETWORK_CHANGED", "UNKNOWN_LINK", "UNKNOWN_NODE")


def new_owner() -> str:
    return f"replay-{new_request_id()[:12]}"


@dataclass(frozen=True, kw_only=True)
class ReplaySettings:
    owner: str
    speed: float  # units of the traffic's time in a second; infinite for virtual time
    batch: int  # events
    settle: int  # requests after a change of table that no table's figures include
    keep: bool  # leave the services in place at the end
    lease_seconds: float = contract.DEFAULT_LEASE_SECONDS

    def __post_init__(self) -> None:
        if not 0 < len(self.owner.encode(errors="replace")) <= contract.MAX_ID_BYTES or not self.owner.isprintable():
            raise InputError(f"the owner must be 1 to {contract.MAX_ID_BYTES} bytes of printable text; choose another")
        require_range("the batch size", self.batch, 1, contract.MAX_BATCH_ITEMS)
        require_range("the number of requests to settle", self.settle, 0, limits.MAX_REQUESTS)


class Replay:
    """One run: `check_controller`, then `play`. However that ends, `results` holds what was answered."""

    def __init__(
        self,
        client: Client,
        numbering: Numbering,
        traffic: EventStream,
        settings: ReplaySettings,
        recording: Recording | None = None,
        progress: Progress = no_progress,
    ) -> None:
        self._client = client
        self._layout = numbering.layout  # the traffic, the cuts and the recording keep these numbers throughout
        self._numbering = numbering
        self._traffic = traffic
        self._settings = settings
        self._recording, self._progress = recording, progress
        self._pipeline = Pipeline(client, self._learn_numbers)
        # Under `keep` the cuts have an owner of their own, so that a lapse leaves the services.
        self._lease = client.lease(new_owner() if settings.keep else settings.owner, settings.lease_seconds)
        self._total, self._latencies, self._cuts = ReplayTally(traffic.requests), Latencies(), CutTally()
        self._tables: dict[str, ReplayTally] = {}
        self._classes = {name: ReplayTally(traffic.requests) for name in self._layout.classes}
        self._table_id = ""
        self._answered = 0  # setups, with the warm-up
        self._settled_at = 0  # the first setup that counts for the present table
        self._own_cuts: set[int] = set()  # links that this run has cut and not yet repaired
        self._other_cuts: set[int] = set()  # links that someone else had out of use under counted requests
        self._moves = 0  # flows retuned after the warm-up
        self._holds_services = False  # whether it may have services that it has yet to release
        self._link_change: tuple[Events, str] | None = None  # sent, with this request id, and not yet answered
        self._started = self._last_answer = 0.0
        self._first_time: float | None = None

    async def play(self) -> None:
        """Cancel it once to stop and clean up, and again to abandon the cleaning."""
        await self._take_lease()
        self._holds_services = True
        async with self._pipeline:
            try:
                for events in self._traffic.pieces:
                    await self._play_piece(events)
                await self._pipeline.wait_until(0)
                await self._clean_up()
            except UnreachableError:
                raise
            except BaseException:
                if cancellations() < 2:
                    with contextlib.suppress(OpdppError, OSError):  # the first failure is the one to report
                        await self._stop()
                raise
            finally:
                self._lease.stop_renewing()
        self._lease.check()

    async def _take_lease(self) -> None:
        try:
            if self._settings.keep:
                await self._client.set_lease(self._settings.owner, 0)  # a run that was killed may have left one
            await self._lease.take()
        except ControllerError as error:
            if error.reason != "UNIMPLEMENTED":
                raise
            notify("this controller has no leases, so a replay that is killed leaves its services and cuts")

    def results(self) -> dict[str, Any]:
        seconds = max(self._last_answer - self._started, 0.0)
        return {
            **asdict(self._total.figures()),
            "requests_per_second": self._answered / seconds if seconds else 0.0,
            "seconds": seconds,
            "warmup": self._traffic.warmup,
            "complete": self._total.requests == self._traffic.requests,
            "owner": self._settings.owner,
            "transport_errors": self._client.transport_errors,
            "latency_ms": self._latencies.milliseconds(),
            "tables": [{"table_id": id, **asdict(tally.figures())} for id, tally in self._tables.items()],
            "cuts": asdict(self._cuts.figures()),
            "other_cuts": [self._layout.links[link] for link in sorted(self._other_cuts)],
            "moves": self._moves,
            "by_class": {name: asdict(tally.figures()) for name, tally in self._classes.items()} or None,
        }

    def leftovers(self) -> list[str]:
        """The commands that would do the cleaning that `play` could not."""
        target = ["--target", self._client.target]
        commands = [
            ["link", "repair", *self._layout.links[link], "--link", str(self._numbering.links[link])]
            for link in self._own_cuts
        ]
        if self._holds_services and not self._settings.keep:
            commands.append(["release", self._settings.owner])
        return [shlex.join(["opdpp", *command, *target]) for command in commands]

    async def check_controller(self) -> None:
        owner = self._settings.owner
        status = await self._client.status()
        if status.active_services and await self._client.services(owner=owner):
            raise InputError(f"the owner {owner!r} has services already; `opdpp release` them, or choose another")
        if status.active_services or status.failed_links:
            notify(
                f"the controller starts with {counted(status.active_services, 'other service')} and"
                f" {counted(len(status.failed_links), 'failed link')}, so blocking will differ from that of `simulate`"
            )

    async def _play_piece(self, events: Events) -> None:
        if self._first_time is None:
            self._first_time, self._started = float(events["time"][0]), time.monotonic()
        due = self._started + (events["time"] - self._first_time) / self._settings.speed
        start = 0
        for place in np.flatnonzero(events["action"] >= Action.FAIL).tolist():
            await self._send(events[start:place], due[start:place])
            await _sleep_until(due[place])
            await self._pipeline.wait_until(0)
            self._link_change = events[place : place + 1], new_request_id()
            await self._change_link()
            start = place + 1
        await self._send(events[start:], due[start:])

    async def _send(self, events: Events, due: Floats) -> None:
        paced = math.isfinite(self._settings.speed)
        while len(events):
            await _sleep_until(due[0])
            await self._pipeline.wait_until(_BATCHES_AHEAD - 1)
            self._lease.check()
            now = time.monotonic()
            count = min(max(int(due.searchsorted(now, side="right")), 1), self._settings.batch)
            count = self._until_warm(events[:count])
            since = due[:count] if paced else np.full(count, now)
            build = functools.partial(self._batch, events[:count])
            self._pipeline.send(build, functools.partial(self._count, events[:count], since))
            events, due = events[count:], due[count:]

    def _until_warm(self, events: Events) -> int:
        """A batch ends with the warm-up, since the controller counts moves for a batch as a whole."""
        first_counted = (events["subject"] == self._traffic.warmup) & (events["action"] == Action.SETUP.value)
        return int(first_counted.argmax()) or len(events)

    def _batch(self, events: Events) -> pb.BatchRequest:
        is_setup = events["action"] == Action.SETUP.value
        setups = np.flatnonzero(is_setup)
        pairs = self._numbering.pairs(events["source"][setups], events["target"][setups])
        return pb.BatchRequest(
            request_id=new_request_id(),
            owner=self._settings.owner,
            expected_state_id=self._numbering.network.state_id,
            actions=np.where(is_setup, pb.ACTION_SETUP, pb.ACTION_TEARDOWN_KEY).tolist(),
            keys=(events["subject"] + 1).tolist(),
            pairs=pairs.tolist(),
            rates_gbps=events["gbps"][setups].tolist(),
            class_names=self._layout.classes,
            classes=events["class_number"][setups].tolist() if self._layout.classes else None,
        )

    def _count(self, events: Events, since: Floats, answer: pb.BatchResponse) -> None:
        self._last_answer = time.monotonic()
        setups = np.flatnonzero(events["action"] == Action.SETUP.value)
        other_cuts = set(answer.closed_links) - {self._numbering.links[link] for link in self._own_cuts}
        answers = _answers_of(answer, setups, events["gbps"], bool(other_cuts))
        if self._recording:
            self._recording.add(events, answer.outcomes, answer.table_id)
        first, self._answered = self._answered, self._answered + len(answers.outcomes)
        if self._table_id not in ("", answer.table_id):
            self._settled_at = first + self._settings.settle
        self._table_id = answer.table_id
        warmup = self._traffic.warmup
        if self._answered > max(first, warmup):
            self._total.add(answers.without_first(warmup - first))
            for number, tally in enumerate(self._classes.values()):
                is_own = events["class_number"][setups[max(warmup - first, 0) :]] == number
                tally.add(answers.without_first(warmup - first).only(is_own))
            self._moves += answer.moves
            if other_cuts:
                self._other_cuts.update(link for link, number in self._numbering.links.items() if number in other_cuts)
            self._latencies.add(self._last_answer - since[setups[max(warmup - first, 0) :]])
            if self._table_id not in self._tables:
                self._tables[self._table_id] = ReplayTally(self._traffic.requests)
            self._tables[self._table_id].add(answers.without_first(max(warmup, self._settled_at) - first))
        self._progress("Replaying", self._answered, warmup + self._traffic.requests)

    async def _learn_numbers(self) -> bool:
        """Follow a reload that gave nodes or links other numbers. Returns whether there was one."""
        network = await self._client.describe()
        known_id = self._numbering.network.state_id
        is_same_state = network.state_id.partition(".")[0] == known_id.partition(".")[0]
        if network.state_id == known_id or not is_same_state:  # a lost state must still be refused
            return False
        self._numbering = self._numbering.following(network)
        self._own_cuts &= self._numbering.links.keys()
        notify("the controller's network has changed; the replay goes on, among the nodes and links that it began with")
        return True

    async def _change_link(self) -> None:
        while self._link_change is not None:
            events, request_id = self._link_change
            try:
                await self._send_link_change(events, request_id)
            except ControllerError as error:
                if error.reason not in _STALE_NUMBER_REASONS or not await self._learn_numbers():
                    raise
            else:
                self._link_change = None
                if self._recording:
                    self._recording.add(events)

    async def _send_link_change(self, events: Events, request_id: str) -> None:
        link = int(events["subject"][0])
        if link not in self._numbering.links:  # a reload has removed it
            return
        ends = self._layout.links[link]
        keywords: dict[str, Any] = {
            "link": self._numbering.links[link],
            "owner": self._lease.owner,
            "request_id": request_id,
            "state_id": self._numbering.network.state_id,
        }
        if events["action"][0] == Action.FAIL:
            cut = await self._client.fail_link(*ends, **keywords)
            if cut.changed:
                self._own_cuts.add(link)
                self._cuts.add(cut)
        elif link in self._own_cuts:  # never repair what someone else has cut
            await self._client.repair_link(*ends, **keywords)
            self._own_cuts.remove(link)

    async def _stop(self) -> None:
        """Collect the answers that are on their way, so that no service is set up after the release."""
        try:
            await self._pipeline.wait_until(0)
        except UnreachableError:
            raise
        except (OpdppError, OSError):
            pass  # the stream has ended, and the controller is still there
        await self._clean_up()

    async def _clean_up(self) -> None:
        with contextlib.suppress(RequestError):  # a refused change has left nothing to undo
            await self._change_link()
        if self._lease.is_taken:
            await self._lease.end()
        elif self._holds_services:
            for link in sorted(self._own_cuts):
                await self._client.repair_link(*self._layout.links[link], link=self._numbering.links[link])
            if not self._settings.keep:
                await self._client.release(self._settings.owner)
        self._own_cuts.clear()
        self._holds_services = False


def _answers_of(answer: pb.BatchResponse, setups: Ints, gbps: Floats, under_other_cuts: bool) -> Answers:
    outcomes = np.array(answer.outcomes, dtype=np.int64)[setups]
    accepted = outcomes == pb.OUTCOME_ACCEPTED
    if unexpected := set(outcomes[~accepted].tolist()).difference(BLOCKED):
        name = OUTCOME_NAMES.get(min(unexpected), "an unknown outcome")
        if pb.OUTCOME_UNKNOWN_CLASS in unexpected:
            raise ControllerError("a reload removed a class for which the traffic has requests; start a new replay")
        raise ControllerError(f"a setup was answered with {name}; check that no other client has the same --owner")
    squeeze, overhead = np.zeros((2, len(outcomes)))
    squeeze[accepted], overhead[accepted] = np.array(answer.mean_squeezes), np.array(answer.overheads)
    off_table = np.zeros(len(gbps), dtype=bool)
    off_table[np.array(answer.off_table_items, dtype=np.intp)] = True
    return Answers(outcomes, gbps[setups], squeeze, overhead, off_table[setups], np.full(len(setups), under_other_cuts))


async def _sleep_until(moment: float) -> None:
    await asyncio.sleep(max(moment - time.monotonic(), 0))
