"""Full bands on one fibre, where Raman scattering moves power from the higher frequencies to the lower.

The nonlinear noise is the closed form of Semrau, Killey and Bayvel, "A Closed-Form Approximation of the Gaussian Noise
Model in the Presence of Inter-Channel Stimulated Raman Scattering" (J. Lightwave Technology, 2019), Eqs. 9 to 11.
Each amplifier restores each channel's launch power.
"""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from flexgrid.base.arrays import Floats
from flexgrid.model.bands import OpticalBand
from flexgrid.model.scenario import Physics
from flexgrid.physics.combs import MOST_GAIN_DB, WAVELENGTH_M, attenuation, nonlinear_coefficient, spontaneous_noise
from flexgrid.physics.units import LIGHT_M_S, REFERENCE_BAND_HZ, linear

_RAMAN_SLOPE = 0.028e-15  # gain for each W, m and Hz of distance between two channels
_DISPERSION_SLOPE = 0.067e3  # s/m³, which is 0.067 ps/nm²/km
_LEAST_BETA2 = 1e-27  # s²/m. The formulas have no value without dispersion
_MOST_TILT = 100  # as an exponent; far beyond any signal, and short of an overflow
_LONG_SPAN_KEPT = 0.1  # of its power. The closed form is for spans that lose at least the rest


class RamanComb:
    """A `Comb` whose answers have an item for each channel."""

    def __init__(self, physics: Physics, bands: Sequence[OpticalBand], slot_ghz: float) -> None:
        self._physics = physics
        counts = [max(int(band.slots * slot_ghz // physics.reference_ghz), 1) for band in bands]
        self.band = np.repeat(np.arange(len(bands)), counts)  # the place of each channel's band
        self.hz: Floats = np.concatenate(
            [
                band.start_thz * 1e12 + (np.arange(count) + 0.5) * physics.reference_ghz * 1e9
                for band, count in zip(bands, counts, strict=True)
            ]
        )
        self._launch_dbm = np.take([band.launch_dbm for band in bands], self.band)
        self._noise_figure_db = np.take([band.noise_figure_db for band in bands], self.band)
        self._offset_hz = self.hz - (self.hz.min() + self.hz.max()) / 2
        self._long_span_noise = cache(self._nonlinear_noise)

    def amplifier_noise(self, gain_db: float) -> Floats:
        noise: Floats = spontaneous_noise(self.hz, self._noise_figure_db, self._launch_dbm - min(gain_db, MOST_GAIN_DB))
        return noise

    def span_noise(self, km: float, loss_db_per_km: float, input_loss_db: float, gain_db: float) -> Floats:
        alpha = attenuation(loss_db_per_km)
        lost = -math.expm1(-alpha * km * 1000)
        power_w = self._power_w(input_loss_db)
        tilt = np.exp(np.clip(-power_w.sum() * _RAMAN_SLOPE * lost / alpha * self._offset_hz, -_MOST_TILT, _MOST_TILT))
        raman_gain = tilt * power_w.sum() / (tilt * power_w).sum()
        # A short span's noise falls with the square of its effective length.
        nonlinear = self._long_span_noise(alpha, input_loss_db) * min(lost / (1 - _LONG_SPAN_KEPT), 1) ** 2
        noise: Floats = self.amplifier_noise(gain_db) / raman_gain + nonlinear
        return noise

    def _power_w(self, input_loss_db: float) -> Floats:
        power_w: Floats = 1e-3 * linear(self._launch_dbm - min(input_loss_db, MOST_GAIN_DB))
        return power_w

    def _nonlinear_noise(self, alpha: float, input_loss_db: float) -> Floats:
        """Rows are the channels that suffer, and columns those that cause it."""
        physics = self._physics
        power_w = self._power_w(input_loss_db)
        baud = physics.reference_gbd * 1e9
        dispersion = physics.dispersion_ps_nm_km * 1e-6
        scale = WAVELENGTH_M**2 / (2 * math.pi * LIGHT_M_S)
        beta3 = scale**2 * (_DISPERSION_SLOPE + 2 * dispersion / WAVELENGTH_M)
        from_stated_hz = self.hz - LIGHT_M_S / WAVELENGTH_M
        beta2 = np.abs(-dispersion * scale + math.pi * beta3 * np.add.outer(from_stated_hz, from_stated_hz))
        beta2 = np.maximum(beta2, _LEAST_BETA2)

        decay = (2 * alpha - self._offset_hz * power_w.sum() * _RAMAN_SLOPE) ** 2
        slow = (decay - alpha**2) / alpha
        fast = (4 * alpha**2 - decay) / (2 * alpha)
        phase = 1.5 * math.pi**2 * beta2.diagonal()
        width = phase * baud**2 / (math.pi * alpha)
        own = 4 / 9 * math.pi / (baud**2 * phase) * (slow * np.arcsinh(width) + fast * np.arcsinh(width / 2))

        walk_off = 2 * math.pi**2 * np.abs(np.subtract.outer(self.hz, self.hz)) * beta2
        np.fill_diagonal(walk_off, np.inf)
        width = walk_off * baud / alpha
        cross = 32 / 27 / (baud * walk_off) * (slow * np.arctan(width) + fast * np.arctan(width / 2))

        in_signal_band = own * power_w**2 + (cross * power_w**2).sum(axis=1)
        noise: Floats = in_signal_band * nonlinear_coefficient(physics) ** 2 / (3 * alpha**2) * REFERENCE_BAND_HZ / baud
        return noise
