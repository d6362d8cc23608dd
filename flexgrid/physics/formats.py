"""The paper's physics: amplifier noise alone, and ideal transceivers that carry any rate in any modulation format."""

import math

import numpy as np

from flexgrid.base import limits
from flexgrid.base.arrays import Floats, Ints
from flexgrid.model.scenario import Format, Physics, Scenario
from flexgrid.physics.transmission import NO_MODE, ModeChoice, Transmission, along
from flexgrid.physics.units import CARRIER_HZ, PLANCK_J_S, REFERENCE_BAND_HZ, linear

_ANY_RATE_MBPS = limits.MAX_GBPS * 1000
_MILLIMETRE_KM = 1e-6  # forgives rounding in a sum of lengths that lands on a format's reach


def link_noise(physics: Physics, km: float) -> float:
    """The amplifier noise that a link adds, as a share of the launch power.

    >>> round(-10 * math.log10(link_noise(Physics(), 80)), 1)  # the OSNR after one span, in dB
    37.1
    """
    spans = math.ceil(km / physics.span_km)
    if spans == 0:
        return 0.0
    gain = linear(physics.loss_db_per_km * km / spans)
    amplifier_watts = PLANCK_J_S * CARRIER_HZ * (gain - 1) * linear(physics.noise_figure_db) * REFERENCE_BAND_HZ
    return float(spans * amplifier_watts / (1e-3 * linear(physics.launch_dbm)))


class Formats(Transmission):
    """Its modes are the scenario's formats, densest first."""

    def __init__(self, scenario: Scenario, two_way: bool) -> None:
        super().__init__(scenario, two_way)
        physics = scenario.physics
        self._formats = sorted(physics.formats, key=lambda format: -format.bits)
        self.names = tuple(format.name for format in self._formats)
        slot_gbaud = scenario.spectrum.slot_ghz * physics.polarisations
        self.unit_kbps = np.array([round(slot_gbaud * format.bits * 1e6) for format in self._formats])
        self.unit_slots = np.ones_like(self.unit_kbps)
        self._fibre_noise = np.array([link_noise(physics, km) for km in self.fibre_km.tolist()])
        self._transmitter_noise = 0 if physics.transmitter_osnr_db is None else 1 / linear(physics.transmitter_osnr_db)
        by_noise = any(format.snr_per_bit_db is not None for format in self._formats)
        self.fibre_impairment = self._fibre_noise if by_noise else self.fibre_km

    def noise(self, start: Ints, fibres: Ints) -> Floats:
        return along(self._fibre_noise, start, fibres) + self._transmitter_noise

    def one_way_limits(self, start: Ints, fibres: Ints) -> Ints:
        km, noise = along(self.fibre_km, start, fibres), self.noise(start, fibres)
        with np.errstate(divide="ignore", over="ignore"):
            return np.array([_limit_mbps(format, km, noise) for format in self._formats], dtype=np.int64)

    def light(self, limit_mbps: Ints, paths: Ints, mbps: Ints) -> ModeChoice:
        mode = np.full(np.shape(mbps), NO_MODE)
        for number in reversed(range(len(self.names))):
            mode[mbps <= limit_mbps[number][paths]] = number
        in_reach = mode != NO_MODE
        return ModeChoice(mode, in_reach.astype(np.int64), self.slots_of(mode, mbps) * in_reach)


def _limit_mbps(format: Format, km: Floats, noise: Floats) -> Floats:
    """The highest rate that a format carries on each path (Eq. 12)."""
    if format.snr_per_bit_db is None:
        reach_km = math.inf if format.reach_km is None else format.reach_km + _MILLIMETRE_KM
        return np.where(km <= reach_km, _ANY_RATE_MBPS, 0.0)
    mbps: Floats = 2 * REFERENCE_BAND_HZ / (noise * linear(format.snr_per_bit_db)) / 1e6
    return np.floor(np.minimum(mbps, _ANY_RATE_MBPS))
