"""Settling the gn physics: the modes, the usable band, each fibre's noise from the best source, and regenerators."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from msgspec.structs import replace

from flexgrid.base.errors import InputError, Notice, notify
from flexgrid.base.files.documents import located
from flexgrid.base.progress import Progress
from flexgrid.inputs.equipment.catalogue import Catalogue, read_catalogue
from flexgrid.inputs.equipment.gnpy_figures import GnpyFigures, gnpy_figures
from flexgrid.inputs.equipment.gnpy_library import EDGE_GUARD_GHZ, Library, read_library
from flexgrid.inputs.scenario import bands
from flexgrid.inputs.scenario.settings import Settings
from flexgrid.inputs.scenario.usable_band import (
    Passband,
    fit_bands,
    fit_spectrum,
    with_usual_tuning,
    without_other_bands,
)
from flexgrid.model.equipment import BandEquipment, Equipment, FibreQuality, check_modes
from flexgrid.model.scenario import Scenario, Spectrum
from flexgrid.model.spans import StatedSpan
from flexgrid.physics.closed_form import StatedSpans, closed_form_fibre, closed_form_roadm
from flexgrid.physics.frequencies import ANY_FREQUENCY, C_BAND, enclosing_range, shared_ranges

DEFAULT_CATALOGUE = "openroadm"
_HEEDED_WITH_GNPY = {"preset", "equipment", "transceivers", "regenerators", "margin_db", "transmitter_osnr_db"}
_LOSS_KEYS = ("loss_db_per_km", "connector_in_db", "connector_out_db")


class TopologyFile(NamedTuple):
    """What the gn physics takes from a topology beside its network."""

    origin: str
    format: str
    spans: Sequence[Sequence[StatedSpan]]  # by fibre number; none if the network came from no file


def with_equipment(
    scenario: Scenario, every_setting: Settings, sites: set[int], file: TopologyFile, progress: Progress
) -> Scenario:
    """Return the scenario with its `physics.gn`, and a spectrum that fits it."""
    settings = every_setting["physics"]
    best_launch = every_setting["spectrum"].get("best_launch", False)
    network = scenario.network
    library = read_library(Path(settings["equipment"])) if "equipment" in settings else None
    if library is not None:
        with located(library.path):
            from_file = {key: value for key, value in library.physics.items() if key not in settings}
            scenario = replace(scenario, physics=replace(scenario.physics, **from_file))
            scenario.physics.__post_init__()
    is_designed = library is not None and file.format.startswith("gnpy")
    if best_launch and (is_designed or not scenario.spectrum.bands):
        remedy = "GNPy designs this network's powers itself" if is_designed else "give --bands, such as C or C+L"
        raise InputError(f"--best-launch searches the powers of modelled bands; {remedy}")

    def figures(catalogue: Catalogue, by_band: bool) -> GnpyFigures:
        if library is None or not is_designed:
            unknown = [None] * len(network.fibres)
            return GnpyFigures([closed_form_roadm(scenario.physics)] * len(network.nodes), [*unknown], [*unknown])
        is_workbook = file.format == "gnpy-workbook"
        return gnpy_figures(Path(file.origin), is_workbook, network, library, catalogue, progress, by_band)

    catalogue = _whole_catalogue(settings.get("transceivers"), library)
    is_placed = every_setting["spectrum"].keys() & {"slots", "start_thz"}
    has_bands = bool(scenario.spectrum.bands)
    if library is not None and library.has_multi_band_amplifiers and is_designed and not (has_bands or is_placed):
        with warnings.catch_warnings(action="ignore", category=Notice):  # GNPy's come again below
            has_bands = len(figures(catalogue, True).bands) > 1
    catalogue = catalogue if has_bands else _of_one_band(catalogue, library, scenario.spectrum)
    with located(library.path if library else catalogue.name):
        check_modes(catalogue.modes)
    known = figures(catalogue, has_bands)
    if library is not None and is_designed and (unused := sorted(settings.keys() - _HEEDED_WITH_GNPY)):
        notify(f"GNPy designs the links from {library.path}, so it does not heed {', '.join(unused)}")
    elif library is not None and not is_designed:
        notify(
            f"{library.path}: the topology is no GNPy network, so the file gives only its modes, band, reference"
            " channel, margin and ROADM; noise comes from the closed-form model"
        )
    spans: Sequence[StatedSpans] = [()] * len(network.fibres)
    if file.spans and not (known.bands or all(known.fibres)):
        spans = _spans_less_overridden(file, settings)

    roadms = tuple(replace(roadm, regenerates=node in sites) for node, roadm in enumerate(known.roadms))
    passbands = _link_passbands(known, library)
    by_band: tuple[BandEquipment, ...] = ()
    if has_bands:
        if is_designed:
            spectrum, qualities = bands.designed_bands(scenario.spectrum, scenario.physics, known.bands)
        else:
            spectrum, qualities = bands.modelled_bands(scenario, spans, best_launch)
        scenario = replace(scenario, spectrum=spectrum)
        qualities = bands.with_stated_figures(scenario, qualities)
        catalogues = bands.catalogues_by_band(catalogue, spectrum)
        spectrum = fit_bands(scenario, catalogues, passbands)
        fibres = bands.worst_bands(qualities)
        by_band = bands.band_equipment(catalogue, catalogues, qualities)
    else:
        spectrum, lit_slots = fit_spectrum(scenario, catalogue, passbands)
        fibres = _fibres_of_one_band(scenario, known, spans, lit_slots * spectrum.slot_ghz)
    equipment = Equipment(catalogue.name, catalogue.modes, roadms, fibres, by_band)
    return replace(scenario, spectrum=spectrum, physics=replace(scenario.physics, gn=equipment))


def _fibres_of_one_band(
    scenario: Scenario, known: GnpyFigures, spans: Sequence[StatedSpans], lit_ghz: float
) -> tuple[FibreQuality, ...]:
    network = scenario.network
    fibres = []
    for designed, km, stated_db, losses in zip(
        known.fibres, network.fibre_km, network.fibre_gsnr_db, spans, strict=True
    ):
        fibre = designed or closed_form_fibre(scenario.physics, lit_ghz, km, losses)
        fibres.append(
            fibre if stated_db is None else replace(fibre, gsnr_db=stated_db, source="stated", mode_gsnr_db=())
        )
    return tuple(fibres)


def _whole_catalogue(transceivers: str | None, library: Library | None) -> Catalogue:
    if library is None or transceivers is not None:
        return read_catalogue(DEFAULT_CATALOGUE if transceivers is None else transceivers)
    if not library.catalogue.modes:
        raise InputError(f"{library.path}: it lists no Transceiver with a mode; add one, or give --transceivers")
    return library.catalogue


def _of_one_band(catalogue: Catalogue, library: Library | None, spectrum: Spectrum) -> Catalogue:
    """Return the modes of a spectrum that lists no bands."""
    if library is None:
        return without_other_bands(with_usual_tuning(catalogue, spectrum, C_BAND), spectrum, [ANY_FREQUENCY], C_BAND)
    in_design_band = [band for band in library.amplifier_bands if band.shared_with(library.design_band).width_ghz]
    catalogue = with_usual_tuning(catalogue, spectrum, enclosing_range([library.design_band, *in_design_band]))
    amplified = library.amplifier_bands or [ANY_FREQUENCY]
    return without_other_bands(catalogue, spectrum, amplified, library.design_band)


def _link_passbands(known: GnpyFigures, library: Library | None) -> list[Passband]:
    """Return what each link passes both ways. A link that GNPy did not design may have any of the file's amplifiers."""
    undesigned = [ANY_FREQUENCY]
    if library is not None and library.amplifier_bands:
        undesigned = [band.widened(-EDGE_GUARD_GHZ) for band in library.amplifier_bands]
    ways = [undesigned if passband is None else passband for passband in known.passbands]
    return [shared_ranges(there, back) for there, back in zip(ways[::2], ways[1::2], strict=True)]


def _spans_less_overridden(file: TopologyFile, settings: Settings) -> list[list[StatedSpan]]:
    """Return each fibre's spans without the values that the scenario sets for every fibre."""
    overridden = [key for key in _LOSS_KEYS if key in settings]
    stated = [span for spans in file.spans for span in spans]
    if differing := [key for key in overridden if {getattr(span, key) for span in stated} - {None, settings[key]}]:
        notify(f"{file.origin}: the scenario's {' and '.join(differing)} takes the place of what the file states")
    cleared: Settings = dict.fromkeys(overridden)
    return [[span._replace(**cleared) for span in spans] for spans in file.spans]
