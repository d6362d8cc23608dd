"""What we take from a GNPy equipment file without GNPy: its modes, bands, reference channel and margin."""

import json
from pathlib import Path
from typing import Any, NamedTuple

import msgspec
from msgspec import Struct, field

from flexgrid.base.errors import InputError, notify
from flexgrid.base.files.documents import located
from flexgrid.base.files.text import decode_text, read_bytes
from flexgrid.inputs.equipment.catalogue import Catalogue
from flexgrid.model.equipment import NOISELESS_DB, Mode, Penalty
from flexgrid.physics.frequencies import FrequencyRange

_YANG_WRAPPER = "gnpy-eqpt-config:equipment"
_DEFAULT_AMPLIFIER_BAND = FrequencyRange.of_thz(191.275, 196.125)  # GNPy's
EDGE_GUARD_GHZ = 25  # GNPy assigns nothing so near the ends of a network's amplified spectrum


class Library(NamedTuple):
    path: Path
    document: dict[str, Any]  # the whole file, for GNPy
    amplifier_files: dict[str, dict[str, Any]]  # those beside it that its amplifiers name
    catalogue: Catalogue
    amplifier_bands: list[FrequencyRange]  # of each type of amplifier
    design_band: FrequencyRange  # which the reference channels fill
    physics: dict[str, float]  # values for keys of a scenario's [physics]
    has_multi_band_amplifiers: bool


class _Penalty(Struct):
    penalty_value: float
    chromatic_dispersion: float | None = None
    pmd: float | None = None
    pdl: float | None = None


class _Mode(Struct):
    format: str
    bit_rate: float
    baud_rate: float
    min_spacing: float
    osnr: float = field(name="OSNR")
    tx_osnr: float | None = None
    penalties: list[_Penalty] = []
    least_rx_dbm: Any = field(default=None, name="rx-channel-power-min-dbm")
    most_rx_dbm: Any = field(default=None, name="rx-channel-power-max-dbm")
    detailed_rx: Any = None


class _Tuning(Struct):
    min: float
    max: float


class _Transceiver(Struct):
    type_variety: str
    mode: list[_Mode] = []
    frequency: _Tuning | None = None


class _Amplifier(Struct):
    """An amplifier's record, or the file that it names."""

    type_def: str = "variable_gain"
    f_min: float | None = None
    f_max: float | None = None
    default_config_from_json: str = ""
    advanced_config_from_json: str = ""

    @property
    def file_name(self) -> str:
        return self.advanced_config_from_json or self.default_config_from_json


class _Channel(Struct):
    """The defaults are GNPy's."""

    type_variety: str = "default"
    f_min: float = 191.35e12
    f_max: float = 196.1e12
    baud_rate: float = 32e9
    spacing: float = 50e9
    power_dbm: float = 0.0
    tx_osnr: float = 45.0
    sys_margins: float = 0.0


class _Roadm(Struct):
    type_variety: str = "default"
    target_pch_out_db: float = -20.0
    add_drop_osnr: float = NOISELESS_DB
    pmd: float = 0.0
    pdl: float = 0.0


class _File(Struct):
    channels: list[_Channel] = field(name="SI")
    transceivers: list[_Transceiver] = field(default_factory=list, name="Transceiver")
    roadms: list[_Roadm] = field(default_factory=list, name="Roadm")
    amplifiers: list[_Amplifier] = field(default_factory=list, name="Edfa")


def read_json(path: Path) -> dict[str, Any]:
    with located(path):
        text = decode_text(read_bytes(path), path)
        try:
            document = json.loads(text)
        except ValueError as error:
            raise InputError(f"not valid JSON: {error}; correct it") from None
        return msgspec.convert(document, dict[str, Any])


def read_library(path: Path) -> Library:
    document = read_json(path)
    with located(path):
        content = document.get(_YANG_WRAPPER, document)
        if not (isinstance(content, dict) and content.get("SI")):
            raise InputError('it has no "SI", so it is no GNPy equipment file; give one such as eqpt_config.json')
        parsed = msgspec.convert(content, _File, strict=False)  # YANG writes numbers as text
        channel = min(parsed.channels, key=lambda each: each.type_variety != "default")
        files = _amplifier_files(parsed.amplifiers, path.parent)
        # A multi-band amplifier only lists others.
        bands = [_amplifier_band(each, files) for each in parsed.amplifiers if each.type_def != "multi_band"]
        return Library(
            path,
            document,
            files,
            _catalogue(parsed.transceivers, path),
            bands,
            _frequency_range("SI", channel.f_min, channel.f_max),
            _physics(parsed, channel),
            len(bands) < len(parsed.amplifiers),
        )


def _amplifier_files(amplifiers: list[_Amplifier], folder: Path) -> dict[str, dict[str, Any]]:
    """Read the files beside an equipment file that its amplifiers name. GNPy knows those of its own examples."""
    names = [each.file_name for each in amplifiers if each.file_name and "\0" not in each.file_name]
    return {name: read_json(folder / name) for name in names if (folder / name).is_file()}


def _amplifier_band(amplifier: _Amplifier, files: dict[str, dict[str, Any]]) -> FrequencyRange:
    config = files.get(amplifier.file_name, {})
    config = config.get("gnpy-edfa-config:edfa-config", config)
    for stated in (amplifier, msgspec.convert(config, _Amplifier, strict=False)):
        if stated.f_min is not None and stated.f_max is not None:
            return _frequency_range("an Edfa", stated.f_min, stated.f_max)
    return _DEFAULT_AMPLIFIER_BAND


def _frequency_range(owner: str, low_hz: float, high_hz: float) -> FrequencyRange:
    if not 150e12 <= low_hz <= high_hz <= 250e12:
        raise InputError(
            f"{owner} has the frequencies {low_hz:g} to {high_hz:g}; give them in Hz, from 150e12 to 250e12,"
            " lowest first"
        )
    return FrequencyRange.of_hz(low_hz, high_hz)


def _physics(parsed: _File, channel: _Channel) -> dict[str, float]:
    roadm = min(parsed.roadms or [_Roadm()], key=lambda each: each.type_variety != "default")
    return {
        "margin_db": channel.sys_margins,
        "reference_gbd": channel.baud_rate / 1e9,
        "reference_ghz": channel.spacing / 1e9,
        "launch_dbm": channel.power_dbm,
        "transmitter_osnr_db": min(channel.tx_osnr, NOISELESS_DB),
        "roadm_loss_db": max(channel.power_dbm - roadm.target_pch_out_db, 0.0),
        "add_drop_osnr_db": min(roadm.add_drop_osnr, NOISELESS_DB),
        "roadm_pmd_ps": round(roadm.pmd * 1e12, 6),
        "roadm_pdl_db": roadm.pdl,
    }


def _catalogue(transceivers: list[_Transceiver], path: Path) -> Catalogue:
    modes = []
    tuning = {}
    limited = []
    for transceiver in transceivers:
        for mode in transceiver.mode:
            name = mode.format if len(transceivers) == 1 else f"{transceiver.type_variety} {mode.format}"
            with located(f"Transceiver {transceiver.type_variety[:60]!r}, mode {mode.format[:60]!r}"):
                modes.append(_mode(name, transceiver.type_variety, mode))
                if transceiver.frequency:
                    tuning[name] = _frequency_range("its laser", transceiver.frequency.min, transceiver.frequency.max)
            if mode.detailed_rx or (mode.least_rx_dbm, mode.most_rx_dbm) != (None, None):
                limited.append(name)
    if limited:
        notify(
            f"{path}: modes such as {limited[0]!r} depend on the received power, which is not modelled; check the"
            " table with `opdpp table export --format gnpy`"
        )
    return Catalogue(path.name, tuple(modes), tuning)


def _mode(name: str, transceiver: str, mode: _Mode) -> Mode:
    def penalty(impairment: str) -> Penalty:
        points = ((getattr(point, impairment), point.penalty_value) for point in mode.penalties)
        return tuple(sorted(point for point in points if point[0] is not None))

    return Mode(
        name,
        mode.bit_rate / 1e9,
        mode.baud_rate / 1e9,
        mode.min_spacing / 1e9,
        mode.osnr,
        None if mode.tx_osnr is None else min(mode.tx_osnr, NOISELESS_DB),
        penalty("chromatic_dispersion"),
        penalty("pmd"),
        penalty("pdl"),
        gnpy=(transceiver, mode.format),
    )
