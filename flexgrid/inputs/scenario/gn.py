"""Settling the gn physics: the modes, the usable band, each fibre's noise from the best source, and regenerators."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from msgspec.structs import replace

from flexgrid.base.errors import InputError, notify
from flexgrid.base.files.documents import located
from flexgrid.base.progress import Progress
from flexgrid.inputs.equipment.catalogue import Catalogue, read_catalogue
from flexgrid.inputs.equipment.gnpy_figures import GnpyFigures, gnpy_figures
from flexgrid.inputs.equipment.gnpy_library import EDGE_GUARD_GHZ, Library, read_library
from flexgrid.inputs.scenario.settings import Settings
from flexgrid.inputs.scenario.usable_band import Passband, fit_spectrum, with_usual_tuning, without_other_bands
from flexgrid.model.equipment import Equipment, check_modes
from flexgrid.model.scenario import Scenario, Spectrum
from flexgrid.model.spans import StatedSpan
from flexgrid.physics.closed_form import closed_form_fibre, closed_form_roadm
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
    scenario: Scenario, settings: Settings, sites: set[int], file: TopologyFile, progress: Progress
) -> Scenario:
    """Return the scenario with its `physics.gn`, and a spectrum that fits it. `settings` is its [physics]."""
    network = scenario.network
    physics = scenario.physics
    library = read_library(Path(settings["equipment"])) if "equipment" in settings else None
    if library is not None:
        with located(library.path):
            from_file = {key: value for key, value in library.physics.items() if key not in settings}
            physics = replace(physics, **from_file)
            physics.__post_init__()
    catalogue = _catalogue(settings.get("transceivers"), library, scenario.spectrum)

    unknown = [None] * len(network.fibres)
    known = GnpyFigures([closed_form_roadm(physics)] * len(network.nodes), [*unknown], [*unknown])
    spans: Sequence[Sequence[StatedSpan]] = [()] * len(network.fibres)
    if library is not None and file.format.startswith("gnpy"):
        known = gnpy_figures(
            Path(file.origin), file.format == "gnpy-workbook", network, library, catalogue.modes, progress
        )
        if unused := sorted(settings.keys() - _HEEDED_WITH_GNPY):
            notify(f"GNPy designs the links from {library.path}, so it does not heed {', '.join(unused)}")
    elif library is not None:
        notify(
            f"{library.path}: the topology is no GNPy network, so the file gives only its modes, band, reference"
            " channel, margin and ROADM; noise comes from the closed-form model"
        )
    if file.spans and not all(known.fibres):
        spans = _spans_less_overridden(file, settings)

    spectrum, lit_slots = fit_spectrum(scenario, catalogue, _link_passbands(known, library))
    fibres = []
    for designed, km, stated_db, losses in zip(
        known.fibres, network.fibre_km, network.fibre_gsnr_db, spans, strict=True
    ):
        fibre = designed or closed_form_fibre(physics, lit_slots * spectrum.slot_ghz, km, losses)
        fibres.append(
            fibre if stated_db is None else replace(fibre, gsnr_db=stated_db, source="stated", mode_gsnr_db=())
        )
    roadms = tuple(replace(roadm, regenerates=node in sites) for node, roadm in enumerate(known.roadms))
    equipment = Equipment(catalogue.name, catalogue.modes, roadms, tuple(fibres))
    return replace(scenario, spectrum=spectrum, physics=replace(physics, gn=equipment))


def _catalogue(transceivers: str | None, library: Library | None, spectrum: Spectrum) -> Catalogue:
    """Return the modes of the scenario's band."""
    if library is None:
        catalogue = read_catalogue(DEFAULT_CATALOGUE if transceivers is None else transceivers)
        return without_other_bands(with_usual_tuning(catalogue, spectrum, C_BAND), spectrum, [ANY_FREQUENCY], C_BAND)
    catalogue = library.catalogue if transceivers is None else read_catalogue(transceivers)
    if not catalogue.modes:
        raise InputError(f"{library.path}: it lists no Transceiver with a mode; add one, or give --transceivers")
    in_design_band = [band for band in library.amplifier_bands if band.shared_with(library.design_band).width_ghz]
    catalogue = with_usual_tuning(catalogue, spectrum, enclosing_range([library.design_band, *in_design_band]))
    amplified = library.amplifier_bands or [ANY_FREQUENCY]
    catalogue = without_other_bands(catalogue, spectrum, amplified, library.design_band)
    with located(library.path):
        check_modes(catalogue.modes)
    return catalogue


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
