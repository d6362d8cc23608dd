"""Turning a file's entries into two-way links, whether it lists each link once or once for each direction."""

import math

from flexgrid.base.errors import counted
from flexgrid.inputs.network.draft import Draft, Entry, some_of


def two_way_links(draft: Draft, entries: list[Entry]) -> list[Entry]:
    """The links in file order. A repeat in the same direction is a parallel link. Adds to the draft's notices."""
    if loops := [f"{entry.source!r} ({entry.place})" for entry in entries if entry.source == entry.target]:
        draft.notices.append(f"left out {counted(len(loops), 'link')} from a node to itself: {some_of(loops)}")
    entries = [entry for entry in entries if entry.source != entry.target]
    reverse_of = _pair_up(entries)
    if draft.reverse == "parallel" or (draft.reverse == "either" and 2 * len(reverse_of) < len(entries)):
        return entries

    links, lone, twice = [], [], []
    second_halves = set(reverse_of.values())
    for number, entry in enumerate(entries):
        if number in reverse_of:
            back = entries[reverse_of[number]]
            twice.append(f"{_ends(entry)} ({back.place})")
            links.append(_joined(entry, back))
        elif number not in second_halves:
            lone.append(f"{_ends(entry)} ({entry.place})")
            links.append(entry)

    if lone and len(lone) <= len(twice):
        draft.notices.append(
            f"the file is lopsided: it gives only one direction of {counted(len(lone), 'link')}, and each such one-way"
            f" fibre is taken as two-way like the others: {some_of(lone)}"
        )
    elif lone and draft.directed:
        draft.notices.append(
            f"{counted(len(lone), 'one-way fibre')} with no way back, each taken as a two-way link: {some_of(lone)};"
            " routes may use a direction that the network lacks"
        )
    elif lone and twice:
        draft.notices.append(
            f"the file is lopsided: it gives both directions of only {counted(len(twice), 'link')}, each counted"
            f" once: {some_of(twice)}; the others are taken as two-way even if they are one-way, and a parallel link"
            " repeats the same direction"
        )
    return links


def _ends(entry: Entry) -> str:
    return f"{entry.source!r} - {entry.target!r}"


def _joined(there: Entry, back: Entry) -> Entry:
    return there._replace(
        back_km=there.back_km if back.value is None else back.value,
        back_gsnr_db=there.back_gsnr_db if back.gsnr_db is None else back.gsnr_db,
        risks=(*there.risks, *back.risks),
        back_spans=back.spans or there.back_spans,
    )


def settle_directions(draft: Draft, links: list[Entry]) -> list[Entry]:
    """Each link with what differs on its way back or, unless the options keep directions, with its longer length."""
    settled, differing = [], []
    for link in links:
        lengths = [km for km in (link.value, link.back_km) if km is not None]
        km, back_km = max(lengths, default=None), None
        if lengths and not math.isclose(min(lengths), max(lengths), rel_tol=1e-6):
            differing.append(f"{_ends(link)} ({lengths[0]:g} and {lengths[1]:g} km)")
            if draft.options.by_direction:
                km, back_km = lengths
        gsnr_db = link.back_gsnr_db if link.gsnr_db is None else link.gsnr_db
        back_gsnr_db = None if link.back_gsnr_db == gsnr_db else link.back_gsnr_db
        if gsnr_db is not None and not draft.options.by_direction:
            draft.note("the file states GSNRs, which only --physics gn uses")
            gsnr_db = back_gsnr_db = None
        settled.append(link._replace(value=km, back_km=back_km, gsnr_db=gsnr_db, back_gsnr_db=back_gsnr_db))
    if differing:
        result = "each keeps its own length" if draft.options.by_direction else "the longer length is used"
        draft.notices.append(
            f"the two directions disagree on {counted(len(differing), 'link')}, so {result}: {some_of(differing)}"
        )
    return settled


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
