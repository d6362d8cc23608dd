"""What a table's physics is, and which traffic it can never carry. Say both before any score."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from flexgrid.base.arrays import Bools, Floats, Ints
from flexgrid.base.errors import counted
from flexgrid.inputs.network.draft import some_of
from flexgrid.model.equipment import Equipment
from flexgrid.model.scenario import PHYSICS, Scenario
from flexgrid.model.service import Blocked
from flexgrid.physics.band import reserved_slots
from flexgrid.tables.demand import offered_traffic
from flexgrid.tables.equipment_words import grooming_words
from flexgrid.tables.model import Table
from flexgrid.tables.schemes import reach_remedy

_SOURCES = {"stated": "the topology file", "gnpy": "GNPy", "closed-form": "the closed-form GN model"}


def physics_name(scenario: Scenario) -> str:
    """A preset's name, or "custom" for the paper's model with other values."""
    if scenario.physics.gn is not None:
        return "gn"
    return next((name for name, preset in PHYSICS.items() if preset == scenario.physics), "custom")


def physics_text(scenario: Scenario) -> str:
    equipment = scenario.physics.gn
    if equipment is None:
        return f"{physics_name(scenario)} (amplifier noise only, ideal transceivers)"
    sites = sum(roadm.regenerates for roadm in equipment.roadms)
    where = "any node" if sites == len(equipment.roadms) else counted(sites, "node") if sites else "no node"
    raman = " with Raman scattering" * (bool(equipment.bands) and equipment.fibres[0].source != "gnpy")
    return (
        f"gn (noise from {noise_sources(equipment, range(len(equipment.fibres)))}{raman};"
        f" {counted(len(equipment.modes), 'mode')} of {equipment.catalogue};"
        f" {scenario.physics.margin_db:g} dB margin; regenerators at {where})"
    )


def grooming_text(scenario: Scenario) -> str:
    """A scenario's settings for grooming, or '' if it has none."""
    if (grooming := scenario.grooming) is None:
        return ""
    names = scenario.network.names
    switches = [names[node] for node in grooming.switches]
    return grooming_words(switches, len(names), grooming.granularity_gbps, grooming.switch_latency_ms)


def noise_sources(equipment: Equipment, fibres: Sequence[int]) -> str:
    counts = Counter(equipment.fibres[fibre].source for fibre in fibres).most_common()
    if len(counts) == 1:
        return _SOURCES[counts[0][0]]
    return " and ".join(f"{_SOURCES[source]} on {counted(count, 'fibre')}" for source, count in counts)


def rates_text(scenario: Scenario) -> str:
    rates = scenario.traffic.rates_gbps
    return (", ".join(f"{r:g}" for r in rates) if len(rates) <= 10 else f"{min(rates):g} to {max(rates):g}") + " Gb/s"


def physics_line(scenario: Scenario) -> str:
    """One line that names a scenario's physics and rates."""
    return f"{physics_text(scenario)}; {rates_text(scenario)}"


def uncarried_share(table: Table) -> float:
    """The share of the offered requests that are blocked even on an empty network: no load blocks less."""
    return float(sum(shares.sum() for shares in _uncarried(table)))


def uncarried_notice(table: Table) -> str | None:
    """Which rates and what share of the offered requests no option can carry, and the remedy; or None."""
    causes = _uncarried(table)
    shares = sum(causes, start=np.zeros(1))
    if not shares.any():
        return None
    rate_weights = offered_traffic(table).rate_weights
    of_rate = shares.sum(axis=0) * rate_weights.sum() / np.where(rate_weights > 0, rate_weights, 1)
    rates = zip(table.scenario.traffic.rates_gbps, of_rate.tolist(), strict=True)
    which = some_of([f"{_percent(share)} of those for {rate:g} Gb/s" for rate, share in rates if share])
    remedies = (
        "Some pairs have no disjoint routes: add links, or leave out --include-unservable",
        "Some pairs have no routes within a class's max_latency_ms: raise that, or leave out --include-unservable",
        _empty_lists_remedy(table),
        "Some flows are wider than the slots that may be used: raise --slots, reserve fewer, or lower --rates",
    )
    advice = ". ".join(remedy for remedy, cause in zip(remedies, causes, strict=True) if cause.any())
    return (
        f"no option can carry {_percent(shares.sum())} of the requests ({which}), so they are blocked at any load."
        f" {advice}"
    )


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def _empty_lists_remedy(table: Table) -> str:
    settings = table.provenance.settings
    if caps := [
        f"--max-{what}" for what in ("transceivers", "regenerators") if settings.get(f"max_{what}") is not None
    ]:
        return f"The search capped what a service may use: raise {' or '.join(caps)}, if those rates are in reach"
    return f"Some lists are empty, as a rate beyond optical reach leaves them: {reach_remedy(table.scenario)}"


def _uncarried(table: Table) -> list[Floats]:
    """(pairs and classes, rates), as shares of the requests: without routes, too slow, out of reach, and too wide."""
    shape = (-1, len(table.scenario.rates_mbps))
    weights = offered_traffic(table).class_weights.reshape(shape)
    shares = weights / weights.sum()
    listed = (np.diff(table.class_start) > 0).reshape(shape)
    fits = np.bincount(table.option_class[_fits_when_empty(table)], minlength=shares.size).reshape(shape) > 0
    reasons = table.reasons_without_options.reshape(-1, 1)
    unlisted = (Blocked.NO_DISJOINT_ROUTES, Blocked.TERMS_UNMET, Blocked.OUT_OF_REACH)
    causes = [~listed & (reasons == list(Blocked).index(reason)) for reason in unlisted]
    return [shares * cause for cause in (*causes, listed & ~fits)]


def _fits_when_empty(table: Table) -> Bools:
    """By option."""
    spectrum = table.scenario.spectrum
    if not (spectrum.reserved or spectrum.bands):
        return np.asarray(table.flow_slots.max(axis=1, initial=0) <= spectrum.slots)
    segments = table.segments
    widest = _widest_runs(reserved_slots(table.scenario), segments.path_start, segments.path_fibres)
    fits: Bools = np.logical_and.reduceat(segments.slots <= widest[segments.path], segments.option_start[:-1])
    return fits


def _widest_runs(reserved: Bools, start: Ints, fibres: Ints) -> Ints:
    """The most adjacent slots that are not reserved anywhere on each path."""
    by_path = np.bitwise_or.reduceat(np.packbits(reserved, axis=1)[fibres], start[:-1])
    patterns, which = np.unique(by_path, axis=0, return_inverse=True)
    rows = np.unpackbits(patterns, axis=1, count=reserved.shape[1])
    return np.take([np.diff(np.flatnonzero([1, *row, 1])).max() - 1 for row in rows], which.ravel())
