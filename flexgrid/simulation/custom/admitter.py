"""Playing traffic through a user's policy."""

import re
from typing import Any, NoReturn

import numpy as np
from numba.core.errors import TypingError
from numba.extending import is_jitted
from numpy.typing import NDArray

from flexgrid.admission.compiled.arrays import CompiledTable
from flexgrid.admission.compiled.events import DEPARTURE
from flexgrid.admission.compiled.options import BLOCKED
from flexgrid.base.arrays import Bools
from flexgrid.base.errors import InputError
from flexgrid.simulation.custom.choices import REMEDY, request_text, require_free, require_policy, unpacked
from flexgrid.simulation.custom.compiled_loop import loop_for
from flexgrid.simulation.custom.steps import Occupancy, release, take
from flexgrid.simulation.custom.view import Columns, OwnPolicy, Spectrum, Views, read_only
from flexgrid.simulation.traffic import Events
from flexgrid.tables.model import Table

_TERMINAL_STYLE = re.compile(r"\x1b\[\d+m")


class PolicyAdmitter:
    """The `Admitter` of a policy in Python, or of one that is compiled with numba."""

    def __init__(self, table: Table, compiled: CompiledTable, connection_count: int, policy: OwnPolicy) -> None:
        require_policy(policy)
        self._policy, self._network, self._columns = policy, table.scenario.network, Columns.of(table, compiled)
        self._state, self._views = Occupancy.empty(table.scenario, compiled, connection_count), Views(self._columns)
        self._spectrum = Spectrum(read_only(self._state.free))
        self._used_slots = 0

    def in_use(self) -> Bools:
        return ~self._state.free

    def play(self, events: Events) -> tuple[NDArray[np.int32], int]:
        chosen = np.full(len(events.classes), BLOCKED, dtype=np.int32)
        return chosen, (self._play_compiled if is_jitted(self._policy) else self._play_in_python)(events, chosen)

    def _play_in_python(self, events: Events, chosen: NDArray[np.int32]) -> int:
        state, table, seen_slots = self._state, self._columns.compiled, 0
        for event, (demand_class, connection) in enumerate(zip(*(each.tolist() for each in events), strict=True)):
            if demand_class == DEPARTURE:
                self._used_slots -= release(state, table, connection)
                continue
            seen_slots += self._used_slots
            request, options = self._views.of_class(demand_class)
            if (choice := self._policy(request, options, self._spectrum)) is not None:
                option, starts = unpacked(choice, self._network, request, options)
                require_free(self._network, request, option, starts, state.free)
                state.starts[connection, : len(starts)], chosen[event] = starts, option.number
                self._used_slots += take(state, table, connection, option.number)
        return seen_slots

    def _play_compiled(self, events: Events, chosen: NDArray[np.int32]) -> int:
        arguments: Any = (self._state, self._columns, self._spectrum.free, *events, chosen, self._used_slots)
        try:
            played, self._used_slots, seen_slots = loop_for(self._policy)(*arguments)
        except TypingError as error:
            cause = _TERMINAL_STYLE.sub("", str(error))
            raise InputError(f"numba cannot compile the policy; try it in plain Python first. {cause:.1500}") from error
        if played < len(chosen):
            self._refuse(events.classes.item(played), events.connections.item(played), chosen.item(played))
        return seen_slots

    def _refuse(self, demand_class: int, connection: int, number: int) -> NoReturn:
        request, options = self._views.of_class(demand_class)
        for option in options:
            if option.number == number:
                starts = self._state.starts[connection, : len(option.segments)].tolist()
                require_free(self._network, request, option, starts, self._state.free)
        raise InputError(
            f"for {request_text(self._network, request)}, the policy's option and slots do not match; {REMEDY}"
        )
