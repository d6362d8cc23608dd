"""Asking GNPy, an optional extra, to design a network and to send a full band of each signal along each link."""

from collections.abc import Iterator
from copy import deepcopy
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from gnpy.core import elements
from gnpy.core.equipment import trx_mode_params
from gnpy.core.info import create_input_spectral_information
from gnpy.core.parameters import SimParams
from gnpy.core.utils import dbm2watt
from gnpy.tools import json_io
from gnpy.tools.convert import xls_to_json_data
from gnpy.tools.convert_legacy_yang import yang_to_legacy
from gnpy.tools.default_edfa_config import DEFAULT_EXTRA_CONFIG
from gnpy.tools.worker_utils import designed_network
from gnpy.topology.request import filter_si, find_elements_common_range
from msgspec.structs import replace

from flexgrid.base.errors import InputError
from flexgrid.base.progress import Progress
from flexgrid.inputs.equipment.catalogue import Catalogue
from flexgrid.inputs.equipment.gnpy_library import EDGE_GUARD_GHZ, read_json
from flexgrid.model.equipment import NOISELESS_DB, FibreQuality, Mode, Roadm
from flexgrid.physics.closed_form import profile_of
from flexgrid.physics.frequencies import ANY_FREQUENCY, FrequencyRange, enclosing_range, shared_ranges

_YANG_MODULE = "gnpy-network-topology"
_NETWORK_KEYS = ("elements", "connections", "network_name", f"{_YANG_MODULE}:topology")
_SAME_POWER_DB = 0.05
_CAUTION_DB = 0.003  # more than rounding adds, so that a mode on the edge is one that GNPy closes


class _Signal(NamedTuple):
    """A band full of equal channels, as `create_input_spectral_information` takes it."""

    f_min: float
    f_max: float
    roll_off: float | None
    baud_rate: float
    spacing: float
    tx_power: float
    delta_pdb: float


class Line(NamedTuple):
    """One direction of a link: GNPy's elements between two ROADMs."""

    source: Any
    chain: list[Any]
    target: Any

    @property
    def km(self) -> float:
        return float(sum(each.params.length for each in self.chain if isinstance(each, elements.Fiber))) / 1000


def load_equipment(document: dict[str, Any], amplifier_files: dict[str, dict[str, Any]]) -> Any:
    # GNPy's public loader takes only a plain UTF-8 file.
    configs = DEFAULT_EXTRA_CONFIG | {name: yang_to_legacy(each) for name, each in amplifier_files.items()}
    return json_io._equipment_from_json(yang_to_legacy(deepcopy(document)), configs)


def design(path: Path, is_workbook: bool, equipment: Any) -> Any:
    """The network with GNPy's own choice of amplifiers and powers. GNPy refuses keys that it does not know."""
    if is_workbook:
        document = xls_to_json_data(path)
    else:
        document = {key: value for key, value in read_json(path).items() if key in _NETWORK_KEYS}
        _use_gnpys_prefix(document)
        document = yang_to_legacy(document)
    network = json_io.network_from_json(document, equipment)
    if any(isinstance(element, elements.RamanFiber) for element in network):
        raise InputError("it has a RamanFiber, which needs GNPy's Raman solver; state each link's GSNR instead")
    SimParams.set_params({})
    return designed_network(equipment, network)[0]


def _use_gnpys_prefix(document: dict[str, Any]) -> None:
    """Edit the elements' types that name a YANG module, since GNPy knows only its own."""
    for element in document.get(f"{_YANG_MODULE}:topology", document)["elements"]:
        if ":" in element["type"]:
            element["type"] = f"{_YANG_MODULE}:{element['type'].rpartition(':')[2]}"


def roadms_of(network: Any) -> list[Any]:
    return [element for element in network if isinstance(element, elements.Roadm)]


def lines_of(network: Any) -> Iterator[Line]:
    for roadm in roadms_of(network):
        for element in network.successors(roadm):
            chain = []
            while element is not None and not isinstance(element, elements.Roadm | elements.Transceiver):
                chain.append(element)
                element = next(network.successors(element), None)
            if chain and isinstance(element, elements.Roadm):
                yield Line(roadm, chain, element)


def assignable_range(network: Any) -> FrequencyRange:
    """Return the range outside which GNPy assigns no spectrum on any link."""
    amplifiers = (each for each in network if isinstance(each, elements.Edfa | elements.Multiband_amplifier))
    bands = [FrequencyRange.of_hz(band["f_min"], band["f_max"]) for each in amplifiers for band in each.params.bands]
    return enclosing_range(bands).widened(-EDGE_GUARD_GHZ) if bands else ANY_FREQUENCY


def passband(line: Line, assignable: FrequencyRange, equipment: Any) -> list[FrequencyRange]:
    """Return the frequencies that every amplifier of a line passes."""
    bands = find_elements_common_range(line.chain, equipment)
    return shared_ranges((FrequencyRange.of_hz(band["f_min"], band["f_max"]) for band in bands), [assignable])


def roadm_figures(network: Any, roadm: Any, equipment: Any) -> Roadm:
    """The worst of its internal paths of each type."""
    roadm_paths = {way.path_type for way in roadm.roadm_paths}
    for path_type in sorted({"add", "drop"} - roadm_paths):  # GNPy has them only beside a transceiver
        roadm.set_roadm_paths(f"{path_type} port", f"{path_type} port", path_type)
    channel = equipment["SI"]["default"]
    band = np.linspace(channel.f_min, channel.f_max, 9)

    def stated(impairment: str, *path_types: str) -> list[float]:
        ways = (way for way in roadm.roadm_paths if way.path_type in path_types)
        found = (roadm.get_impairment(impairment, band, way.from_degree, way.to_degree) for way in ways)
        return [float(value) for values in found if values is not None for value in values]

    path_types = ("add", "drop", "express")
    add, drop, express = (round(min([NOISELESS_DB, *stated("roadm-osnr", each)]), 3) for each in path_types)
    pmd_s, pdl_db = (max([0.0, *stated(impairment, *path_types)]) for impairment in ("roadm-pmd", "roadm-pdl"))
    transceivers = [each.uid for each in network.predecessors(roadm) if isinstance(each, elements.Transceiver)]
    return Roadm(add, drop, express, round(pmd_s * 1e12, 3), pdl_db, True, roadm.uid, [*transceivers, ""][0])


def line_figures(
    lines: list[Line], equipment: Any, catalogue: Catalogue, progress: Progress, in_band: FrequencyRange | None = None
) -> list[FibreQuality]:
    """Each line's worst channel, for the reference channel and for each mode, powered as GNPy would power it.

    Within one band of several, a mode whose laser lies elsewhere has the reference channel's figure.
    """
    signals = [_signal(equipment, mode) for mode in (None, *catalogue.modes)]
    if in_band:
        design_bands = (FrequencyRange.of_hz(each.f_min, each.f_max) for each in equipment["SI"].values())
        filled = max(shared_ranges(design_bands, [in_band]), key=lambda each: each.width_ghz, default=in_band)
        moved = [each._replace(f_min=1e9 * filled.low_ghz, f_max=1e9 * filled.high_ghz) for each in signals]
        signals = [moved[0]] + [
            (own if catalogue.tuning.get(mode.name, ANY_FREQUENCY).shared_with(in_band).width_ghz else moved[0])
            if mode.gnpy
            else in_this_band
            for mode, own, in_this_band in zip(catalogue.modes, signals[1:], moved[1:], strict=True)
        ]
    distinct = list(dict.fromkeys(signals))
    received = {}
    for done, signal in enumerate(distinct):
        progress("Propagating each signal in GNPy", done, len(distinct))
        received[signal] = _received(lines, signal, equipment)
    progress("Propagating each signal in GNPy", len(distinct), len(distinct))
    figures = []
    for number, line in enumerate(lines):
        reference, *exact = (_worst_db(received[signal][number]) for signal in signals)
        by_mode = tuple(round(decibels - _CAUTION_DB, 3) for decibels in exact)
        band = received[signals[0]][number]
        dispersion_ps_nm = round(float(max(band.chromatic_dispersion, key=abs)) * 1e3, 1)
        pmd_ps, pdl_db = round(float(band.pmd.max()) * 1e12, 3), round(float(band.pdl.max()), 3)
        uid = line.chain[0].uid
        quality = FibreQuality(round(reference, 3), "gnpy", dispersion_ps_nm, pmd_ps, pdl_db, by_mode, uid)
        if in_band:
            gsnr_db = np.minimum(band.opt_gsnr_db, NOISELESS_DB)
            quality = replace(
                quality, profile_db=profile_of(band.frequency, gsnr_db, 1e9 * in_band.low_ghz, 1e9 * in_band.high_ghz)
            )
        figures.append(quality)
    return figures


def _signal(equipment: Any, mode: Mode | None) -> _Signal:
    """A mode from elsewhere fills the reference channel's band."""
    channel = equipment["SI"]["default"]
    own = trx_mode_params(equipment, *mode.gnpy, True) if mode and mode.gnpy else trx_mode_params(equipment)
    baud, spacing = (
        (channel.baud_rate, channel.spacing) if mode is None else (mode.baud_gbd * 1e9, mode.width_ghz * 1e9)
    )
    powers = (own["tx_channel_power_max_dbm"], channel.tx_power_dbm, channel.power_dbm)
    tx_power = dbm2watt(next(dbm for dbm in powers if dbm is not None))
    return _Signal(own["f_min"], own["f_max"], own["roll_off"], baud, spacing, tx_power, own["equalization_offset_db"])


def _received(lines: list[Line], signal: _Signal, equipment: Any) -> list[Any]:
    """The band at the end of each line. A ROADM only attenuates, so what it passes on from a weak line stays weak;
    where that can happen, the worse of the added and the passed signal counts."""
    added = [_launched(line, signal, equipment) for line in lines]
    received = [_propagated(line, band) for line, band in zip(lines, deepcopy(added), strict=True)]
    arriving: dict[Any, list[tuple[float, Line]]] = {}
    for line, band in zip(lines, received, strict=True):
        arriving.setdefault(line.target, []).append((float(band.pch_dbm.min()), line))
    for number, line in enumerate(lines):
        if others := [each for each in arriving.get(line.source, ()) if each[1].source is not line.target]:
            dbm, weakest = min(others, key=lambda each: each[0])
            passed = _launched(line, signal._replace(tx_power=dbm2watt(dbm)), equipment, weakest.chain[-1].uid)
            if passed.pch_dbm.min() < added[number].pch_dbm.min() - _SAME_POWER_DB:
                received[number] = min(received[number], _propagated(line, passed), key=_worst_db)
    return received


def _launched(line: Line, signal: _Signal, equipment: Any, from_uid: str | None = None) -> Any:
    """The band as it leaves the line's ROADM, whose own impairments are counted elsewhere."""
    band = filter_si(line.chain, equipment, create_input_spectral_information(**signal._asdict(), tx_osnr=NOISELESS_DB))
    ways = [way for way in line.source.roadm_paths if way.to_degree == line.chain[0].uid]
    if ways:
        from_uid = from_uid or min(ways, key=lambda way: way.path_type != "add").from_degree
        band = line.source(band, degree=line.chain[0].uid, from_degree=from_uid)
    band.pmd, band.pdl = 0 * band.pmd, 0 * band.pdl
    return band


def _propagated(line: Line, band: Any) -> Any:
    for element in deepcopy(line.chain):  # an amplifier remembers that it was saturated
        band = element(band)
    return band


def _worst_db(band: Any) -> float:
    with np.errstate(divide="ignore"):
        return min(float(band.opt_gsnr_db.min()), NOISELESS_DB)
