"""Turning a file's entries into two-way links, whether it lists each link once or once for each direction."""

import math

from flexgrid.errors import counted
from flexgrid.network.draft import Draft, Entry, some_of


def two_way_links(draft: Draft, entries: list[Entry]) -> list[Entry]:
    """The links in file order. A repeat in the same direction is a parallel link. Adds to the draft's notices."""
    if loops := [f"{entry.source!r} ({entry.place})" for entry in entries if entry.source == entry.target]:
        draft.notices.append(f"left out {counted(len(loops), 'link')} from a node to itself: {some_of(loops)}")
    entries = [entry for entry in entries if entry.source != entry.target]
    reverse_of = _pair_up(entries)
    if draft.reverse == "parallel" or (draft.reverse == "either" and 2 * len(reverse_of) < len(entries)):
        return entries

    links, lone, twice, disagreeing = [], [], [], []
    second_halves = set(reverse_of.values())
    for number, entry in enumerate(entries):
        name = f"{entry.source!r} - {entry.target!r}"
        if number in reverse_of:
            twice.append(f"{name} ({entries[reverse_of[number]].place})")
            lengths = [km for km in (entry.value, entries[reverse_of[number]].value) if km is not None]
            if lengths and not math.isclose(min(lengths), max(lengths), rel_tol=1e-6):
                disagreeing.append(f"{name} ({lengths[0]:g} and {lengths[1]:g} km)")
            links.append(entry._replace(value=max(lengths, default=None)))
        elif number not in second_halves:
            lone.append(f"{name} ({entry.place})")
            links.append(entry)

    if disagreeing:
        draft.notices.append(
            f"the two directions disagree on {counted(len(disagreeing), 'link')}, so the longer length is used:"
            f" {some_of(disagreeing)}"
        )
    if lone and len(lone) <= len(twice):
        draft.notices.append(
            f"the file is lopsided: it gives only one direction of {counted(len(lone), 'link')}, taken as two-way"
            f" like the others: {some_of(lone)}"
        )
    elif lone and twice:
        draft.notices.append(
            f"the file is lopsided: it gives both directions of only {counted(len(twice), 'link')}, each counted"
            f" once: {some_of(twice)}; a parallel link repeats the same direction"
        )
    return links


def _pair_up(entries: list[Entry]) -> dict[int, int]:
    """Each entry's reverse, by number, the earlier one first. Among parallel links, equal lengths pair up first."""
    reverse_of: dict[int, int] = {}
    for by_length in (True, False):
        waiting: dict[tuple[str, str, float | None], list[int]] = {}
        paired = {*reverse_of, *reverse_of.values()}
        for number, entry in enumerate(entries):
            if number in paired:
                continue
            length = entry.value if by_length else None
            if earlier := waiting.get((entry.target, entry.source, length)):
                reverse_of[earlier.pop(0)] = number
            else:
                waiting.setdefault((entry.source, entry.target, length), []).append(number)
    return reverse_of
