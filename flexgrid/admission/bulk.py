"""Admission for the simulator: many events in one compiled call."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from flexgrid.admission.compiled.arrays import CHUNK, CompiledTable, SpectrumState
from flexgrid.admission.compiled.events import play
from flexgrid.admission.compiled.options import BLOCKED
from flexgrid.admission.policies import events as any_policy
from flexgrid.admission.policies.arrays import CompiledPolicy, Holders, Scratch, compile_policy
from flexgrid.base.arrays import Bools, Ints
from flexgrid.tables.model import Table


class BulkAllocator:
    """A network that starts empty, and admits by its table's policy. A live service is known by a connection index."""

    def __init__(
        self, table: Table, compiled: CompiledTable, connection_count: int, policy: CompiledPolicy | None = None
    ) -> None:
        """`policy` stands in for the table's, for a search that has compiled it already."""
        self.compiled = compiled
        self.spectrum = SpectrumState.of(table.scenario)
        # For each connection: its option's place in the ranking, and the first slot of each of its segments.
        self.connection_place = np.full(connection_count, BLOCKED, dtype=np.int32)
        self.connection_starts = np.zeros((connection_count, compiled.options["segments"].max(initial=1)), np.int32)
        self.used_slots = 0  # over all fibres
        self.moves = 0  # of live flows, by retuning
        self._policy = policy or (None if table.policy.is_first_fit else compile_policy(table))
        self._scratch, self._holders = Scratch.of(self.spectrum), None
        if self._policy and self._policy.most_moves:
            starts = self.connection_starts.reshape(-1)
            self._holders = Holders.of(self.spectrum, np.zeros(len(starts), CHUNK), compiled.chunks, starts)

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
        state: tuple[Any, ...] = (
            classes,
            connections,
            self.connection_place,
            self.connection_starts,
            accepted,
            blocked,
            marks,
        )
        state += (self.used_slots,)
        if self._policy is None:
            self.used_slots, seen_slots = play(self.spectrum, self.compiled, *state)
        else:
            policy = (self.spectrum, self.compiled, self._policy, self._holders, self._scratch)
            self.used_slots, seen_slots, moves = any_policy.play(*policy, *state)
            self.moves += moves
        return seen_slots
