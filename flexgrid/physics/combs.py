"""A *comb* is the reference channels that fill a fibre. It says what noise an amplifier and a span add to them.

Noise is over signal, in 0.1 nm. SI units and linear ratios throughout.
"""

import math
from typing import Any, NamedTuple, Protocol

from flexgrid.model.scenario import Physics
from flexgrid.physics.units import CARRIER_HZ, LIGHT_M_S, PLANCK_J_S, REFERENCE_BAND_HZ, linear

WAVELENGTH_M = 1550e-9  # at which a fibre's figures are stated
MOST_GAIN_DB = 1000  # far beyond any signal, and short of an overflow
_NONLINEAR_INDEX_M2_W = 2.6e-20
_LEAST_LOSS_DB_PER_KM = 0.01  # the formulas have no value for a lossless fibre


class Comb(Protocol):
    """Its answers are a number for the worst channel, or an array with one for each channel."""

    def amplifier_noise(self, gain_db: float) -> Any:
        """Of an amplifier that follows no fibre."""

    def span_noise(self, km: float, loss_db_per_km: float, input_loss_db: float, gain_db: float) -> Any:
        """Of a fibre, and of the amplifier that makes up all the span's losses."""


def attenuation(loss_db_per_km: float) -> float:
    """Of power, for each metre."""
    return max(loss_db_per_km, _LEAST_LOSS_DB_PER_KM) * math.log(10) / 10 / 1000


def nonlinear_coefficient(physics: Physics) -> float:
    return 2 * math.pi * _NONLINEAR_INDEX_M2_W / (WAVELENGTH_M * physics.effective_area_um2 * 1e-12)


def spontaneous_noise(hz: Any, noise_figure_db: Any, input_dbm: Any) -> Any:
    return PLANCK_J_S * hz * linear(noise_figure_db) * REFERENCE_BAND_HZ / (1e-3 * linear(input_dbm))


class FlatComb(NamedTuple):
    """One band without Raman scattering, by the closed-form Gaussian noise model (Poggiolini 2012, arXiv:1209.0394)."""

    physics: Physics
    channels: int

    def amplifier_noise(self, gain_db: float) -> float:
        input_dbm = self.physics.launch_dbm - min(gain_db, MOST_GAIN_DB)
        return float(spontaneous_noise(CARRIER_HZ, self.physics.noise_figure_db, input_dbm))

    def span_noise(self, km: float, loss_db_per_km: float, input_loss_db: float, gain_db: float) -> float:
        physics = self.physics
        power_w = 1e-3 * linear(physics.launch_dbm - min(input_loss_db, MOST_GAIN_DB))
        baud = physics.reference_gbd * 1e9
        alpha = attenuation(loss_db_per_km)
        effective_m = -math.expm1(-alpha * km * 1000) / alpha
        beta2 = physics.dispersion_ps_nm_km * 1e-6 * WAVELENGTH_M**2 / (2 * math.pi * LIGHT_M_S)
        spread = self.channels ** (2 * physics.reference_gbd / physics.reference_ghz)
        density_w_hz = (
            (8 / 27 * nonlinear_coefficient(physics) ** 2 * (power_w / baud) ** 3 * effective_m**2 * alpha)
            / (math.pi * beta2)
            * math.asinh(math.pi**2 * beta2 * baud**2 * spread / (2 * alpha))
        )
        return self.amplifier_noise(gain_db) + float(density_w_hz * REFERENCE_BAND_HZ / power_w)
