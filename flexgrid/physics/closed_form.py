"""The noise of a link from its length and losses: amplifier noise, and the closed-form Gaussian noise (GN) model of
the fibre's nonlinearity (Poggiolini 2012, arXiv:1209.0394). SI units and linear ratios throughout."""

import math
from collections import defaultdict
from collections.abc import Sequence

from flexgrid.model.equipment import NOISELESS_DB, FibreQuality, Roadm
from flexgrid.model.scenario import Physics
from flexgrid.model.spans import StatedSpan
from flexgrid.physics.units import CARRIER_HZ, PLANCK_J_S, REFERENCE_BAND_HZ, in_db, linear, with_droop

_LIGHT_M_S = 299_792_458
_WAVELENGTH_M = 1550e-9
_NONLINEAR_INDEX_M2_W = 2.6e-20
_LEAST_LIT_GHZ = 3800  # a scenario of few slots is taken as a part of a full C band
_LEAST_LOSS_DB_PER_KM = 0.01  # the formula has no value for a lossless fibre
_MOST_GAIN_DB = 1000  # far beyond any signal, and short of an overflow


def closed_form_fibre(physics: Physics, lit_ghz: float, km: float, stated: Sequence[StatedSpan] = ()) -> FibreQuality:
    """Return the quality of equal spans, each with an amplifier that makes up its loss, after a booster.

    Losses that the topology file states raise the noise by the ratio that they cost on the file's own spans. So a
    line that states only the scenario's values has the figure of its length.
    """
    channels = physics.channels or int(max(lit_ghz, _LEAST_LIT_GHZ) // physics.reference_ghz)
    noise = _line_noise(physics, channels, [StatedSpan(km)])
    if stated:
        with_losses = _line_noise(physics, channels, stated)
        without_losses = _line_noise(physics, channels, [StatedSpan(span.km) for span in stated])
        noise = noise * (with_losses / without_losses) if without_losses else with_losses
    noise = with_droop(noise, physics.reference_gbd)
    gsnr_db = -float(in_db(min(max(noise, linear(-NOISELESS_DB)), linear(NOISELESS_DB))))
    return FibreQuality(
        round(gsnr_db, 3),
        "closed-form",
        dispersion_ps_nm=round(physics.dispersion_ps_nm_km * km, 1),
        pmd_ps=round(physics.pmd_ps_per_sqrt_km * math.sqrt(km), 3),
        pdl_db=round(physics.amplifier_pdl_db * math.sqrt(math.ceil(km / physics.span_km)), 3),
    )


def closed_form_roadm(physics: Physics) -> Roadm:
    """Adding and dropping each make half of their joint noise."""
    each_db = min(round(physics.add_drop_osnr_db + float(in_db(2)), 3), NOISELESS_DB)
    return Roadm(each_db, each_db, pmd_ps=physics.roadm_pmd_ps, pdl_db=physics.roadm_pdl_db)


def _line_noise(physics: Physics, channels: int, spans: Sequence[StatedSpan]) -> float:
    first, *later = spans
    booster_db = physics.roadm_loss_db + first.before_booster_db
    if not first.has_booster:  # the first span's amplifier then makes up the ROADM's loss too
        spans = [first.with_point(0, booster_db), *later]
    booster = _amplifier_noise(physics, booster_db) if booster_db and first.has_booster else 0.0
    return booster + sum(_span_noise(physics, channels, span) for span in spans)


def _span_noise(physics: Physics, channels: int, span: StatedSpan) -> float:
    """Return the noise of a span, which is cut into equal parts if a fibre is longer than the scenario allows."""
    if not span.km:
        loss_db = sum(point.db for point in span.points)
        return _amplifier_noise(physics, loss_db) if loss_db else 0.0
    parts = 1 + sum(math.ceil(km / physics.span_km) - 1 for km in span.fibres_km if km)  # a splice has no amplifier
    part_km = span.km / parts
    per_km = physics.loss_db_per_km if span.loss_db_per_km is None else span.loss_db_per_km
    input_db = physics.connector_in_db if span.connector_in_db is None else span.connector_in_db
    output_db = physics.connector_out_db if span.connector_out_db is None else span.connector_out_db

    def part_noise(points_db: float, leading_db: float) -> float:
        amplifier = _amplifier_noise(physics, per_km * part_km + input_db + output_db + points_db)
        return amplifier + _nonlinear_noise(physics, part_km, channels, per_km, input_db + leading_db)

    points_db = defaultdict[int, float](float)  # by the part in which they lie
    for point in span.points:
        points_db[min(int(point.at_km / part_km), parts - 1)] += point.db
    leading_db = sum(point.db for point in span.points if not point.at_km)  # only these spare the fibre any power
    lossy = sum(part_noise(loss_db, 0 if part else leading_db) for part, loss_db in points_db.items())
    return lossy + (parts - len(points_db)) * part_noise(0, 0)


def _amplifier_noise(physics: Physics, gain_db: float) -> float:
    input_w = 1e-3 * linear(physics.launch_dbm - min(gain_db, _MOST_GAIN_DB))
    return float(PLANCK_J_S * CARRIER_HZ * linear(physics.noise_figure_db) * REFERENCE_BAND_HZ / input_w)


def _nonlinear_noise(
    physics: Physics, span_km: float, channels: int, loss_db_per_km: float, input_loss_db: float
) -> float:
    """Of one span, for the middle channel of a full band."""
    power_w = 1e-3 * linear(physics.launch_dbm - min(input_loss_db, _MOST_GAIN_DB))
    baud = physics.reference_gbd * 1e9
    alpha = max(loss_db_per_km, _LEAST_LOSS_DB_PER_KM) * math.log(10) / 10 / 1000  # of power, for each metre
    effective_m = -math.expm1(-alpha * span_km * 1000) / alpha
    beta2 = physics.dispersion_ps_nm_km * 1e-6 * _WAVELENGTH_M**2 / (2 * math.pi * _LIGHT_M_S)
    gamma = 2 * math.pi * _NONLINEAR_INDEX_M2_W / (_WAVELENGTH_M * physics.effective_area_um2 * 1e-12)
    comb = channels ** (2 * physics.reference_gbd / physics.reference_ghz)
    density_w_hz = (
        (8 / 27 * gamma**2 * (power_w / baud) ** 3 * effective_m**2 * alpha)
        / (math.pi * beta2)
        * math.asinh(math.pi**2 * beta2 * baud**2 * comb / (2 * alpha))
    )
    return float(density_w_hz * REFERENCE_BAND_HZ / power_w)
