"""A topology: a file's network with its names and directions settled, although some lengths may still be unknown."""

from collections import Counter
from dataclasses import dataclass

from flexgrid.base import limits
from flexgrid.base.errors import InputError, counted, notify, require_range
from flexgrid.inputs.network.directions import settle_directions, two_way_links
from flexgrid.inputs.network.draft import Draft, Entry, Reading, some_of
from flexgrid.inputs.network.lengths import (
    MeasuredLink,
    link_length,
    measure,
    require_length,
    why_not_degrees,
    without_placeholders,
)
from flexgrid.inputs.network.line_sites import join_spans
from flexgrid.inputs.network.names import node_names, with_names
from flexgrid.inputs.network.options import ReadOptions
from flexgrid.model.network import Link, Network, Node


@dataclass(frozen=True)
class Topology:
    name: str
    format: str
    nodes: tuple[Node, ...]
    links: tuple[MeasuredLink, ...]
    demands: tuple[Entry, ...]  # as the file lists them
    not_geographic: str | None  # the reason, where the coordinates give no lengths
    options: ReadOptions
    risk_groups: dict[str, tuple[int, ...]]  # the numbers of the links that can fail together, by the file's name
    reading: Reading

    @property
    def total_km(self) -> float | None:
        """The sum of the lengths that are known."""
        known = [link.km for link in self.links if link.km is not None]
        return round(sum(known), 3) if known else None

    @property
    def km_basis(self) -> str | None:
        bases: set[str] = {link.basis for link in self.links if link.basis}
        if not bases:
            return None
        basis = bases.pop() if len(bases) == 1 else "mixed"
        return f"{basis}-partial" if any(link.km is None for link in self.links) else basis

    def basis_in_words(self) -> str:
        words = {
            "stated": "as stated",
            "great-circle": f"great-circle distance times a route factor of {self.options.route_factor:g}",
            "default": f"the default of {self.options.default_km or 0:g} km",
            None: "unknown",
        }
        counts = Counter(link.basis for link in self.links)
        return ", ".join(f"{words[basis]} ({counted(count, 'link')})" for basis, count in counts.most_common())

    def missing_lengths(self) -> str | None:
        """A message, if any link lacks a length."""
        unknown = [str(link) for link in self.links if link.km is None]
        if not unknown:
            return None
        unplaced = [repr(node.name) for node in self.nodes if node.x is None]
        cause = self.not_geographic or f"there are no coordinates for {some_of(unplaced)}"
        return (
            f"no length for {len(unknown):,} of {counted(len(self.links), 'link')}, and {cause}."
            f" The links are {some_of(unknown, most=10)}; state their lengths, or give one with --default-km"
        )

    def network(self) -> Network:
        if message := self.missing_lengths():
            raise InputError(message)
        links = tuple(
            Link(link.source, link.target, link.km, link.back_km, link.gsnr_db, link.back_gsnr_db)
            for link in self.links
            if link.km is not None
        )
        return Network(self.name, self.nodes, links, geographic=self.not_geographic is None)


def settle(draft: Draft, name: str, origin: object) -> Topology:
    """Name the nodes, pair the directions and find the lengths. Then give the notices, each after `origin`."""
    names = node_names(draft)
    entries = with_names(draft.links, names)
    for entry in entries:
        require_length(entry)
    links = two_way_links(draft, entries)
    if not links:
        raise InputError(f"read as {draft.format}, it has no link between two nodes; give the file that has the links")
    points = without_placeholders(
        {names[key]: (site.x, site.y) for key, site in draft.sites.items() if site.x is not None and site.y is not None}
    )
    not_geographic = why_not_degrees(draft, points)
    degrees = {} if not_geographic else points
    line_sites = {names[key] for key in draft.line_sites}
    links, gone = join_spans(draft, links, line_sites, lambda span: link_length(span, degrees, draft.options)[0])
    links = settle_directions(draft, links)
    require_range("the number of links", len(links), 1, limits.MAX_LINKS)

    nodes = tuple(Node(name, *points.get(name, ())) for name in names.values() if name not in gone)
    measured = measure(draft, links, points, not_geographic is None)
    _note_idle_options(draft)
    demands = tuple(with_names(draft.demands, names))
    risk_groups = _risk_groups(draft, links)
    for notice in draft.notices:
        notify(f"{origin}: {notice}")
    return Topology(
        name, draft.format, nodes, measured, demands, not_geographic, draft.options, risk_groups, draft.reading
    )


def _note_idle_options(draft: Draft) -> None:
    options, reading = draft.options, draft.reading
    if options.length_unit and reading.unit_basis != "--length-unit" and options.length_unit != reading.unit:
        remedy = "; to overrule a header, also give --columns length=COLUMN" if "source" in reading.columns else ""
        draft.note(f"--length-unit changes nothing, since the file has no length without a unit{remedy}")
    if options.columns and "source" not in reading.columns:
        draft.note(f"--columns changes nothing, since the file is {draft.format} and no list of links")
    if options.sheet and reading.sheet is None:
        draft.note("--sheet changes nothing, since the file is no workbook")


def _risk_groups(draft: Draft, links: list[Entry]) -> dict[str, tuple[int, ...]]:
    """A risk that one link runs alone is no more than its own cut."""
    members: dict[str, list[int]] = {}
    for number, link in enumerate(links):
        for risk in dict.fromkeys(link.risks):
            members.setdefault(risk, []).append(number)
    groups = {risk: tuple(numbers) for risk, numbers in members.items() if len(numbers) > 1}
    if groups:
        shown = some_of([f"{risk[:60]!r} ({len(numbers)} links)" for risk, numbers in groups.items()])
        draft.notices.append(f"{counted(len(groups), 'risk group')}, whose links never protect each other: {shown}")
    return groups
