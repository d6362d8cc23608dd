"""The physical layer: which format a flow may use on a route, and how many slots it then takes."""

import math

import numpy as np

from flexgrid import limits
from flexgrid.arrays import Floats, Ints
from flexgrid.scenario.model import Format, Physics, Scenario

PLANCK_J_S = 6.62607015e-34
CARRIER_HZ = 193.4e12
REFERENCE_BAND_HZ = 12.5e9
NO_FORMAT = -1

_ANY_RATE_MBPS = limits.MAX_GBPS * 1000
_MILLIMETRE_KM = 1e-6  # forgives rounding in a sum of lengths that lands on a format's reach


def _linear(decibels: float) -> float:
    return float(10 ** (decibels / 10))


def link_noise(physics: Physics, km: float) -> float:
    """The amplifier noise that a link adds, as a share of the launch power.

    >>> round(-10 * math.log10(link_noise(Physics(), 80)), 1)  # the OSNR after one span, in dB
    37.1
    """
    spans = math.ceil(km / physics.span_km)
    if spans == 0:
        return 0.0
    gain = _linear(physics.loss_db_per_km * km / spans)
    amplifier_watts = PLANCK_J_S * CARRIER_HZ * (gain - 1) * _linear(physics.noise_figure_db) * REFERENCE_BAND_HZ
    return spans * amplifier_watts / (1e-3 * _linear(physics.launch_dbm))


class Optics:
    """What each of a set of routes can carry. Formats are numbered densest first; rates are whole Mb/s."""

    def __init__(self, scenario: Scenario, route_start: Ints, route_fibres: Ints) -> None:
        physics = scenario.physics
        self.formats = tuple(sorted(physics.formats, key=lambda format: -format.bits))
        self.guard_slots = scenario.spectrum.guard_slots
        slot_gbaud = scenario.spectrum.slot_ghz * physics.polarisations
        self.slot_kbps = np.array([round(slot_gbaud * format.bits * 1e6) for format in self.formats])

        def along_routes(link_values: list[float]) -> Floats:
            return np.add.reduceat(np.array(link_values, dtype=float)[route_fibres // 2], route_start[:-1])

        self.route_km = along_routes([link.km for link in scenario.network.links])
        self.route_noise = along_routes([link_noise(physics, link.km) for link in scenario.network.links])
        if physics.transmitter_osnr_db is not None:
            self.route_noise += 1 / _linear(physics.transmitter_osnr_db)
        self.limit_mbps: Ints = np.array([self._limit_mbps(format) for format in self.formats], dtype=np.int64)

    def _limit_mbps(self, format: Format) -> Floats:
        """The highest rate that a format carries on each route (Eq. 12)."""
        if format.snr_per_bit_db is None:
            reach_km = math.inf if format.reach_km is None else format.reach_km + _MILLIMETRE_KM
            return np.where(self.route_km <= reach_km, _ANY_RATE_MBPS, 0.0)
        with np.errstate(divide="ignore", over="ignore"):
            mbps = 2 * REFERENCE_BAND_HZ / (self.route_noise * _linear(format.snr_per_bit_db)) / 1e6
        return np.floor(np.minimum(mbps, _ANY_RATE_MBPS))

    def format_of(self, routes: Ints, mbps: Ints) -> Ints:
        """The densest format that carries each flow, or NO_FORMAT."""
        chosen = np.full(np.shape(mbps), NO_FORMAT)
        for number in reversed(range(len(self.formats))):
            chosen[mbps <= self.limit_mbps[number][routes]] = number
        return chosen

    def slots_of(self, formats: Ints, mbps: Ints) -> Ints:
        """The slots of each flow, guard slots included."""
        slots: Ints = -(-1000 * mbps // self.slot_kbps[formats]) + self.guard_slots
        return slots
