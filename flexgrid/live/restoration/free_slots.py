"""A copy of the free slots for a search to read, as one whole number for each fibre: slot i is bit i."""

from collections.abc import Collection

import numpy as np

from flexgrid.base.arrays import Bools
from flexgrid.model.network import LinkId
from flexgrid.model.scenario import Scenario
from flexgrid.model.service import Flow, Lightpath
from flexgrid.physics.band import reserved_slots


class FreeSlots:
    """A closed link has no free slot. For a two-way service a slot is free only if it is free both ways.

    Args:
        in_use: (fibres, slots), as `LiveServices.in_use` gives it.
    """

    def __init__(self, scenario: Scenario, in_use: Bools, closed: Collection[LinkId], two_way: bool) -> None:
        self._fibre_numbers = scenario.network.fibre_numbers
        free = ~(in_use | reserved_slots(scenario))
        if two_way:
            free = np.repeat(free[::2] & free[1::2], 2, axis=0)
        free[[self._fibre_numbers[fibre] for link in closed for fibre in link.fibres]] = False
        rows = np.packbits(free, axis=1, bitorder="little")
        packed, size = rows.tobytes(), rows.shape[1]
        self._starts = {1: [int.from_bytes(packed[at : at + size], "little") for at in range(0, len(packed), size)]}

    def starts(self, width: int) -> list[int]:
        """For each fibre, the slots that start a free run of this width."""
        if width not in self._starts:
            half = (width + 1) // 2
            self._starts[width] = [starts & starts >> width - half for starts in self.starts(half)]
        return self._starts[width]

    def starts_along(self, lightpath: Lightpath) -> int:
        """The first slots at which a lightpath fits."""
        by_fibre = self.starts(lightpath.slots)
        common = -1
        for fibre in lightpath.fibres:
            common &= by_fibre[self._fibre_numbers[fibre]]
        return common

    def fits(self, flow: Flow) -> bool:
        return all(map(self.starts_along, flow.lightpaths))

    def first_fit(self, flow: Flow) -> Flow:
        """A flow that fits, with each lightpath on its lowest free slots."""
        return flow.at_slots((starts & -starts).bit_length() - 1 for starts in map(self.starts_along, flow.lightpaths))

    def last_fit(self, flow: Flow) -> Flow:
        """A flow that fits, with each lightpath on its highest free slots."""
        return flow.at_slots(starts.bit_length() - 1 for starts in map(self.starts_along, flow.lightpaths))
