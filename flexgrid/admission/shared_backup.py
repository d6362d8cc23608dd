"""The slots of shared backup. A *risk* is one failure: a link, or a risk group.

A working flow takes slots that nothing holds. Its backup takes the highest that it may, and it may share them with
other backups if no risk cuts both working flows. A request takes the option that adds the fewest slots to those in
use, and the first such. That blocks several times less than the first option that fits, or than a backup that looks for
the slots which are most shared.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexgrid.admission.compiled.arrays import CompiledTable, SpectrumState
from flexgrid.admission.compiled.masks import both, count, either, load, without
from flexgrid.admission.compiled.options import BLOCKED
from flexgrid.admission.compiled.slots import (
    NO_ROOM,
    list_fibres,
    possible_starts,
    signed,
    slots_between,
    unsigned,
    within_bands,
)
from flexgrid.admission.options import OptionArrays
from flexgrid.admission.policies.arrays import CompiledPolicy, Scratch
from flexgrid.admission.policies.choice import slots_for
from flexgrid.admission.policies.fits import last_fit
from flexgrid.base.arrays import starts_of
from flexgrid.base.errors import InputError
from flexgrid.base.jit import jit
from flexgrid.model.scenario import Scenario
from flexgrid.routing.graph import risk_links

MOST_BYTES = 2**32
BACKUP = 1  # the backup's place among an option's flows

SHARED, LIT, NEEDED = range(3)
"""The layers of `BackupSlots.masks`: the slots that only backups hold, on links that are open; those on which a backup
is lit; and from NEEDED on, for each risk, those on which that failure puts a backup."""

_NEVER = 2**62


def backup_bytes(scenario: Scenario) -> int:
    """About how much memory `BackupSlots` take."""
    links = len(scenario.network.links)
    return (NEEDED + links + len(scenario.routing.risk_groups)) * 2 * links * 8 * -(-scenario.spectrum.slots // 64)


class BackupSlots(NamedTuple):
    masks: NDArray[np.uint64]  # (layers, fibres, words)
    sharers: NDArray[np.int16]  # (fibres, slots): how many backups hold each slot
    link_risks: NDArray[np.int32]  # ragged in one array: where each link's risks start in it, and then those risks
    risks: NDArray[np.int32]  # scratch space for the risks that cut one working flow, perhaps repeated

    @classmethod
    def of(cls, scenario: Scenario, spectrum: SpectrumState) -> "BackupSlots":
        """Arrays for a network with no service."""
        network = scenario.network
        of_link = [[link] for link in range(len(network.links))]
        groups = risk_links(scenario.routing)
        for risk, links in enumerate(groups, len(of_link)):
            for link in links:
                of_link[link].append(risk)
        shape = (NEEDED + len(of_link) + len(groups), 2 * len(of_link), len(spectrum.width))
        if (size := backup_bytes(scenario)) > MOST_BYTES:
            raise InputError(
                f"shared backup on network {network.name!r} would take {size / 2**30:.0f} GiB; use fewer links or slots"
            )
        starts = starts_of([len(risks) for risks in of_link]) + len(of_link) + 1
        link_risks = np.concatenate([starts, *of_link]).astype(np.int32)
        sharers = np.zeros((shape[1], scenario.spectrum.slots), np.int16)
        return cls(np.zeros(shape, np.uint64), sharers, link_risks, np.zeros(2 * len(link_risks), np.int32))


@jit(inline=True)
def _word_of(backups: BackupSlots, layer: int, fibre: int) -> int:
    """Where a fibre's mask starts in `backups.masks`."""
    _, fibres, words = backups.masks.shape
    return int((layer * fibres + fibre) * words)


@jit(inline=True)
def add_risks(backups: BackupSlots, fibres: NDArray[np.uint32], hops: int, listed: int) -> int:
    """Add the risks that cut the first `hops` of `fibres` to those listed in `backups.risks`. Returns the new count."""
    for hop in range(hops):
        link = fibres[hop] // 2
        for place in range(backups.link_risks[link], backups.link_risks[link + 1]):
            backups.risks[listed] = backups.link_risks[place]
            listed += 1
    return listed


@jit(inline=True)
def backup_room(spectrum: SpectrumState, backups: BackupSlots, fibres: Any, hops: int, risks: int) -> Any:
    """The mask of the slots that a backup may take on the first `hops` of `fibres`, given so many listed risks."""
    free, below, width, _ = spectrum
    room = slots_between(spectrum, 0, len(below) - 1)
    for hop in range(hops):
        fibre = fibres[hop]
        shared = load(backups.masks, _word_of(backups, SHARED, fibre), width)
        room = both(room, either(load(free, fibre * len(width), width), shared))
        for place in range(risks):
            room = without(room, load(backups.masks, _word_of(backups, NEEDED + backups.risks[place], fibre), width))
    return room


@jit(internal=True)
def cheapest_pair(
    spectrum: SpectrumState,
    table: CompiledTable,
    options: OptionArrays,
    policy: CompiledPolicy | None,
    scratch: Scratch,
    backups: BackupSlots | None,
    head: int,
    starts: NDArray[np.int32],
) -> int:
    """The number of the option that adds the fewest slots, or BLOCKED. `starts` receives its first slots.

    The options are the list that begins at the place `head` in `table.ranking`.
    """
    if backups is None:
        return BLOCKED
    best = BLOCKED
    least = _NEVER
    option = table.ranking[head]
    while option.segments:
        added = _place(spectrum, options, policy, scratch, backups, signed(option.number), least)
        if added < least:
            best = signed(option.number)
            least = added
            for place in range(option.segments):
                starts[place] = scratch.starts[place]
        if not option.next_place:
            break
        option = table.ranking[option.next_place]
    return best


@jit(inline=True)
def _place(
    spectrum: SpectrumState,
    options: OptionArrays,
    policy: CompiledPolicy | None,
    scratch: Scratch,
    backups: BackupSlots,
    number: int,
    to_beat: int,
) -> int:
    """Put an option's first slots into `scratch.starts`. Returns the slots that it adds, or no fewer than `to_beat`."""
    table = options.compiled
    option = table.options[number]
    fibres = scratch.fibres[1]
    added = risks = 0
    for place in range(option.segments):
        segment = table.segments[unsigned(option.first_segment + place)]
        hops = list_fibres(spectrum, table.chunks, segment, fibres)
        if options.lightings[options.details[number].first_lighting + place].flow != BACKUP:
            added += hops * segment.slots
            start = slots_for(spectrum, policy, scratch, table.chunks, segment) if added < to_beat else NO_ROOM
            if start == NO_ROOM:
                return _NEVER
            risks = add_risks(backups, fibres, hops, risks)
        else:
            room = within_bands(spectrum, backup_room(spectrum, backups, fibres, hops, risks), segment.bands)
            possible = possible_starts(room, segment.slots)
            if not count(possible):
                return _NEVER
            start = last_fit(spectrum, possible)
            window = slots_between(spectrum, start, start + segment.slots)
            for hop in range(hops):
                added += count(both(window, load(spectrum.free, fibres[hop] * len(spectrum.width), spectrum.width)))
        scratch.starts[place] = start
    return added
