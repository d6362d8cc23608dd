"""What is left for new services, and the order in which a plan fills the spectrum."""

from collections.abc import Iterable

import numpy as np

from flexgrid.base.arrays import Floats, Ints
from flexgrid.model.scenario import Scenario
from flexgrid.model.service import Service, distinct_lightpaths, transceivers_of
from flexgrid.physics.band import reserved_slots, slots_by_band_set

_NO_POOL = 2**40


class Room:
    """A *position* counts slots from the first that a plan fills: band by band as they are listed, and upwards.

    The slots that a plan *needs* are those up to its highest position.
    """

    def __init__(self, scenario: Scenario, existing: Iterable[Service]) -> None:
        services = list(existing)
        network = scenario.network
        spectrum = scenario.spectrum
        self.held = np.zeros((len(network.fibres), spectrum.slots), dtype=bool)  # by fibre and slot
        for fibre, lightpath in (each for service in services for each in service.holdings()):
            self.held[network.fibre_numbers[fibre], lightpath.first_slot :][: lightpath.slots] = True
        runs = spectrum.band_slots or [range(spectrum.slots)]
        self.slots: Ints = np.concatenate(runs)  # at each position
        self.run_ends: Ints = np.repeat(np.cumsum([*map(len, runs)]), [*map(len, runs)])  # of each position's band
        self.unusable = np.ascontiguousarray((self.held | reserved_slots(scenario))[:, self.slots])  # by position
        self.in_bands = np.ascontiguousarray(slots_by_band_set(spectrum)[:, self.slots])
        self.floor = int(np.flatnonzero(self.held[:, self.slots].any(axis=0)).max(initial=-1)) + 1
        in_use = transceivers_of(distinct_lightpaths(services))
        pools = scenario.transceivers_per_node or [None] * len(network.nodes)
        spare = (
            _NO_POOL if pool is None else max(pool - in_use[name], 0)
            for name, pool in zip(network.names, pools, strict=True)
        )
        self.spare_transceivers: Ints = np.fromiter(spare, np.int64)

    def unusable_below(self, position: int) -> Floats:
        """By fibre: how many slots below a position are held or reserved."""
        count: Floats = self.unusable[:, :position].sum(axis=1, dtype=float)
        return count
