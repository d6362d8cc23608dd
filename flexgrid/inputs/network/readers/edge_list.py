"""A list of pairs as links: their lengths in each direction, GSNRs, shared risks and coordinates."""

import re

from flexgrid.base.errors import InputError, counted
from flexgrid.base.files.documents import located
from flexgrid.base.files.numbers import NumberReader
from flexgrid.base.files.rows import folded
from flexgrid.inputs.network.draft import Draft, Entry, Site, some_of
from flexgrid.inputs.network.readers import headers
from flexgrid.inputs.network.readers.attributes import risk_names
from flexgrid.inputs.network.readers.columns import Columns
from flexgrid.inputs.network.readers.gnpy_losses import loss_columns, with_sheet_losses
from flexgrid.inputs.network.readers.headers import LENGTH, column_label, columns_named, value_columns
from flexgrid.inputs.network.readers.matrix import is_gap
from flexgrid.inputs.network.readers.node_list import cell_coordinate
from flexgrid.inputs.network.readers.pair_list import Pair, PairList
from flexgrid.inputs.network.readers.units import bare_unit_km, km_in, km_in_column, length_km

Roles = dict[str, list[int]]

_YES = ("1", "true", "yes", "y", "x")
_GRADE = re.compile(r"(?i)low|medium|high|0?[.,]\d+|")


def read_edge_list(draft: Draft, found: PairList, number: NumberReader) -> None:
    """Add the links and their nodes to the draft, with how they were read."""
    draft.reading.skipped += found.skipped
    draft.notices += found.notices
    blocks: dict[int, list[Pair]] = {}
    for pair in found.pairs:
        blocks.setdefault(id(pair.columns), []).append(pair)
    rows: dict[int, tuple[Entry, Pair, Roles]] = {}
    for pairs in blocks.values():
        roles = _roles(pairs[0].columns, pairs)
        header = pairs[0].columns.header
        if draft.options.by_direction and (losses := loss_columns(header)):
            roles["losses"] = losses
        _report_columns(draft, pairs, roles)
        units = {role: _unit_km(draft, found, pairs[0].columns, roles, role) for role in ("length", "back_length")}
        for pair in pairs:
            with located(pair.place):
                entry = _entry(pair, roles, units, number)
                if header and "losses" in roles:
                    entry = with_sheet_losses(entry, pair.row, header, number)
                rows[pair.row.line] = entry, pair, roles
    ordered = [rows[line] for line in sorted(rows)]
    numbered = all(end.isdecimal() for pair in found.pairs for end in pair.ends)
    for entry, pair, _ in ordered:
        draft.add_link(entry if numbered else entry._replace(source=pair.names[0], target=pair.names[1]))
    draft.add_sites_of_links()
    for link, (_, pair, roles) in zip(draft.links, ordered, strict=True):
        _place_ends(draft, link, pair, roles)
    listed = {link[:2] for link in draft.links}
    if lone := [pair.place for _, pair, roles in ordered if _is_one_way(pair, roles) and pair.ends[::-1] not in listed]:
        draft.note(f"{counted(len(lone), 'one-way fibre')} with no way back, each taken as two-way: {some_of(lone)}")


def _roles(columns: Columns, pairs: list[Pair]) -> Roles:
    """The columns that are read, by role."""
    header = columns.header
    roles = {"source": [columns.source], "target": [columns.target]}
    roles["length"] = [] if columns.value is None else [columns.value]
    taken = {column for chosen in (roles | columns.given).values() for column in chosen}

    def named(pattern: str) -> list[int]:
        return [column for column in columns_named(header, pattern) if column not in taken]

    back = named(headers.WAY_BACK)
    lengths = value_columns(header, LENGTH, but=taken) if roles["length"] else []
    repeated = [column for column in lengths if header and header.cells[column] == columns.value_in(header)]
    if header and repeated and all(header.cells.count(end) > 1 for end in columns.ends(header)):
        if columns.basis != "given":
            raise InputError(
                f"line {header.line}: two lists stand side by side; choose one with --columns, or stack them"
            )
        repeated = []
    roles["back_length"] = [*(column for column in lengths if column in back), *repeated][:1]
    gsnr = sorted(named(headers.GSNR), key=back.__contains__)
    roles["gsnr"] = gsnr[:1]
    roles["back_gsnr"] = [at for at in gsnr[1:2] if at in back or (header and header.cell(at) == header.cell(gsnr[0]))]
    roles["risk"] = [at for at in named(headers.RISK) if not all(_GRADE.fullmatch(pair.row.cell(at)) for pair in pairs)]
    roles["two_way"], roles["one_way"] = named(headers.TWO_WAY)[:1], named(headers.ONE_WAY)[:1]
    if len(named(headers.LONGITUDE)) == len(named(headers.LATITUDE)) == 2:
        roles["longitude"], roles["latitude"] = named(headers.LONGITUDE), named(headers.LATITUDE)
    return {role: chosen for role, chosen in (roles | columns.given).items() if chosen}


def _report_columns(draft: Draft, pairs: list[Pair], roles: Roles) -> None:
    columns = pairs[0].columns
    for role, chosen in roles.items():
        draft.reading.columns.setdefault(role, ", ".join(column_label(columns.header, column) for column in chosen))
    if columns.value_guessed and km_in_column(name := columns.value_in(columns.header)) is None:
        draft.note(f"the column {name[:60]!r} is read as the length in {draft.options.length_unit or 'km'}")
    read = {column for pair in pairs for chosen in roles for column in _cells_of(pair, roles, chosen)}
    filled = {column for pair in pairs for column, cell in enumerate(pair.row.cells) if cell}
    if unread := [column_label(columns.header, column) for column in sorted(filled - read)]:
        draft.reading.unread_columns += [label for label in unread if label not in draft.reading.unread_columns]
        draft.note(
            f"{counted(len(unread), 'column')} not read: {some_of(unread, most=12)}; if one holds lengths or shared"
            " risks, give it as --columns length=COLUMN or risk=COLUMN"
        )


def _cells_of(pair: Pair, roles: Roles, role: str) -> list[int]:
    """Several risks in the last column may run on into further cells."""
    columns = roles.get(role, [])
    if role == "risk" and pair.columns.width - 1 in columns:
        return [*columns, *range(pair.columns.width, len(pair.row.cells))]
    return columns


def _unit_km(draft: Draft, found: PairList, columns: Columns, roles: Roles, role: str) -> float:
    if "length" not in roles:
        return 1.0
    names = [columns.header.cell(at) for at in (*roles.get(role, ()), *roles["length"]) if columns.header]
    named = km_in(found.unit) or next(filter(None, map(km_in_column, names)), None)
    overruled = draft.options.length_unit and "length" in columns.given
    return bare_unit_km(draft, None if overruled else named)


def _entry(pair: Pair, roles: Roles, units: dict[str, float], number: NumberReader) -> Entry:
    def text(role: str) -> str:
        cell = pair.row.cell(roles[role][0]) if role in roles else ""
        return "" if role != "length" and is_gap(cell) else cell

    km, back_km = (length_km(text(role), number, units[role]) if text(role) else None for role in units)
    gsnr_db, back_gsnr_db = (
        number(re.sub(r"(?i) ?db$", "", text(role)), "the GSNR") if text(role) else None
        for role in ("gsnr", "back_gsnr")
    )
    risks = tuple(risk for column in _cells_of(pair, roles, "risk") for risk in risk_names(pair.row.cell(column)))
    return Entry(*pair.ends, km, pair.place, back_km, gsnr_db, back_gsnr_db, risks)


def _is_one_way(pair: Pair, roles: Roles) -> bool:
    two_way, one_way = ([folded(pair.row.cell(at)) for at in roles.get(role, ())] for role in ("two_way", "one_way"))
    return any(cell and cell not in _YES for cell in two_way) or any(cell in _YES for cell in one_way)


def _place_ends(draft: Draft, link: Entry, pair: Pair, roles: Roles) -> None:
    """A list may give a longitude and a latitude for each end, in the order of the ends' own columns."""
    if "longitude" not in roles:
        return
    draft.coordinates = "degrees"
    ends = link[:2] if pair.columns.source < pair.columns.target else (link.target, link.source)
    for key, *columns in zip(ends, roles["longitude"], roles["latitude"], strict=True):
        with located(link.place):
            site = Site(key, "", *(cell_coordinate(pair.row.cell(column)) for column in columns))
        if draft.sites[key].x is None:
            draft.sites[key] = site
        elif site.x is not None and site != draft.sites[key]:
            draft.note(f"{link.place} moves {key!r} to another place; its first coordinates are used")
