"""Constants, decibels, and how noise adds up."""

from typing import Any

import numpy as np

LIGHT_M_S = 299_792_458
PLANCK_J_S = 6.62607015e-34
CARRIER_HZ = 193.4e12
REFERENCE_BAND_HZ = 12.5e9  # 0.1 nm, in which every OSNR is stated


def linear(decibels: Any) -> Any:
    return 10 ** (decibels / 10)


def in_db(ratio: Any) -> Any:
    return 10 * np.log10(ratio)


def with_droop(added_noise: Any, baud_gbd: Any) -> Any:
    """Noise over signal in 0.1 nm, from the sum of what was added on the way. Amplifiers hold the total power, so the
    noise within a signal's band displaces the signal."""
    bands = baud_gbd * 1e9 / REFERENCE_BAND_HZ
    return np.expm1(np.minimum(bands * added_noise, 100)) / bands


def without_droop(noise: Any, baud_gbd: Any) -> Any:
    """The inverse: a link's own noise in the form that adds up along a route."""
    bands = baud_gbd * 1e9 / REFERENCE_BAND_HZ
    return np.log1p(bands * noise) / bands
