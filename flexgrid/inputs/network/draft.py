"""What a topology file says, before its names, directions and lengths are settled. Every reader fills a draft."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from flexgrid.base import limits
from flexgrid.base.errors import InputError
from flexgrid.inputs.network.options import ReadOptions
from flexgrid.model.spans import StatedSpan


class Site(NamedTuple):
    """A node. Entries refer to its key; users know it by its label, if it has one."""

    key: str
    label: str = ""
    x: float | None = None
    y: float | None = None


class Entry(NamedTuple):
    """A link, one direction of a link, or a demand. `place` says where the file has it."""

    source: str
    target: str
    value: float | None  # km, or a demand's weight
    place: str
    back_km: float | None = None
    gsnr_db: float | None = None
    back_gsnr_db: float | None = None
    risks: tuple[str, ...] = ()  # the names of its risk groups
    spans: tuple[StatedSpan, ...] = ()  # only where the file states their losses
    back_spans: tuple[StatedSpan, ...] = ()


SkippedKind = Literal["header", "count", "comment", "title", "legend", "total", "node", "other table"]


class Skipped(NamedTuple):
    """A row that is no link."""

    line: int
    kind: SkippedKind
    text: str


@dataclass
class Reading:
    """How a file was read. Columns are named as in messages: by their header in quotes, or as `column 3`."""

    sheet: str | None = None
    node_sheet: str | None = None
    columns: dict[str, str] = field(default_factory=dict)  # by role
    unread_columns: list[str] = field(default_factory=list)
    unit: str | None = None  # of the stated lengths
    unit_basis: str | None = None  # who says so
    skipped: list[Skipped] = field(default_factory=list)


class UnknownFormat(InputError):
    """The file is of no kind that we read. The caller knows what it wanted, and adds the remedy."""


@dataclass
class Draft:
    """`reverse` says what an entry B - A means beside an entry A - B.

    It is the link's other "direction", a "parallel" link, or "either": parallel unless every entry has its reverse.
    """

    format: str
    reverse: Literal["direction", "parallel", "either"] = "direction"
    coordinates: Literal["degrees", "drawing", "unsaid"] = "unsaid"
    options: ReadOptions = field(default_factory=ReadOptions)
    directed: bool = False  # the format says that an entry is one fibre
    sites: dict[str, Site] = field(default_factory=dict)
    line_sites: set[str] = field(default_factory=set)  # the keys of amplifier and splice sites
    splice_sites: set[str] = field(default_factory=set)  # those of them without an amplifier
    links: list[Entry] = field(default_factory=list)
    demands: list[Entry] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    reading: Reading = field(default_factory=Reading)

    def add_site(self, site: Site) -> None:
        if site.key in self.sites:
            raise InputError(f"two nodes have the id {site.key[:60]!r}; give each its own")
        require_few_nodes(len(self.sites) + 1)
        self.sites[site.key] = site

    def add_link(self, link: Entry) -> None:
        require_few_entries(len(self.links) + 1)
        self.links.append(link)

    def note(self, notice: str) -> None:
        """Add a notice, once."""
        if notice not in self.notices:
            self.notices.append(notice)

    def add_sites_of_links(self) -> None:
        """For a file that lists only links: its nodes in numeric order, or else in order of first mention."""
        keys = list(dict.fromkeys(end for link in self.links for end in (link.source, link.target)))
        if all(key.isdecimal() and len(key) < 20 for key in keys):
            keys.sort(key=int)
        for key in keys:
            self.add_site(Site(key))


def require_few_nodes(nodes: int) -> None:
    if nodes > limits.MAX_NODES:
        raise InputError(
            f"the network has at least {nodes:,} nodes and the limit is {limits.MAX_NODES:,}; give a part of it"
        )


def require_few_entries(entries: int) -> None:
    """A file may list each link in both directions."""
    if entries > 2 * limits.MAX_LINKS:
        raise InputError(f"the network has more links than the limit of {limits.MAX_LINKS:,}; give a part of it")


def some_of(items: Sequence[str], most: int = 5) -> str:
    """
    >>> some_of(list("abcd"), most=2)
    'a, b and 2 more'
    """
    return ", ".join(items[:most]) + (f" and {len(items) - most:,} more" if len(items) > most else "")
