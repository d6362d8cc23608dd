"""Slots as frequencies, and the slots that no service may use."""

import math
from typing import NamedTuple

import numpy as np

from flexgrid.base import limits
from flexgrid.base.arrays import Bools
from flexgrid.model.bands import ANY_BAND
from flexgrid.model.scenario import Scenario, Spectrum
from flexgrid.physics.frequencies import FrequencyRange
from flexgrid.physics.units import CARRIER_HZ

# The flexible grid of ITU-T G.694.1.
GRID_ANCHOR_GHZ = 193_100
CENTRE_STEP_GHZ = 6.25
WIDTH_STEP_GHZ = 12.5
_FIXED_GRIDS_GHZ = (25, 50, 100, 200)


class Band(NamedTuple):
    """On the ITU grid, the centre is 193.1 THz + n x 6.25 GHz and the width m x 12.5 GHz. Off it, both are 0."""

    centre_thz: float
    width_ghz: float
    n: int
    m: int


def band_of(spectrum: Spectrum, first_slot: int, slots: int) -> Band:
    """The frequencies of adjacent slots. A spectrum that states no start is centred on 193.4 THz.

    >>> band_of(Spectrum(), 60, 4)
    Band(centre_thz=193.375, width_ghz=50.0, n=44, m=4)
    >>> band_of(Spectrum(start_thz=191.325), 0, 4)
    Band(centre_thz=191.35, width_ghz=50.0, n=-280, m=4)
    """
    middle = first_slot + slots / 2
    if spectrum.start_thz is None:
        centre_ghz = CARRIER_HZ / 1e9 + (middle - spectrum.slots // 2) * spectrum.slot_ghz
    else:
        centre_ghz = round(spectrum.start_thz * 1000, 6) + middle * spectrum.slot_ghz
    width_ghz = slots * spectrum.slot_ghz
    n, m = (centre_ghz - GRID_ANCHOR_GHZ) / CENTRE_STEP_GHZ, width_ghz / WIDTH_STEP_GHZ
    if not (n.is_integer() and m.is_integer()):
        n = m = 0
    return Band(centre_ghz / 1000, width_ghz, int(n), int(m))


def range_of(spectrum: Spectrum, first_slot: int = 0, slots: int | None = None) -> FrequencyRange:
    """Return the edges of adjacent slots, by default of the whole spectrum.

    >>> str(range_of(Spectrum()))
    '192.6 to 194.2 THz'
    """
    end = spectrum.slots if slots is None else first_slot + slots
    return FrequencyRange.of_thz(band_of(spectrum, first_slot, 0).centre_thz, band_of(spectrum, end, 0).centre_thz)


def is_fixed_grid(slot_ghz: float) -> bool:
    return slot_ghz in _FIXED_GRIDS_GHZ


def start_on_grid(lowest_ghz: float, slot_ghz: float) -> float:
    """The lowest edge of a slot from a frequency on, in THz. On a fixed grid the ITU frequencies are slots' centres.

    >>> start_on_grid(191_300, 12.5), start_on_grid(191_300, 50)
    (191.3, 191.325)
    """
    anchor_ghz = GRID_ANCHOR_GHZ + is_fixed_grid(slot_ghz) * slot_ghz / 2
    return round((anchor_ghz + math.ceil(round((lowest_ghz - anchor_ghz) / slot_ghz, 6)) * slot_ghz) / 1000, 9)


def slots_by_band_set(spectrum: Spectrum) -> Bools:
    """(sets of bands, slots): whether a slot lies in one of the bands. ANY_BAND has every slot."""
    sets = np.arange(2**limits.MAX_BANDS)
    inside = np.zeros((len(sets), spectrum.slots), dtype=bool)
    inside[ANY_BAND] = True
    for number, slots in enumerate(spectrum.band_slots):
        inside[sets >> number & 1 == 1, slots.start : slots.stop] = True
    return inside


def slots_outside_bands(scenario: Scenario) -> Bools:
    """(links, slots): the gaps between bands, and the bands that a link lacks."""
    spectrum = scenario.spectrum
    outside = np.full((len(scenario.network.links), spectrum.slots), bool(spectrum.bands))
    for band, slots in zip(spectrum.bands, spectrum.band_slots, strict=True):
        outside[list(band.links) or slice(None), slots.start : slots.stop] = False
    return outside


def reserved_slots(scenario: Scenario) -> Bools:
    """(fibres, slots): whether each slot is kept from every service."""
    by_link = slots_outside_bands(scenario)
    for reserved in scenario.spectrum.reserved:
        by_link[list(reserved.links) or slice(None), reserved.first : reserved.last + 1] = True
    return by_link.repeat(2, axis=0)
