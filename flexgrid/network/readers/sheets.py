"""Topologies made of rows: edge lists, DeepRMSA's text and distance matrices."""

import re

from flexgrid.errors import InputError, counted
from flexgrid.files.documents import located
from flexgrid.files.rows import Rows, folded
from flexgrid.network.draft import Draft, Entry, Site, some_of
from flexgrid.network.readers.attributes import coordinate
from flexgrid.network.readers.matrix import Matrix, find_matrix
from flexgrid.network.readers.pair_list import PairList, Quantity, find_pair_list, guess_pair_list
from flexgrid.network.readers.units import km_in, km_in_column, length_km

_AXES = (r"longitude|(lon|long|lng)[12abz]?$|^(lon(?!g)|lng)", r"latitude|lat[12abz]?$|^lat(?!en)")
_LENGTH = Quantity(
    "length_km",
    names=(
        "^(length|distance|dist)?km$",
        "length|distan|^dist(km|m|mi)?$|^len$|lae?nge|entfernung|longueur|^longitud(km|m)?$|lunghezza|comprimento|afstand",
        "км$|km$|kilomet|miles$|длина|расстояние|距离|距離|长度",
    ),
    other_names="capacit|kapazit|cost|bandwidth|speed|[gmt]bps|[gmt]bs|slots|delay|latency|loss|atten|db|perkm"
    "|wavelength|demand|traffic|year|spans|unit|" + "|".join(_AXES),
)
_WHOLE_WITH_POINT = re.compile(r"\d{1,9}(\.\d{1,20})?([eE]\+0?\d)?")


def read_sheet(rows: Rows, kind: str) -> Draft:
    pairs = find_pair_list(rows, _LENGTH)
    if pairs is None and (matrix := find_matrix(rows)):
        return _read_matrix(matrix, rows)
    counts = [] if pairs else _leading_counts(rows)
    pairs = pairs or guess_pair_list(rows, _LENGTH)
    if pairs is None:
        start = f" (it starts with {' '.join(rows.head[0].cells)[:60]!r})" if rows.head else ""
        raise InputError(
            f"this is no topology format that we know{start}; give rows of source, target and length_km, a distance"
            " matrix, SNDlib, GML, GraphML, GNPy or node-link JSON"
        )
    draft = _read_edge_list(pairs, Draft("deeprmsa-txt" if counts else f"{kind}-edge-list"))
    if counts:
        _check_counts(draft, *counts)
    return draft


def _read_edge_list(pairs: PairList, draft: Draft) -> Draft:
    unit_km = km_in(pairs.unit) or km_in_column(pairs.value_name) or 1.0
    if pairs.guessed and km_in_column(pairs.value_name) is None:
        draft.notices.append(f"the column {pairs.value_name[:60]!r} is read as the length in km")
    for source, target, text, place in pairs:
        with located(place):
            km = length_km(text, pairs.rows.number, unit_km) if text else None
        draft.add_link(Entry(source, target, km, place))
    # "#A,B,100" is a link that was commented out, unless nodes really have names such as "#1".
    if not any(link.target.startswith("#") for link in draft.links):
        disabled = [link.place for link in draft.links if link.source.startswith("#")]
        draft.links = [link for link in draft.links if not link.source.startswith("#")]
        if disabled:
            draft.notices.append(f"rows that start with # are taken as comments: {some_of(disabled)}")
    _drop_points_of_node_numbers(draft)
    draft.add_sites_of_links()
    _place_sites(draft, pairs)
    return draft


def _place_sites(draft: Draft, pairs: PairList) -> None:
    """A list may give a longitude and a latitude for each end, in the order of the ends' own columns."""
    names = [folded(cell) for cell in pairs.header.cells] if pairs.header else []
    columns = [[column for column, name in enumerate(names) if re.search(axis, name)] for axis in _AXES]
    if any(len(found) != 2 for found in columns):
        return
    draft.coordinates = "degrees"
    rows = {f"line {row.line}": row for row in pairs.rows}
    for link in draft.links:
        ends = (link.source, link.target) if pairs.source < pairs.target else (link.target, link.source)
        for key, *at in zip(ends, *columns, strict=True):
            # A coordinate has no thousands, so any mark in it is a decimal one.
            with located(link.place):
                site = Site(key, "", *(coordinate(rows[link.place].cell(column).replace(",", ".")) for column in at))
            if draft.sites[key].x is None:
                draft.sites[key] = site
            elif site.x is not None and site != draft.sites[key]:
                draft.notices.append(f"{link.place} moves {key!r} to another place; its first coordinates are used")


def _drop_points_of_node_numbers(draft: Draft) -> None:
    """numpy and pandas write node 1 as 1.0. A name such as 01 stays as it is."""
    names = {end for link in draft.links for end in (link.source, link.target)}
    if all(_WHOLE_WITH_POINT.fullmatch(name) and float(name).is_integer() for name in names):
        plain = {name: str(int(float(name))) if not (name.isascii() and name.isdecimal()) else name for name in names}
        draft.links = [link._replace(source=plain[link.source], target=plain[link.target]) for link in draft.links]


def _leading_counts(rows: Rows) -> list[int]:
    """DeepRMSA's text starts with its numbers of nodes and links."""
    cells: list[str] = []
    for row in rows.head:
        if all(cell.isdecimal() and len(cell) < 10 for cell in row.cells):
            if len(row.cells) >= 3:
                break
            cells += row.cells
        elif cells:
            break
    return [int(cell) for cell in cells] if len(cells) == 2 and len(rows.head[-1].cells) != 2 else []


def _check_counts(draft: Draft, nodes: int, links: int) -> None:
    if len(draft.links) not in (links, 2 * links) or len(draft.sites) > nodes:
        raise InputError(
            f"the file announces {counted(nodes, 'node')} and {counted(links, 'link')}, but lists"
            f" {counted(len(draft.links), 'link')} among {counted(len(draft.sites), 'node')}; correct the counts,"
            " or check that it is not cut short"
        )
    if len(draft.sites) < nodes:
        draft.notices.append(f"the file announces {nodes:,} nodes, and the {len(draft.sites):,} with links are kept")


def _read_matrix(matrix: Matrix, rows: Rows) -> Draft:
    draft = Draft("distance-matrix")
    size = len(matrix.rows)
    names = matrix.row_names or matrix.column_names or [str(number + 1) for number in range(size)]
    for name in names:
        draft.add_site(Site(name))
    corner = next((row.cells[0] for row in reversed(rows.head) if row.line < matrix.rows[0].line), "")
    unit_km = (km_in_column(corner) if corner not in names else None) or 1.0
    for source, target, text, place in matrix.cells(names):
        with located(place):
            km = length_km(text, rows.number, unit_km)
        if km:
            draft.add_link(Entry(source, target, km, place))
    if size > 4 and len({frozenset(link[:2]) for link in draft.links}) == size * (size - 1) // 2:
        draft.notices.append("the matrix links every pair of nodes; leave a cell empty or 0 where there is no fibre")
    return draft
