"""Turning the checked settings of a scenario file into a scenario's sections."""

import math

import msgspec

from flexgrid.base import limits
from flexgrid.base.errors import InputError, notify, require_range
from flexgrid.base.files.documents import located
from flexgrid.base.files.text import tidy
from flexgrid.inputs.scenario.demands import find_node
from flexgrid.inputs.scenario.settings import Settings, without
from flexgrid.model.bands import OpticalBand, extent_of
from flexgrid.model.equipment import NOISELESS_DB
from flexgrid.model.network import Network
from flexgrid.model.scenario import (
    PHYSICS,
    Format,
    Physics,
    PhysicsName,
    Reserved,
    RiskGroup,
    Routing,
    Scenario,
    Spectrum,
    Traffic,
    TrafficClass,
)
from flexgrid.model.service_class import Protection
from flexgrid.model.stored import VERSION_1_KEYS
from flexgrid.physics.band import start_on_grid
from flexgrid.physics.frequencies import BAND_PRESETS

_ONLY_PAPER = {"formats", "polarisations"}
_PAPER = {"preset", *VERSION_1_KEYS["Physics"].split()}


def build_scenario(settings: Settings, network: Network) -> Scenario:
    """Everything but the demands."""
    risk_groups = tuple(
        _risk_group(tidy(risk.get("name", f"risk group {number}")), risk["links"], network)
        for number, risk in enumerate(settings["routing"].get("risk_groups", ()), start=1)
    )
    reserved = tuple(
        _reserved(each, network, f"spectrum.reserved[{number}]")
        for number, each in enumerate(settings["spectrum"].get("reserved", ()), start=1)
    )
    return Scenario(
        network,
        spectrum=_spectrum(settings, network, reserved),
        physics=_physics(settings["physics"]),
        routing=Routing(**settings["routing"] | {"risk_groups": risk_groups}),
        traffic=_traffic(settings["traffic"]),
        **{key: settings[key] for key in ("beta",) if key in settings},
    )


def _spectrum(settings: Settings, network: Network, reserved: tuple[Reserved, ...]) -> Spectrum:
    values: Settings = without(settings["spectrum"], "bands", "best_launch") | {"reserved": reserved}
    if not (listed := settings["spectrum"].get("bands")):
        return Spectrum(**values)
    if preset_of(settings["physics"]) != "gn":
        raise InputError("only the gn physics has bands; use --physics gn, or leave out --bands")
    if stated := sorted(values.keys() & {"slots", "start_thz"}):
        raise InputError(f"each band has its own start and slots, so leave out the spectrum's {' and '.join(stated)}")
    slot_ghz = values.get("slot_ghz", Spectrum().slot_ghz)
    require_range("slot_ghz", slot_ghz, 1, 1000)
    bands = tuple(_band(each, settings["physics"], slot_ghz, network) for each in listed)
    start_thz, slots = extent_of(bands, slot_ghz)
    return Spectrum(**values, start_thz=start_thz, slots=slots, bands=bands)


def _band(settings: Settings, physics: Settings, slot_ghz: float, network: Network) -> OpticalBand:
    """What a band leaves out comes from [physics] if that states it, and otherwise from the preset of its name."""
    name = tidy(settings["name"])
    values: Settings = {"noise_figure_db": PHYSICS["gn"].noise_figure_db, "launch_dbm": PHYSICS["gn"].launch_dbm}
    if preset := BAND_PRESETS.get(name.upper()):
        name = name.upper()
        start_thz = start_on_grid(preset.frequencies.low_ghz, slot_ghz)
        slots = int(preset.frequencies.width_ghz // slot_ghz)
        values |= {"start_thz": start_thz, "slots": slots, "noise_figure_db": preset.noise_figure_db}
    elif missing := [key for key in ("start_thz", "slots") if key not in settings]:
        raise InputError(
            f"band {name[:60]!r} is none of the presets {', '.join(BAND_PRESETS)}; give its {' and '.join(missing)}"
            " under [[spectrum.bands]]"
        )
    values |= {key: physics[key] for key in ("noise_figure_db", "launch_dbm") if key in physics}
    with located(f"band {name[:60]!r}"):
        values |= settings | {"name": name, "links": _some_links(settings, network)}
    return OpticalBand(**values)


def preset_of(physics: Settings) -> PhysicsName:
    """Real equipment implies the physics that has it."""
    preset: PhysicsName = physics.get("preset", "gn" if physics.keys() & {"equipment", "transceivers"} else "standard")
    return preset


def foreign_keys(physics: Settings, preset: PhysicsName) -> list[str]:
    """The keys of [physics] that mean nothing under a preset."""
    return sorted(physics.keys() & _ONLY_PAPER if preset == "gn" else physics.keys() - _PAPER)


def _physics(settings: Settings) -> Physics:
    """All but `gn`, which needs other files."""
    preset = preset_of(settings)
    if foreign := foreign_keys(settings, preset):
        remedy = "list modes in a file for --transceivers" if preset == "gn" else "use --physics gn"
        raise InputError(f"physics {preset!r} has no {' or '.join(foreign)}; leave it out, or {remedy}")
    given = without(settings, "preset", "equipment", "transceivers", "regenerators")
    values = msgspec.structs.asdict(PHYSICS[preset]) | given
    if values["add_drop_osnr_db"] == math.inf:
        values["add_drop_osnr_db"] = NOISELESS_DB
    if "formats" in settings:
        values["formats"] = tuple(Format(**format) for format in settings["formats"])
    if values["transmitter_osnr_db"] == math.inf:
        values["transmitter_osnr_db"] = None
    return Physics(**values)


def _traffic(settings: Settings) -> Traffic:
    values = without(settings, "demands", "mirror_demands", "rate_range_gbps")
    if span := settings.get("rate_range_gbps"):
        if "rates_gbps" in settings:
            raise InputError("traffic has both rates_gbps and rate_range_gbps; keep one")
        values["rates_gbps"] = _rate_range(span["from"], span["to"], span.get("step", 1.0))
    values["classes"] = tuple(map(_traffic_class, settings.get("classes", ())))
    return Traffic(**values)


def _traffic_class(settings: Settings) -> TrafficClass:
    values: Settings = settings | {"name": tidy(settings["name"])}
    values["protection"] = Protection(settings.get("protection", "split"))
    if values["protection"] is not Protection.SPLIT and values.pop("beta", 0):
        notify(f"class {values['name'][:60]!r} is not split, so its beta has no effect")
    return TrafficClass(**values)


def _rate_range(low: float, high: float, step: float) -> tuple[float, ...]:
    require_range("rate_range_gbps.from", low, limits.MIN_GBPS, limits.MAX_GBPS)
    require_range("rate_range_gbps.to", high, low, limits.MAX_GBPS)
    require_range("rate_range_gbps.step", step, limits.MIN_GBPS, limits.MAX_GBPS)
    count = math.floor((high - low) / step + 1e-9) + 1
    require_range("the number of rates in rate_range_gbps", count, 1, limits.MAX_RATES)
    return tuple(round(low + number * step, 9) for number in range(count))


def _risk_group(name: str, pairs: list[list[str | int]], network: Network) -> RiskGroup:
    with located(f"risk group {name[:60]!r}"):
        if not pairs:
            raise InputError("it has no links; list those that can fail together")
        return RiskGroup(name, _links(pairs, network))


def _reserved(settings: Settings, network: Network, place: str) -> Reserved:
    with located(place):
        return Reserved(settings["from"], settings["to"], _some_links(settings, network))


def _some_links(settings: Settings, network: Network) -> tuple[int, ...]:
    if settings.get("links") == []:
        raise InputError("it has no links; list some, or leave the key out for every link")
    return _links(settings.get("links", []), network)


def _links(pairs: list[list[str | int]], network: Network) -> tuple[int, ...]:
    """Two nodes name every link between them, and a third item picks one of those, counting from 1."""
    links: set[int] = set()
    for pair in pairs:
        if len(pair) not in (2, 3):
            raise InputError(f'{pair!r:.60} is not a link; name its two nodes, as in ["A", "B"]')
        source, target = (network.names[find_node(network, str(end))] for end in pair[:2])
        between = [fibre // 2 for fibre in network.fibres_between.get((source, target), ())]
        if not between:
            raise InputError(f"no link joins {source!r} and {target!r}; name the two ends of one link")
        if len(pair) == 3:
            if not (isinstance(pair[2], int) and 1 <= pair[2] <= len(between)):
                raise InputError(f"in {pair!r:.80} the third item picks a parallel link; give 1 to {len(between)}")
            between = [between[pair[2] - 1]]
        links.update(between)
    return tuple(sorted(links))
