"""What every physics answers: the most that each mode carries on a path, and which mode a flow then takes.

A *path* is a chain of fibres from one transceiver to the next. Paths come as a ragged array, `start` and `fibres`.
"""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from flexgrid.base.arrays import Floats, Ints, rows_of
from flexgrid.model.scenario import Scenario

NO_MODE = -1


class ModeChoice(NamedTuple):
    """How a rate is carried on each path. Out of reach, there is NO_MODE, no carrier and no slot."""

    mode: Ints
    carriers: Ints
    slots: Ints  # guard slots included


class Transmission(ABC):
    """A scenario's physics, apart from any route. A mode carries rate in whole units: slots, or carriers."""

    names: tuple[str, ...]  # of the modes
    unit_kbps: Ints  # by mode
    unit_slots: Ints  # by mode
    fibre_impairment: Floats  # it adds up along a path, and less of it reaches further

    def __init__(self, scenario: Scenario, two_way: bool) -> None:
        self.spectrum, self.two_way = scenario.spectrum, two_way
        self.fibre_km = np.array(scenario.network.fibre_km, dtype=float)
        self.regenerator_after = np.zeros(len(self.fibre_km), dtype=bool)  # by fibre: its last node may regenerate

    def limit_mbps(self, start: Ints, fibres: Ints) -> Ints:
        """(modes, paths): the most that a mode carries, or 0. A two-way path must close in both directions."""
        forward = self.one_way_limits(start, fibres)
        return (
            np.minimum(forward, self.one_way_limits(start, reversed_paths(start, fibres))) if self.two_way else forward
        )

    def band_limits(self, start: Ints, fibres: Ints) -> Ints:
        """(bands, modes, paths): `limit_mbps` within each band. A spectrum that lists none has one."""
        return self.limit_mbps(start, fibres)[None]

    def slots_of(self, mode: Any, mbps: Any) -> Any:
        """The slots that a rate takes in a mode, guard slots included."""
        return -(-1000 * mbps // self.unit_kbps[mode]) * self.unit_slots[mode] + self.spectrum.guard_slots

    def capacity_mbps(self, mode: Any, slots: Any) -> Any:
        """What a mode can carry in so many slots, guard slots left out."""
        return slots // self.unit_slots[mode] * self.unit_kbps[mode] // 1000

    @abstractmethod
    def noise(self, start: Ints, fibres: Ints) -> Floats:
        """(paths,): noise over signal in 0.1 nm, at the receiver of a reference channel."""

    @abstractmethod
    def one_way_limits(self, start: Ints, fibres: Ints) -> Ints:
        """`limit_mbps` in the direction of the fibres."""

    @abstractmethod
    def light(self, limit_mbps: Ints, paths: Ints, mbps: Ints) -> ModeChoice:
        """The mode of fewest slots for each rate. `paths` are columns of `limit_mbps`, in the shape of `mbps`."""


def along(fibre_values: Floats, start: Ints, fibres: Ints) -> Floats:
    """The sum over each path."""
    return np.add.reduceat(fibre_values[fibres], start[:-1])


def reversed_paths(start: Ints, fibres: Ints) -> Ints:
    """The fibres of the same paths, from their targets back to their sources."""
    mirrored: Ints = fibres[(start[:-1] + start[1:] - 1)[rows_of(start)] - np.arange(len(fibres))] ^ 1
    return mirrored
