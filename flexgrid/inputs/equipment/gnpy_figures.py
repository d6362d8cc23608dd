"""GNPy's figures for each fibre and ROADM of a network. They are cached, since a large network takes many seconds."""

import hashlib
import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import metadata
from pathlib import Path
from typing import TypeVar

import msgspec
import platformdirs

from flexgrid.base.errors import InputError, OpdppError, counted, notify
from flexgrid.base.files.atomic import write_atomically
from flexgrid.base.files.documents import located
from flexgrid.base.files.text import read_bytes
from flexgrid.base.progress import Progress
from flexgrid.inputs.equipment.catalogue import Catalogue
from flexgrid.inputs.equipment.gnpy_library import Library
from flexgrid.model.equipment import FibreQuality, Roadm
from flexgrid.model.network import Network
from flexgrid.physics.frequencies import FrequencyRange, joined_ranges, shared_ranges

_CACHE_VERSION = 3  # raise it when any figure would change
_DESIGNING = "Designing the network in GNPy"

Figure = TypeVar("Figure")


class GnpyBand(msgspec.Struct):
    frequencies: FrequencyRange  # all that some line passes
    fibres: list[FibreQuality | None]  # by fibre number; None where its amplifiers lack the band


class GnpyFigures(msgspec.Struct):
    roadms: list[Roadm]  # by node number
    fibres: list[FibreQuality | None]  # by fibre number; None where the file lacks that direction
    passbands: list[list[FrequencyRange] | None]  # by fibre number, what its amplifiers all pass; None as above
    bands: list[GnpyBand] = []  # by rising frequency, if they were asked for; `fibres` are then unknown


def gnpy_figures(
    path: Path,
    is_workbook: bool,
    network: Network,
    library: Library,
    catalogue: Catalogue,
    progress: Progress,
    by_band: bool,
) -> GnpyFigures:
    """`network` is our reading of the GNPy network at `path`."""
    amplifier_files = library.amplifier_files
    asked = (catalogue.modes, by_band and catalogue.tuning, by_band)
    question = (_CACHE_VERSION, _gnpy_version(), read_bytes(path), network, library.document, amplifier_files, asked)
    key = hashlib.sha256(msgspec.json.encode(question)).hexdigest()
    with suppress(OSError, RuntimeError, ValueError):  # RuntimeError: the user has no home folder
        digest, _, content = (_folder() / key).read_bytes().partition(b"\n")
        if digest == _digest(key, content):
            return msgspec.json.decode(content, type=GnpyFigures)

    from flexgrid.inputs.equipment import gnpy_design

    progress(_DESIGNING, 0, 1)
    with _asking_gnpy(library.path):
        equipment = gnpy_design.load_equipment(library.document, amplifier_files)
    with _asking_gnpy(f"{path} with {library.path}"):
        designed = gnpy_design.design(path, is_workbook, equipment)
        progress(_DESIGNING, 1, 1)
        roadms, lines = gnpy_design.roadms_of(designed), list(gnpy_design.lines_of(designed))
        if is_workbook:
            roadms = [{roadm.uid: roadm for roadm in roadms}[f"roadm {name}"] for name in network.names]
        designed_range = gnpy_design.assignable_range(designed)
        names = dict(zip(roadms, network.names, strict=True))
        places: dict[int, int] = {}  # of each fibre's line
        for place, line in enumerate(lines):
            between = network.fibres_between.get((names[line.source], names[line.target]), ())
            if free := [fibre for fibre in between if fibre not in places]:  # several where links are parallel
                places[min(free, key=lambda fibre: abs(network.fibre_km[fibre] - line.km))] = place

        def by_fibre(by_line: Sequence[Figure | None]) -> list[Figure | None]:
            return [by_line[places[fibre]] if fibre in places else None for fibre in range(len(network.fibres))]

        passbands = [gnpy_design.passband(line, designed_range, equipment) for line in lines]
        qualities: Sequence[FibreQuality | None] = [None] * len(lines)
        bands = []
        for band in joined_ranges(each for passband in passbands for each in passband) if by_band else ():
            lit = [place for place, passband in enumerate(passbands) if shared_ranges([band], passband)]
            found = gnpy_design.line_figures([lines[place] for place in lit], equipment, catalogue, progress, band)
            by_line = dict(zip(lit, found, strict=True))
            bands.append(GnpyBand(band, by_fibre([by_line.get(place) for place in range(len(lines))])))
        if not by_band:
            qualities = gnpy_design.line_figures(lines, equipment, catalogue, progress)
        by_node = [gnpy_design.roadm_figures(designed, roadm, equipment) for roadm in roadms]
        figures = GnpyFigures(by_node, by_fibre(qualities), by_fibre(passbands), bands)
    with suppress(OSError, RuntimeError, InputError):
        _folder().mkdir(parents=True, exist_ok=True)
        content = msgspec.json.encode(figures)
        write_atomically(_folder() / key, _digest(key, content) + b"\n" + content)
    return figures


def _folder() -> Path:
    return platformdirs.user_cache_path("opdpp", appauthor=False) / "gnpy"


def _digest(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + content).hexdigest().encode()


def _gnpy_version() -> str:
    try:
        return metadata.version("gnpy")
    except metadata.PackageNotFoundError:
        raise OpdppError(
            "--equipment with a GNPy network needs GNPy: run `pip install 'opdpp[gnpy]'` on Python 3.11 or 3.12, or"
            " leave out --equipment for the closed-form model"
        ) from None


class _Warnings(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        message = " ".join(record.getMessage().split())
        if "default value is" not in message:  # its own examples leave keys out
            self.messages.append(message)


@contextmanager
def _asking_gnpy(place: object) -> Iterator[None]:
    """Turn GNPy's log into one notice, and its refusals, which come as exceptions of any type, into InputError."""
    logger, heard = logging.getLogger("gnpy"), _Warnings()
    logger.addHandler(heard)
    try:
        with located(place):
            try:
                yield
            except (OpdppError, MemoryError):
                raise
            except Exception as error:
                raise InputError(f"GNPy cannot use it: {_in_words(error)[:600]}; correct it") from None
    finally:
        logger.removeHandler(heard)
    if heard.messages:
        notify(f"{place}: GNPy gave {counted(len(heard.messages), 'warning')}, such as: {heard.messages[0][:200]}")


def _in_words(error: Exception) -> str:
    if isinstance(error, KeyError):
        return f"{error} is missing"
    for part in error.args:  # its YANG validator lists each fault with its place
        if isinstance(part, list) and part and hasattr(part[0], "where"):
            return f"{part[0].what} {part[0].where or ''}".rstrip(". ")
    return " ".join(str(error).split()) or type(error).__name__
