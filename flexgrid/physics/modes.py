"""The gn physics: real transceiver modes, on fibres whose noise in a full band is known."""

import math
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from flexgrid.base.arrays import Floats, Ints
from flexgrid.model.equipment import NOISELESS_DB, PROFILE_POINTS, Equipment, FibreQuality, Mode, Penalty
from flexgrid.model.scenario import Scenario
from flexgrid.physics.transmission import NO_MODE, ModeChoice, Transmission, along
from flexgrid.physics.units import in_db, linear, with_droop, without_droop

_DARK_FIBRE = FibreQuality(-NOISELESS_DB, "stated")  # in a band that its link lacks


class Impairments(NamedTuple):
    """Of each path, whatever the mode."""

    roadm_noise: Floats  # over signal, from adding, passing on and dropping
    dispersion_ps_nm: Floats
    pmd_ps: Floats
    pdl_db: Floats


class Budget(NamedTuple):
    """(modes, paths), in dB. A mode closes where `spare_db` is not negative."""

    gsnr_db: Floats
    penalty_db: Floats  # infinite beyond what the mode tolerates
    spare_db: Floats  # GSNR less the required OSNR, the margin and the penalties


class Modes(Transmission):
    def __init__(self, scenario: Scenario, equipment: Equipment, two_way: bool) -> None:
        super().__init__(scenario, two_way)
        self.equipment, self.modes, self._physics = equipment, equipment.modes, scenario.physics
        self.names = tuple(mode.name for mode in self.modes)
        self.widest_slots = np.full(len(self.modes), self.spectrum.slots)  # that a lightpath of each mode may have
        self.unit_kbps = np.array([round(mode.rate_gbps * 1000) * 1000 for mode in self.modes])
        self.unit_slots = np.array(
            [math.ceil(round(mode.width_ghz / self.spectrum.slot_ghz, 9)) for mode in self.modes]
        )

        def by_fibre(name: str) -> Floats:
            return np.array([getattr(fibre, name) for fibre in equipment.fibres])

        def by_end(name: str) -> Floats:
            """(2, fibres): the value of each fibre's first node, and of its last."""
            return np.take([getattr(roadm, name) for roadm in equipment.roadms], np.array(scenario.network.fibres).T)

        self.regenerator_after = by_end("regenerates")[1].astype(bool)
        self.fibre_impairment = without_droop(linear(-by_fibre("gsnr_db")), self._physics.reference_gbd)
        self._mode_noise = np.outer([1 / self._power_ratio(mode) for mode in self.modes], self.fibre_impairment)
        bauds = np.array([mode.baud_gbd for mode in self.modes])
        for number, fibre in enumerate(equipment.fibres):
            if fibre.mode_gsnr_db:
                self._mode_noise[:, number] = without_droop(linear(-np.array(fibre.mode_gsnr_db)), bauds)
        self._add, self._drop = linear(-by_end("add_osnr_db")[0]), linear(-by_end("drop_osnr_db")[1])
        self._express = linear(-by_end("express_osnr_db")[1])
        self._dispersion = by_fibre("dispersion_ps_nm")
        # Polarisation effects add as squares: those of a path's first node, and of each fibre with its last node.
        self._squares = [
            (by_end(name)[0] ** 2, by_fibre(name) ** 2 + by_end(name)[1] ** 2) for name in ("pmd_ps", "pdl_db")
        ]

    def _power_ratio(self, mode: Mode) -> float:
        """A mode's power over the reference channel's: by its width, but never denser in its own signal band."""
        return min(mode.width_ghz / self._physics.reference_ghz, mode.baud_gbd / self._physics.reference_gbd)

    def impairments(self, start: Ints, fibres: Ints) -> Impairments:
        first, last = fibres[start[:-1]], fibres[start[1:] - 1]
        noise = self._add[first] + along(self._express, start, fibres) - self._express[last] + self._drop[last]
        pmd, pdl = (np.sqrt(at_source[first] + along(each, start, fibres)) for at_source, each in self._squares)
        return Impairments(noise, along(self._dispersion, start, fibres), pmd, pdl)

    def noise(self, start: Ints, fibres: Ints) -> Floats:
        line: Floats = with_droop(along(self.fibre_impairment, start, fibres), self._physics.reference_gbd)
        return line + self.impairments(start, fibres).roadm_noise + self._transmitter_noise(None)

    def noise_profile(self, route: Ints) -> Floats:
        """`noise` on one route, at each point of its fibres' profiles. A fibre without one is the same all over."""
        fibres = [self.equipment.fibres[fibre] for fibre in route]
        gsnr_db = np.array([fibre.profile_db or (fibre.gsnr_db,) * PROFILE_POINTS for fibre in fibres])
        baud_gbd = self._physics.reference_gbd
        line: Floats = with_droop(without_droop(linear(-gsnr_db), baud_gbd).sum(axis=0), baud_gbd)
        return line + self.impairments(np.array([0, len(route)]), route).roadm_noise + self._transmitter_noise(None)

    def _transmitter_noise(self, own_db: float | None) -> float:
        stated = [each for each in (own_db, self._physics.transmitter_osnr_db, NOISELESS_DB) if each is not None]
        return float(linear(-stated[0]))

    def budget(self, start: Ints, fibres: Ints) -> Budget:
        suffered = self.impairments(start, fibres)
        gsnr, penalty = np.empty((2, len(self.modes), len(start) - 1))
        for number, mode in enumerate(self.modes):
            line = with_droop(along(self._mode_noise[number], start, fibres), mode.baud_gbd)
            gsnr[number] = -in_db(line + suffered.roadm_noise + self._transmitter_noise(mode.transmitter_osnr_db))
            penalty[number] = (
                _penalty_db(mode.dispersion_penalty, suffered.dispersion_ps_nm)
                + _penalty_db(mode.pmd_penalty, suffered.pmd_ps)
                + _penalty_db(mode.pdl_penalty, suffered.pdl_db)
            )
        needed = np.array([[mode.osnr_db + self._physics.margin_db] for mode in self.modes])
        return Budget(gsnr, penalty, gsnr - penalty - needed)

    def one_way_limits(self, start: Ints, fibres: Ints) -> Ints:
        most_carriers = np.maximum(self.widest_slots - self.spectrum.guard_slots, 0) // self.unit_slots
        return np.where(self.budget(start, fibres).spare_db >= 0, (most_carriers * self.unit_kbps // 1000)[:, None], 0)

    def light(self, limit_mbps: Ints, paths: Ints, mbps: Ints) -> ModeChoice:
        """Between equal widths, the fewest carriers, and then the mode that needs the least OSNR."""
        best = ModeChoice(np.full(np.shape(mbps), NO_MODE), *np.zeros((2, *np.shape(mbps)), dtype=np.int64))
        for mode in sorted(range(len(self.modes)), key=lambda number: self.modes[number].osnr_db):
            carriers, slots = -(-1000 * mbps // self.unit_kbps[mode]), self.slots_of(mode, mbps)
            better = (
                (best.mode == NO_MODE) | (slots < best.slots) | ((slots == best.slots) & (carriers < best.carriers))
            )
            better &= mbps <= limit_mbps[mode][paths]
            for chosen, value in zip(best, (mode, carriers, slots), strict=True):
                np.copyto(chosen, value, where=better)
        return best


class BandedModes(Modes):
    """A mode closes on a path if it does so in some band."""

    def __init__(self, scenario: Scenario, equipment: Equipment, two_way: bool) -> None:
        super().__init__(scenario, equipment, two_way)
        self.by_band = []
        for band, slots in zip(equipment.bands, self.spectrum.band_slots, strict=True):
            fibres = tuple(fibre or _DARK_FIBRE for fibre in band.fibres)
            own = Modes(scenario, replace(equipment, fibres=fibres, bands=()), two_way)
            own.widest_slots = np.isin(np.arange(len(self.modes)), band.modes) * len(slots)
            self.by_band.append(own)

    def band_limits(self, start: Ints, fibres: Ints) -> Ints:
        return np.array([own.limit_mbps(start, fibres) for own in self.by_band])

    def limit_mbps(self, start: Ints, fibres: Ints) -> Ints:
        limits: Ints = self.band_limits(start, fibres).max(axis=0)
        return limits


def _penalty_db(points: Penalty, impairment: Floats) -> Floats | float:
    if not points:
        return 0.0
    from_zero = ((0.0, 0.0), *points) if points[0][0] > 0 else points
    levels, decibels = np.transpose(from_zero)
    return np.interp(impairment, levels, decibels, left=np.inf, right=np.inf)
