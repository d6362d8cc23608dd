"""Settling a spectrum of several bands: each band's transceivers, and its quality on each fibre."""

from collections.abc import Sequence

from msgspec.structs import replace

from flexgrid.base.errors import InputError, notify
from flexgrid.inputs.equipment.catalogue import BUILT_IN, Catalogue
from flexgrid.inputs.equipment.gnpy_figures import GnpyBand
from flexgrid.model.bands import OpticalBand, extent_of
from flexgrid.model.equipment import NOISELESS_DB, BandEquipment, FibreQuality
from flexgrid.model.scenario import Physics, Scenario, Spectrum
from flexgrid.physics.band import range_of, start_on_grid
from flexgrid.physics.closed_form import StatedSpans, closed_form_bands
from flexgrid.physics.frequencies import BAND_PRESETS, C_BAND, FrequencyRange
from flexgrid.physics.launch_power import with_best_launch_powers

Qualities = list[list[FibreQuality | None]]  # by band and fibre


def modelled_bands(scenario: Scenario, spans: Sequence[StatedSpans], best_launch: bool) -> tuple[Spectrum, Qualities]:
    """Return the listed bands and their figures by the closed-form model."""
    spectrum = scenario.spectrum
    network = scenario.network
    for number, link in enumerate(network.link_ids):
        if not any(band.is_on(number) for band in spectrum.bands):
            raise InputError(f"{link.words} has no band; add it to a band's links, or remove it from the network")
    lines = list(zip(network.fibre_km, spans, strict=True))
    if best_launch:
        bands = with_best_launch_powers(scenario.physics, spectrum.bands, spectrum.slot_ghz, lines)
        notify("the best launch powers are " + ", ".join(f"{each.launch_dbm:g} dBm in {each.name}" for each in bands))
        spectrum = replace(spectrum, bands=bands)
    return spectrum, closed_form_bands(scenario.physics, spectrum.bands, spectrum.slot_ghz, lines)


def designed_bands(spectrum: Spectrum, physics: Physics, designed: Sequence[GnpyBand]) -> tuple[Spectrum, Qualities]:
    """Return GNPy's bands and figures. Bands that the scenario lists choose among them, and may narrow them."""
    wanted = spectrum.bands or [_as_band(each, designed, physics, spectrum.slot_ghz) for each in reversed(designed)]
    bands = []
    qualities = []
    for band in wanted:
        asked = FrequencyRange.of_thz(band.start_thz, band.end_thz(spectrum.slot_ghz))
        own = max(designed, key=lambda each: each.frequencies.shared_with(asked).width_ghz)
        start_thz, slots = _whole_slots(own.frequencies.shared_with(asked), spectrum.slot_ghz)
        every_link = range(len(own.fibres) // 2)
        links = [link for link in every_link if band.is_on(link) and any(own.fibres[2 * link : 2 * link + 2])]
        if slots < 1 or not links:
            passed = " and ".join(str(each.frequencies) for each in designed)
            raise InputError(
                f"the GNPy network has no amplifiers for band {band.name!r}, only for {passed}; leave it out"
            )
        some = () if len(links) == len(every_link) else tuple(links)
        bands.append(replace(band, start_thz=start_thz, slots=slots, links=some))
        # A direction that the file lacks is taken to be like the other.
        ways = (own.fibres[fibre] or own.fibres[fibre ^ 1] for fibre in range(len(own.fibres)))
        qualities.append([way if fibre // 2 in links else None for fibre, way in enumerate(ways)])
    start_thz, slots = extent_of(bands, spectrum.slot_ghz)
    return replace(spectrum, start_thz=start_thz, slots=slots, bands=tuple(bands)), qualities


def _as_band(band: GnpyBand, every_band: Sequence[GnpyBand], physics: Physics, slot_ghz: float) -> OpticalBand:
    def nearest_preset(each: GnpyBand) -> str:
        return min(BAND_PRESETS, key=lambda name: abs(sum(BAND_PRESETS[name].frequencies) - sum(each.frequencies)))

    name = nearest_preset(band)
    namesakes = [each for each in every_band if nearest_preset(each) == name]
    name += str(namesakes.index(band) + 1) * (len(namesakes) > 1)
    return OpticalBand(name, *_whole_slots(band.frequencies, slot_ghz), physics.noise_figure_db, physics.launch_dbm)


def _whole_slots(frequencies: FrequencyRange, slot_ghz: float) -> tuple[float, int]:
    start_thz = start_on_grid(frequencies.low_ghz, slot_ghz)
    return start_thz, int(round((frequencies.high_ghz - 1000 * start_thz) / slot_ghz, 6))


def with_stated_figures(scenario: Scenario, qualities: Qualities) -> Qualities:
    """A GSNR that the topology file states is that of the band nearest to C. The others keep their distance from it."""
    bands = scenario.spectrum.bands
    nearest_first = sorted(range(len(bands)), key=lambda band: abs(1000 * bands[band].start_thz - C_BAND.low_ghz))
    for fibre, stated_db in enumerate(scenario.network.fibre_gsnr_db):
        present = {band: own for band in nearest_first if (own := qualities[band][fibre])}
        if stated_db is not None and present:
            change_db = stated_db - next(iter(present.values())).gsnr_db
            for band, own in present.items():
                figures = (own.gsnr_db, *own.profile_db)
                gsnr_db, *profile = (min(max(round(db + change_db, 3), -NOISELESS_DB), NOISELESS_DB) for db in figures)
                qualities[band][fibre] = replace(
                    own, gsnr_db=gsnr_db, source="stated", mode_gsnr_db=(), profile_db=tuple(profile)
                )
    return qualities


def catalogues_by_band(catalogue: Catalogue, spectrum: Spectrum) -> list[Catalogue]:
    """A mode belongs to each band of which its laser covers over half.

    A mode that states no range, or that is built in, is taken to be made for every band.
    """
    tuning = {} if catalogue.name in BUILT_IN else catalogue.tuning
    catalogues = []
    for slots in spectrum.band_slots:
        band = range_of(spectrum, slots.start, len(slots))
        own = {name: laser for name, laser in tuning.items() if 2 * laser.shared_with(band).width_ghz > band.width_ghz}
        modes = tuple(mode for mode in catalogue.modes if mode.name in own or mode.name not in tuning)
        catalogues.append(Catalogue(catalogue.name, modes, own))
    return catalogues


def band_equipment(
    catalogue: Catalogue, by_band: Sequence[Catalogue], qualities: Qualities
) -> tuple[BandEquipment, ...]:
    return tuple(
        BandEquipment(tuple(map(catalogue.modes.index, own.modes)), tuple(fibres))
        for own, fibres in zip(by_band, qualities, strict=True)
    )


def worst_bands(qualities: Qualities) -> tuple[FibreQuality, ...]:
    """Return each fibre's quality in its worst band."""
    dark = FibreQuality(-NOISELESS_DB, "stated")
    worst = (
        min(filter(None, own), key=lambda each: each.gsnr_db, default=dark) for own in zip(*qualities, strict=True)
    )
    return tuple(replace(each, profile_db=()) for each in worst)
