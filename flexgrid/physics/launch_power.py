"""The search for each band's launch power. Bands disturb each other, so their powers are found together."""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from flexgrid.model.bands import OpticalBand
from flexgrid.model.scenario import Physics
from flexgrid.physics.closed_form import StatedSpans, closed_form_bands
from flexgrid.physics.units import in_db, linear

_STEPS_DB = (2, 1, 0.5, 0.2, 0.1)
_LEAST_DBM, _MOST_DBM = -15, 10


def with_best_launch_powers(
    physics: Physics, bands: Sequence[OpticalBand], slot_ghz: float, lines: Sequence[tuple[float, StatedSpans]]
) -> tuple[OpticalBand, ...]:
    """The bands with the powers, to 0.1 dB, that give the highest GSNR in dB on average over all slots.

    By Shannon's law that is the most capacity. A band's GSNR is that of its worst channel, on the mean of its links.
    """

    def merit(candidate: Sequence[OpticalBand]) -> float:
        total = 0.0
        for band, fibres in zip(candidate, closed_form_bands(physics, candidate, slot_ghz, lines), strict=True):
            noises = [linear(-fibre.gsnr_db) for fibre in fibres if fibre]
            total -= band.slots * len(noises) * in_db(np.mean(noises))
        return total

    best = [replace(band, launch_dbm=0.0) for band in bands]
    most = merit(best)
    for step_db in _STEPS_DB:
        has_risen = True
        while has_risen:
            has_risen = False
            for number in range(len(best)):
                for change_db in (step_db, -step_db):
                    dbm = round(float(np.clip(best[number].launch_dbm + change_db, _LEAST_DBM, _MOST_DBM)), 1) + 0.0
                    candidate = [*best[:number], replace(best[number], launch_dbm=dbm), *best[number + 1 :]]
                    if (found := merit(candidate)) > most:
                        best, most, has_risen = candidate, found, True
                        break
    return tuple(best)
