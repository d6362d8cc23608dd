"""The spectrum of a live network: who holds which slots, and where a request would go."""

from collections.abc import Callable, Sequence
from enum import StrEnum
from typing import Any, cast

import numba
import numpy as np
from msgspec import Struct
from msgspec.structs import replace
from numpy.typing import NDArray

from flexgrid.admission.compiled.arrays import SpectrumState, footprint_of
from flexgrid.admission.compiled.options import BLOCKED, choose
from flexgrid.admission.compiled.slots import toggle_footprint
from flexgrid.admission.movable import MovableFlows
from flexgrid.admission.policies import events as any_policy
from flexgrid.admission.policies.arrays import CompiledPolicy, Scratch
from flexgrid.admission.policies.retuning import UNDECIDED, make_room
from flexgrid.admission.table import AdmissionTable, Option, OptionList
from flexgrid.base import limits
from flexgrid.base.arrays import Bools
from flexgrid.model.network import Fibre, LinkId
from flexgrid.model.service import Flow, Segment, Service, held_fibres


class Blocked(StrEnum):
    """Why a request was not admitted."""

    NO_SPECTRUM = "no_spectrum"
    NO_DISJOINT_ROUTES = "no_disjoint_routes"
    OUT_OF_REACH = "out_of_reach"  # the pair has groups, but no option for this rate
    LINK_FAILED = "link_failed"  # every option crosses a failed link


class Move(Struct, frozen=True, gc=False):
    """A live flow that retunes to other slots of its own route."""

    service_id: int
    flow: int  # its place among the service's flows
    after: Flow


class Placement(Struct, gc=False):
    """An option and its slots. It holds only until the spectrum changes."""

    option: Option
    flows: tuple[Flow, ...]
    starts: NDArray[np.int32]  # the first slot of each segment
    moves: tuple[Move, ...] = ()  # what must move first, one at a time and in this order


class Undecided(Struct, gc=False):
    """The search for moves has done a step, and goes on at this trial."""

    next_trial: int


_NO_MOVES: tuple[Move, ...] = ()
_SLOTS_TRIED_IN_STEP = 2**12


class Allocator:
    """It serves the table that it was made with, and any other for the same network and spectrum."""

    def __init__(self, table: AdmissionTable) -> None:
        self._network, self._slots = table.scenario.network, table.scenario.spectrum.slots
        self._spectrum = SpectrumState.of(table.scenario)
        self._usable = self._spectrum.free.copy()  # all but the reserved slots
        self._held: dict[int, tuple[Service, NDArray[Any], NDArray[np.int32]]] = {}  # by id, with footprint and starts
        self._movable: MovableFlows | None = None  # made when retuning first needs it
        self._scratch = Scratch.of(self._spectrum)
        self._starts = np.zeros(limits.MAX_PATHS * len(self._network.nodes), dtype=np.int32)
        # The kernel sees nothing free on a failed fibre, whose own row waits here.
        self._failed_rows: dict[int, NDArray[np.uint64]] = {}
        self.failed_links: frozenset[LinkId] = frozenset()
        self._choose = _bound(choose, self._spectrum, table.options.compiled, 0, self._starts)
        self._toggle = _bound(toggle_footprint, self._spectrum, footprint_of([[0]], [1], self._slots), self._starts)
        self._choose_by_policy: Callable[..., int] | None = None
        if table.options.policy:  # load the policy's machine code now, which may mean compiling it
            self.find(OptionList(table.options, 0, 0, False, False, False))

    def find(self, listed: OptionList) -> Placement | Blocked:
        """Where the policy of the list's table puts a request. Nothing is taken or moved yet."""
        found = self.find_in_steps(listed, 0)
        while isinstance(found, Undecided):
            found = self.find_in_steps(listed, found.next_trial)
        return found

    def find_in_steps(self, listed: OptionList, trial: int) -> Placement | Blocked | Undecided:
        """One step of `find`. The first step is at trial 0."""
        options, moves = listed.options, _NO_MOVES
        if options.policy is None:
            number = self._choose(self._spectrum, options.compiled, listed.demand_class, self._starts)
        else:
            found = self._find_by_policy(listed, options.policy, trial)
            if isinstance(found, Undecided):
                return found
            number, moves = found
        if number == BLOCKED:
            return self._why_blocked(listed)
        option = options[number]
        starts = self._starts[: option.segments].copy()
        return Placement(option, _placed(option.flows, starts.tolist()), starts, moves)

    def _find_by_policy(
        self, listed: OptionList, policy: CompiledPolicy, trial: int
    ) -> tuple[int, tuple[Move, ...]] | Undecided:
        table, request = listed.options.compiled, (self._scratch, listed.demand_class, self._starts)
        if self._choose_by_policy is None:
            self._choose_by_policy = _bound(any_policy.choose, self._spectrum, table, policy, *request)
        number = self._choose_by_policy(self._spectrum, table, policy, *request)
        if number != BLOCKED or not policy.most_moves:
            return number, _NO_MOVES
        if self._movable is None:
            self._movable = MovableFlows(self._spectrum, self._scratch, self.failed_links)
            for held in self._held.values():
                self._movable.add(*held)
        effort = _SLOTS_TRIED_IN_STEP // self._slots
        place, count = make_room(self._spectrum, table, policy, self._movable.holders, *request, trial, effort)
        if place == UNDECIDED:
            return Undecided(count)
        if place == BLOCKED:
            return BLOCKED, _NO_MOVES
        return table.ranking["number"].item(place), _moves(self._movable, self._scratch.moves[:count].tolist())

    def _why_blocked(self, listed: OptionList) -> Blocked:
        numbers = listed.options.numbers(listed.demand_class)
        if not numbers:
            return Blocked.OUT_OF_REACH if listed.has_groups else Blocked.NO_DISJOINT_ROUTES
        failed = self.failed_links
        if failed and all(any(flow.crosses(failed) for flow in listed.options[number].flows) for number in numbers):
            return Blocked.LINK_FAILED
        return Blocked.NO_SPECTRUM

    def reserve(self, service: Service, placement: Placement | None = None) -> None:
        """Take a service's slots, which must be free. The placement that its flows came from saves time."""
        held = (placement.option.footprint, placement.starts) if placement else self._footprint(service)
        self._held[service.id] = (service, *held)
        self._toggle(self._spectrum, *held)
        if self._movable:
            self._movable.add(service, *held)
        if self._failed_rows:
            self._close_failed_fibres()

    def release(self, service_id: int) -> None:
        """Give back the slots of a reserved service. To change a service's flows, release it and reserve it again."""
        _, footprint, starts = self._held.pop(service_id)
        self._toggle(self._spectrum, footprint, starts)
        if self._movable:
            self._movable.remove(service_id)
        if self._failed_rows:
            self._close_failed_fibres()

    def _footprint(self, service: Service) -> tuple[NDArray[Any], NDArray[np.int32]]:
        segments = [segment for flow in service.flows for segment in flow.segments]
        paths = [self._numbers(held_fibres(segment.fibres, service.two_way)) for segment in segments]
        footprint = footprint_of(paths, [segment.slots for segment in segments], self._slots)
        return footprint, np.array([segment.first_slot for segment in segments], dtype=np.int32)

    def _numbers(self, fibres: Sequence[Fibre]) -> list[int]:
        return [self._network.fibre_numbers[fibre] for fibre in fibres]

    def fail_link(self, link: LinkId) -> None:
        """Services keep their slots on it, and no search finds any there."""
        if link not in self.failed_links:
            self.failed_links, self._movable = self.failed_links | {link}, None
            self._failed_rows |= {row: np.zeros_like(self._spectrum.free[row]) for row in self._numbers(link.fibres)}
            self._close_failed_fibres()

    def repair_link(self, link: LinkId) -> None:
        if link in self.failed_links:
            self.failed_links, self._movable = self.failed_links - {link}, None
            for row in self._numbers(link.fibres):
                self._spectrum.free[row] = self._failed_rows.pop(row)

    def _close_failed_fibres(self) -> None:
        """Move what was toggled on a failed fibre to its own row."""
        for row, own in self._failed_rows.items():
            own ^= self._spectrum.free[row]
            self._spectrum.free[row] = 0

    def in_use(self) -> Bools:
        """(fibres, slots): whether each slot is held by a service, on failed fibres too."""
        free = self._spectrum.free.copy()
        for row, own in self._failed_rows.items():
            free[row] = own
        return self._spectrum._replace(free=self._usable & ~free).free_slots()


def _placed(flows: tuple[Flow, ...], starts: list[int]) -> tuple[Flow, ...]:
    """Plain loops, since each request comes through here."""
    placed, following = [], iter(starts)
    for flow in flows:
        segments: tuple[Segment, ...] = ()
        for each in flow.segments:
            segments += (Segment(each.fibres, each.mode, next(following), each.slots, each.carriers, each.guard_slots),)
        placed.append(Flow(flow.mbps, segments))
    return tuple(placed)


def _moves(movable: MovableFlows, found: list[list[int]]) -> tuple[Move, ...]:
    """The search's rows of (row, first slot before, first slot after). One flow may be in several."""
    moves: list[Move] = []
    flows: dict[tuple[int, int], Flow] = {}
    for row, _, start in found:
        service, number, moved = movable.at_row[row]
        flow = flows.get((service.id, number), service.flows[number])
        segments = (replace(each, first_slot=start) if at == moved else each for at, each in enumerate(flow.segments))
        after = flows[service.id, number] = Flow(flow.mbps, tuple(segments))
        moves.append(Move(service.id, number, after))
    return tuple(moves)


def _bound(function: Callable[..., Any], *examples: object) -> Callable[..., Any]:
    """The machine code for arguments like these. Working out their types at each call would outlast the call."""
    code: Callable[..., Any] = cast(Any, function).compile(tuple(map(numba.typeof, examples)))
    return code
