"""Fitting a spectrum to its equipment: which transceivers belong to it, where it starts, and which slots are usable.

Slots that the equipment cannot serve become reserved slots, which every kind of admission avoids already.
"""

import contextlib
import warnings
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import reduce
from pathlib import Path
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from flexgrid.base.arrays import Bools
from flexgrid.base.errors import InputError, Notice, counted, notify
from flexgrid.inputs.equipment.catalogue import BUILT_IN, Catalogue, read_catalogue
from flexgrid.inputs.equipment.gnpy_library import read_library
from flexgrid.inputs.network.draft import some_of
from flexgrid.model.equipment import Equipment
from flexgrid.model.scenario import Reserved, Scenario, Spectrum
from flexgrid.physics.band import WIDTH_STEP_GHZ, is_fixed_grid, range_of, reserved_slots, start_on_grid
from flexgrid.physics.frequencies import ANY_FREQUENCY, C_BAND, FrequencyRange, ranges_text, shared_ranges

Passband = Sequence[FrequencyRange]  # all that a chain of amplifiers passes


class FittedSpectrum(NamedTuple):
    """A spectrum in which no service can get a frequency that the equipment lacks."""

    spectrum: Spectrum
    lit_slots: int  # on the link that has the most slots within its equipment's range


def with_usual_tuning(catalogue: Catalogue, spectrum: Spectrum, usual: FrequencyRange) -> Catalogue:
    """Give the usual range to each mode that states none. A user who places the band vouches for such modes."""
    assumed = {mode.name: usual for mode in catalogue.modes if mode.name not in catalogue.tuning}
    if spectrum.start_thz is not None or not assumed:
        return catalogue
    return catalogue._replace(tuning=catalogue.tuning | assumed, tuning_is_assumed=True)


def without_other_bands(
    catalogue: Catalogue, spectrum: Spectrum, amplified: Passband, designed_for: FrequencyRange
) -> Catalogue:
    """Leave out the modes whose lasers belong to another band, and name them in a notice.

    Any mode may get any usable slot, so the lasers that stay must share their frequencies. Each covers over half of
    what the best one reaches in the wanted band, which makes sure of that.
    """
    wanted = range_of(spectrum)
    if spectrum.start_thz is None and not designed_for.covers(wanted):
        wanted = designed_for

    def reach(laser: FrequencyRange) -> FrequencyRange:
        """Return the widest part of the wanted band that both the laser and an amplifier serve."""
        parts = shared_ranges([laser.shared_with(wanted)], amplified)
        return max(parts, key=lambda part: part.width_ghz, default=FrequencyRange(0, 0))

    lasers = sorted(set(catalogue.tuning.values()))
    if not lasers:
        return catalogue
    best = max(map(reach, lasers), key=lambda part: part.width_ghz)
    if not best.width_ghz:  # no laser lies in the wanted band, so the amplifiers decide
        best = max(shared_ranges(lasers, amplified), key=lambda part: part.width_ghz, default=best)
    other = {
        name for name, laser in catalogue.tuning.items() if 2 * laser.shared_with(best).width_ghz <= best.width_ghz
    }
    if not best.width_ghz and len(other) == len(catalogue.modes):
        raise InputError(
            f"{catalogue.name}: the lasers tune over {ranges_text(lasers)}, and the amplifiers pass"
            f" {ranges_text(amplified)}; give transceivers that tune across the amplifiers' band"
        )
    _name_left_out(catalogue, other)
    return catalogue._replace(
        modes=tuple(mode for mode in catalogue.modes if mode.name not in other),
        tuning={name: laser for name, laser in catalogue.tuning.items() if name not in other},
    )


def _name_left_out(catalogue: Catalogue, left_out: set[str]) -> None:
    named = dict.fromkeys(
        f"{mode.gnpy[0] if mode.gnpy else mode.name!r:.60} ({catalogue.tuning[mode.name]})"
        for mode in catalogue.modes
        if mode.name in left_out
    )
    if named:
        notify(
            f"{catalogue.name}: left out {counted(len(named), 'transceiver')} of another band, or of too little of"
            f" this one: {some_of(list(named), most=10)}"
        )


def fit_spectrum(scenario: Scenario, catalogue: Catalogue, passbands: Sequence[Passband]) -> FittedSpectrum:
    """Keep a spectrum that fits. Otherwise move it, unless its start is stated, and reserve what still lies outside.

    Args:
        scenario: The scenario with the spectrum as its user gave it.
        catalogue: The modes that services may take.
        passbands: What each link's amplifiers pass in both directions, by link number.
    """
    spectrum = scenario.spectrum
    by_user = reserved_slots(scenario)[::2]
    unmoved = spectrum
    if spectrum.start_thz is None and is_fixed_grid(spectrum.slot_ghz):
        unmoved = replace(spectrum, start_thz=start_on_grid(range_of(spectrum).low_ghz, spectrum.slot_ghz))
    if (by_user | _served(unmoved, _windows(_carrier_edges(catalogue), passbands))).all():
        return FittedSpectrum(unmoved, spectrum.slots)

    # Whole slots now stay within the lasers' range, which holds every carrier's centre whatever its width.
    lasers = _common_tuning(catalogue)
    windows = _windows(lasers, passbands)
    if spectrum.start_thz is None:
        spectrum = replace(spectrum, start_thz=_best_start_thz(spectrum, windows))
        if spectrum.reserved:
            notify(
                f"the band starts at {spectrum.start_thz:.9g} THz to fit the equipment, and reserved slots move with it"
            )
    served = _served(spectrum, windows)
    limits = _limits_text(catalogue, lasers, passbands)
    if not (served & ~by_user).any():
        raise InputError(
            f"no slot of {range_of(spectrum)} can be used: {limits}; change or leave out --start-thz, reserve fewer"
            " slots, or give equipment for this band"
        )
    if unusable := _as_reserved(~served & ~by_user):
        which = some_of([_reserved_text(each, spectrum, scenario) for each in unusable])
        notify(f"the equipment cannot serve slots {which}, so they are never used: {limits}")
    return FittedSpectrum(replace(spectrum, reserved=spectrum.reserved + unusable), int(served.sum(axis=1).max()))


def fit_bands(scenario: Scenario, catalogues: Sequence[Catalogue], passbands: Sequence[Passband]) -> Spectrum:
    """Reserve the slots of listed bands that their equipment cannot serve. Each band has its own catalogue."""
    spectrum = scenario.spectrum
    usable = ~reserved_slots(scenario)[::2]
    unserved = np.zeros_like(usable)
    for band, slots, catalogue in zip(spectrum.bands, spectrum.band_slots, catalogues, strict=True):
        own = np.zeros_like(usable)
        own[:, slots] = usable[:, slots]
        if not catalogue.modes:
            notify(
                f"no transceiver of {catalogue.name} tunes over band {band.name!r},"
                f" {range_of(spectrum, slots.start, len(slots))}, so it is never used; add one that does"
            )
        elif (own & ~_served(spectrum, _windows(_carrier_edges(catalogue), passbands))).any():
            lasers = _common_tuning(catalogue)
            own &= ~_served(spectrum, _windows(lasers, passbands))
            which = some_of([_reserved_text(each, spectrum, scenario) for each in _as_reserved(own)])
            limits = _limits_text(catalogue, lasers, passbands)
            notify(f"in band {band.name!r} the equipment cannot serve slots {which}, so they are never used: {limits}")
        else:
            continue
        unserved |= own
    if not (usable & ~unserved).any():
        raise InputError("no slot of any band can be used; give transceivers and amplifiers for these bands")
    return replace(spectrum, reserved=spectrum.reserved + _as_reserved(unserved))


def stored_band_doubt(scenario: Scenario, folder: Path | None = None) -> str | None:
    """Return a warning if a stored scenario gives out frequencies that its equipment probably lacks.

    A table stores only the name of its catalogue. So that is looked up among the built-in ones and the GNPy equipment
    files in the table's folder. Failing that, a band that nobody placed is compared with the C band.
    """
    equipment = scenario.physics.gn
    if equipment is None or equipment.bands:
        return None
    tuning = _known_tuning(equipment, folder)
    spectrum = scenario.spectrum
    catalogue = with_usual_tuning(Catalogue(equipment.catalogue, equipment.modes, tuning), spectrum, C_BAND)
    served = _served(spectrum, [(_carrier_edges(catalogue),)])
    outside = _as_reserved(~served & ~reserved_slots(scenario).all(axis=0))
    if not outside:
        return None
    which = some_of([_reserved_text(each, spectrum, scenario) for each in outside])
    whose = f"the range of {equipment.catalogue}'s lasers" if tuning else "the usual C band"
    return (
        f"slots {which} lie outside {whose}, {_common_tuning(catalogue)}. The table and its services keep"
        " these frequencies; unless your equipment serves them, make the table again"
    )


def _known_tuning(equipment: Equipment, folder: Path | None) -> dict[str, FrequencyRange]:
    if equipment.catalogue in BUILT_IN:
        return read_catalogue(equipment.catalogue).tuning
    if folder is None or not equipment.modes[0].gnpy:
        return {}
    path = folder / Path(equipment.catalogue).name
    with contextlib.suppress(InputError, OSError), warnings.catch_warnings(action="ignore", category=Notice):
        if path.is_file() and {*equipment.modes} <= {*(found := read_library(path).catalogue).modes}:
            return {mode.name: found.tuning[mode.name] for mode in equipment.modes if mode.name in found.tuning}
    return {}


def _common_tuning(catalogue: Catalogue) -> FrequencyRange:
    return reduce(FrequencyRange.shared_with, catalogue.tuning.values(), ANY_FREQUENCY)


def _carrier_edges(catalogue: Catalogue) -> FrequencyRange:
    """Return the range within which a carrier of any mode has a centre that its laser reaches."""
    edges = (catalogue.tuning.get(mode.name, ANY_FREQUENCY).widened(mode.width_ghz / 2) for mode in catalogue.modes)
    return reduce(FrequencyRange.shared_with, edges, ANY_FREQUENCY)


def _windows(lasers: FrequencyRange, passbands: Sequence[Passband]) -> list[tuple[FrequencyRange, ...]]:
    """Return, by link, the frequencies that both the lasers and the link's amplifiers serve."""
    return [tuple(shared_ranges([lasers], passband)) for passband in passbands]


def _served(spectrum: Spectrum, windows: Sequence[tuple[FrequencyRange, ...]]) -> Bools:
    """Return (links, slots): whether each slot lies wholly within one of the link's windows."""
    edges = np.round(range_of(spectrum).low_ghz + spectrum.slot_ghz * np.arange(spectrum.slots + 1), 3)
    served = np.zeros((len(windows), spectrum.slots), dtype=bool)
    for link, ranges in enumerate(windows):
        for each in ranges:
            served[link] |= (each.low_ghz <= edges[:-1]) & (edges[1:] <= each.high_ghz)
    return served


def _best_start_thz(spectrum: Spectrum, windows: Sequence[tuple[FrequencyRange, ...]]) -> float | None:
    """Return the start on the ITU grid that leaves the most usable slots over all links, and of equals the lowest."""
    links_with = Counter(windows)
    step_ghz = spectrum.slot_ghz if is_fixed_grid(spectrum.slot_ghz) else WIDTH_STEP_GHZ
    starts = sorted({start_on_grid(each.low_ghz, step_ghz) for ranges in links_with for each in ranges})

    def usable_slots(start_thz: float) -> int:
        served = _served(replace(spectrum, start_thz=start_thz), list(links_with))
        return int(served.sum(axis=1) @ list(links_with.values()))

    return max(starts, key=usable_slots, default=None)


def _as_reserved(slots: Bools) -> tuple[Reserved, ...]:
    """Turn (links, slots) into runs of adjacent slots, each with the links that have it."""
    links_of = defaultdict(list)
    for link, row in enumerate(slots):
        changes = np.flatnonzero(np.diff(row, prepend=False, append=False))
        for first, end in changes.reshape(-1, 2).tolist():
            links_of[first, end - 1].append(link)
    return tuple(
        Reserved(first, last, () if len(links) == len(slots) else tuple(links))
        for (first, last), links in sorted(links_of.items())
    )


def _reserved_text(reserved: Reserved, spectrum: Spectrum, scenario: Scenario) -> str:
    frequencies = range_of(spectrum, reserved.first, reserved.last + 1 - reserved.first)
    links = [scenario.network.links[number] for number in reserved.links]
    where = some_of([f"{link.source!r} - {link.target!r}" for link in links], most=3)
    return f"{reserved.first}-{reserved.last} ({frequencies}{where and ' on '}{where})"


def _limits_text(catalogue: Catalogue, lasers: FrequencyRange, passbands: Sequence[Passband]) -> str:
    limits = []
    if catalogue.tuning_is_assumed:
        limits.append(f"{catalogue.name} lacks a tuning range, so its lasers are taken to tune over {lasers}")
    elif catalogue.tuning:
        limits.append(f"the lasers of {catalogue.name} all tune over {lasers}")
    passed = sorted({ranges_text(passband) for passband in passbands if ANY_FREQUENCY not in passband})
    if passed:
        limits.append(f"the amplifiers pass {some_of(passed, most=3)}{', by link' * (len(passed) > 1)}")
    return ", and ".join(limits)
