"""The fast path: steady traffic at a table's own rates, under its own policy, with no cut and no record of services.

It decides exactly as `flexgrid.live` does, and is what the optimizer runs for millions of requests a second.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from flexgrid.admission.compiled.arrays import CHUNK, CompiledTable, SpectrumState
from flexgrid.admission.compiled.look_ahead import look_ahead, look_ahead_until
from flexgrid.admission.compiled.options import BLOCKED, toggle_option
from flexgrid.admission.compiled.slots import signed, unsigned
from flexgrid.admission.policies.arrays import CompiledPolicy, Holders, Scratch, compile_policy
from flexgrid.admission.policies.choice import choose_option
from flexgrid.admission.policies.retuning import ALL_TRIALS, make_room, move, note_holder
from flexgrid.base.arrays import Bools, Ints
from flexgrid.base.jit import jit
from flexgrid.tables.model import Table

DEPARTURE = -1


class BulkAllocator:
    """A network that starts empty, and admits by its table's policy. A live service is known by a connection index."""

    def __init__(
        self, table: Table, compiled: CompiledTable, connection_count: int, policy: CompiledPolicy | None = None
    ) -> None:
        """`policy` stands in for the table's, for a search that has compiled it already."""
        self.compiled = compiled
        self.spectrum = SpectrumState.of(table.scenario, table.band_order)
        # For each connection: its option's place in the ranking, and the first slot of each of its segments.
        self.connection_place = np.full(connection_count, BLOCKED, dtype=np.int32)
        self.connection_starts = np.zeros((connection_count, compiled.options["segments"].max(initial=1)), np.int32)
        self.used_slots = 0  # over all fibres
        self.moves = 0  # of live flows, by retuning
        self._policy = policy or (None if table.policy.is_first_fit else compile_policy(table))
        self._scratch = Scratch.of(self.spectrum) if self._policy else None
        self._holders = None
        if self._policy and self._policy.most_moves:
            starts = self.connection_starts.reshape(-1)
            self._holders = Holders.of(self.spectrum, np.zeros(len(starts), CHUNK), compiled.chunks, starts)

    @property
    def kernel_arguments(self) -> tuple[Any, ...]:
        """The first arguments of `play_events`."""
        rules = (self.spectrum, self.compiled, self._policy, self._holders, self._scratch)
        return *rules, self.connection_place, self.connection_starts

    def play(
        self, classes: NDArray[np.int32], connections: NDArray[np.uint32], accepted: Ints, blocked: Ints, marks: Bools
    ) -> int:
        """Admit and release.

        Args:
            classes: (events,) each arrival's demand class, or DEPARTURE.
            connections: (events,) the connection index that arrives or departs.
            accepted: counts accepted requests by place in `compiled.ranking`.
            blocked: counts blocked requests by demand class.
            marks: (events,) is set where a request is blocked.

        Returns:
            The sum of the slots in use that each arrival saw.
        """
        arguments: tuple[Any, ...] = (
            *self.kernel_arguments,
            self.used_slots,
            classes,
            connections,
            accepted,
            blocked,
            marks,
        )
        self.used_slots, seen_slots, moves = play_events(*arguments)
        self.moves += moves
        return seen_slots


@jit()
def play_events(
    spectrum: SpectrumState,
    table: CompiledTable,
    policy: Any,
    holders: Holders | None,
    scratch: Any,
    connection_place: NDArray[np.int32],
    connection_starts: NDArray[np.int32],
    used_slots: int,
    classes: NDArray[np.int32],
    connections: NDArray[np.uint32],
    accepted: Ints,
    blocked: Ints,
    marks: Bools,
) -> tuple[int, int, int]:
    """Returns the slots in use afterwards, the sum of those that each arrival saw, and the number of moves.

    With None for `policy` or `holders`, their code is not even compiled. `holders.starts` is `connection_starts`, flat.
    """
    seen_slots = all_moves = 0
    until = look_ahead_until(classes, blocked)
    for event in range(len(classes)):
        if event < until:
            look_ahead(table, accepted, classes, event)
        demand_class = signed(classes[unsigned(event)])
        connection = connections[unsigned(event)]
        starts = connection_starts[connection]
        if demand_class == DEPARTURE:
            if connection_place[connection] != BLOCKED:
                option = table.ranking[unsigned(connection_place[connection])]
                used_slots -= option.slots
                toggle_option(spectrum, table, option, starts)
            continue
        seen_slots += used_slots
        place = choose_option(spectrum, table, policy, scratch, demand_class, starts)
        if holders is not None and place == BLOCKED:
            place, moves = make_room(
                spectrum, table, policy, holders, scratch, demand_class, starts, signed(0), signed(ALL_TRIALS)
            )
            all_moves += moves
            for row, _, start in scratch.moves[:moves]:
                move(spectrum, holders, scratch, signed(row), signed(start))
        connection_place[connection] = place
        if place == BLOCKED:
            blocked[unsigned(demand_class)] += 1
            marks[unsigned(event)] = True
            continue
        option = table.ranking[unsigned(place)]
        used_slots += option.slots
        accepted[unsigned(place)] += 1
        toggle_option(spectrum, table, option, starts)
        if holders is not None:
            for number in range(option.segments):
                row = signed(connection) * len(starts) + number
                holders.segments[row] = table.segments[unsigned(option.first_segment + number)]
                note_holder(spectrum, holders, scratch, row, row)
    return used_slots, seen_slots, all_moves
