"""The quality of a link from its length and losses, by the closed-form Gaussian noise (GN) model."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from msgspec.structs import replace

from flexgrid.base.arrays import Floats
from flexgrid.model.bands import OpticalBand
from flexgrid.model.equipment import NOISELESS_DB, PROFILE_POINTS, FibreQuality, Roadm
from flexgrid.model.scenario import Physics
from flexgrid.model.spans import StatedSpan
from flexgrid.physics.combs import Comb, FlatComb
from flexgrid.physics.raman import RamanComb
from flexgrid.physics.units import in_db, linear, with_droop

_LEAST_LIT_GHZ = 3800  # a scenario of few slots is taken as a part of a full C band

StatedSpans = Sequence[StatedSpan]


def closed_form_fibre(physics: Physics, lit_ghz: float, km: float, stated: StatedSpans = ()) -> FibreQuality:
    """Return the quality of equal spans, each with an amplifier that makes up its loss, after a booster."""
    channels = physics.channels or int(max(lit_ghz, _LEAST_LIT_GHZ) // physics.reference_ghz)
    return _quality(physics, km, float(_gsnr_db(physics, FlatComb(physics, channels), km, stated)))


def closed_form_bands(
    physics: Physics, bands: Sequence[OpticalBand], slot_ghz: float, lines: Sequence[tuple[float, StatedSpans]]
) -> list[list[FibreQuality | None]]:
    """Return each band's quality on each fibre, with every band of that fibre full. `lines` has their km and spans."""
    comb_of = cache(lambda lit: RamanComb(physics, [bands[number] for number in lit], slot_ghz))
    qualities: list[list[FibreQuality | None]] = [[None] * len(lines) for _ in bands]
    for fibre, (km, stated) in enumerate(lines):
        lit = tuple(number for number, band in enumerate(bands) if band.is_on(fibre // 2))
        comb = comb_of(lit)
        gsnr_db = np.broadcast_to(_gsnr_db(physics, comb, km, stated), comb.hz.shape)
        for place, number in enumerate(lit):
            own = comb.band == place
            edges_hz = (1e12 * bands[number].start_thz, 1e12 * bands[number].end_thz(slot_ghz))
            quality = _quality(physics, km, float(gsnr_db[own].min()))
            qualities[number][fibre] = replace(quality, profile_db=profile_of(comb.hz[own], gsnr_db[own], *edges_hz))
    return qualities


def profile_of(hz: Floats, gsnr_db: Floats, low_hz: float, high_hz: float) -> tuple[float, ...]:
    """Return a `FibreQuality.profile_db` from the figures of a band's channels."""
    return tuple(np.interp(np.linspace(low_hz, high_hz, PROFILE_POINTS), hz, gsnr_db).round(2).tolist())


def _gsnr_db(physics: Physics, comb: Comb, km: float, stated: StatedSpans) -> Any:
    """Losses that the topology file states raise the noise by the ratio that they cost on the file's own spans.

    So a line that states only the scenario's values has the figure of its length.
    """
    noise = _line_noise(physics, comb, [StatedSpan(km)])
    if stated:
        with_losses = _line_noise(physics, comb, stated)
        without_losses = _line_noise(physics, comb, [StatedSpan(span.km) for span in stated])
        noise = noise * (with_losses / without_losses) if np.any(without_losses) else with_losses
    return -in_db(np.clip(with_droop(noise, physics.reference_gbd), linear(-NOISELESS_DB), linear(NOISELESS_DB)))


def _quality(physics: Physics, km: float, gsnr_db: float) -> FibreQuality:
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


def _line_noise(physics: Physics, comb: Comb, spans: StatedSpans) -> Any:
    first, *later = spans
    booster_db = physics.roadm_loss_db + first.before_booster_db
    if not first.has_booster:  # the first span's amplifier then makes up the ROADM's loss too
        spans = [first.with_point(0, booster_db), *later]
    booster = comb.amplifier_noise(booster_db) if booster_db and first.has_booster else 0.0
    return booster + sum(_span_noise(physics, comb, span) for span in spans)


def _span_noise(physics: Physics, comb: Comb, span: StatedSpan) -> Any:
    """Return the noise of a span, which is cut into equal parts if a fibre is longer than the scenario allows."""
    if not span.km:
        loss_db = sum(point.db for point in span.points)
        return comb.amplifier_noise(loss_db) if loss_db else 0.0
    parts = 1 + sum(math.ceil(km / physics.span_km) - 1 for km in span.fibres_km if km)  # a splice has no amplifier
    part_km = span.km / parts
    per_km = physics.loss_db_per_km if span.loss_db_per_km is None else span.loss_db_per_km
    input_db = physics.connector_in_db if span.connector_in_db is None else span.connector_in_db
    output_db = physics.connector_out_db if span.connector_out_db is None else span.connector_out_db

    def part_noise(points_db: float, leading_db: float) -> Any:
        gain_db = per_km * part_km + input_db + output_db + points_db
        return comb.span_noise(part_km, per_km, input_db + leading_db, gain_db)

    points_db = defaultdict[int, float](float)  # by the part in which they lie
    for point in span.points:
        points_db[min(int(point.at_km / part_km), parts - 1)] += point.db
    leading_db = sum(point.db for point in span.points if not point.at_km)  # only these spare the fibre any power
    lossy = sum(part_noise(loss_db, 0 if part else leading_db) for part, loss_db in points_db.items())
    return lossy + (parts - len(points_db)) * part_noise(0, 0)
