"""A network: named nodes, and links of two fibres each.

Arrays number nodes and links by position: fibre `2 * link` runs from the link's source to its target, and fibre
`2 * link + 1` runs back. What outlives a table names them instead, as a `LinkId` or a `Fibre`.
"""

import math
import unicodedata
from collections import Counter
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

from msgspec import Struct

from flexgrid.base import limits
from flexgrid.base.errors import InputError, require_range, suggestion

MAX_GSNR_DB = 100

FIBRE_MS_PER_KM = 0.0049  # light in standard fibre, whose group index is 1.468


class Node(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """A site. `x` and `y` only place it in drawings: longitude and latitude where the network is geographic."""

    name: str
    x: float | None = None
    y: float | None = None

    def __post_init__(self) -> None:
        if not 0 < len(self.name) <= limits.MAX_NAME_LENGTH:
            raise InputError(f"node name {self.name[:40]!r} must have 1 to {limits.MAX_NAME_LENGTH} characters")
        if any(unicodedata.category(letter) in ("Cc", "Cs") for letter in self.name):
            raise InputError(f"node name {self.name!r} holds a control character; remove it")
        if any(value is not None and not math.isfinite(value) for value in (self.x, self.y)):
            raise InputError(f"node {self.name!r} has a coordinate that is not a finite number; correct or remove it")


class Link(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """Two fibres. The way back, from target to source, is like the way there unless a `back_` field says otherwise.

    A stated GSNR is that of the link alone at full load, in dB in 0.1 nm.
    """

    source: str
    target: str
    km: float
    back_km: float | None = None
    gsnr_db: float | None = None
    back_gsnr_db: float | None = None

    def __post_init__(self) -> None:
        if self.source == self.target:
            raise InputError(f"a link joins {self.source!r} to itself; remove it")
        ends = f"{self.source!r} - {self.target!r}"
        for km in (self.km, self.back_km or 0):
            require_range(f"the length in km of link {ends}", km, 0, limits.MAX_LINK_KM)
        for gsnr_db in (self.gsnr_db, self.back_gsnr_db):
            require_range(f"the GSNR in dB of link {ends}", gsnr_db or 0, 0, MAX_GSNR_DB)

    @property
    def longer_km(self) -> float:
        return max(self.km, self.back_km or 0.0)


class LinkId(NamedTuple):
    """A link, whatever its place or direction in a file: its ends in sorted order."""

    first: str
    second: str
    parallel: int = 0  # counts the links between these ends, shortest first

    @property
    def fibres(self) -> tuple["Fibre", "Fibre"]:
        return Fibre(self.first, self.second, self.parallel), Fibre(self.second, self.first, self.parallel)

    @property
    def words(self) -> str:
        """The link as messages name it."""
        return f"link {self.first!r} - {self.second!r}"


class Fibre(NamedTuple):
    """One direction of a link."""

    source: str
    target: str
    parallel: int = 0

    @property
    def link(self) -> LinkId:
        return _link_of(self)

    @property
    def reverse(self) -> "Fibre":
        return Fibre(self.target, self.source, self.parallel)


@lru_cache(2 * limits.MAX_LINKS)
def _link_of(fibre: Fibre) -> LinkId:
    return LinkId(min(fibre.source, fibre.target), max(fibre.source, fibre.target), fibre.parallel)


class Network(Struct, frozen=True, forbid_unknown_fields=True, dict=True):
    """Nodes and links. It is `geographic` if the nodes' places are longitudes and latitudes."""

    name: str
    nodes: tuple[Node, ...]
    links: tuple[Link, ...]
    geographic: bool = False

    def __post_init__(self) -> None:
        require_range("the number of nodes", len(self.nodes), 2, limits.MAX_NODES)
        require_range("the number of links", len(self.links), 1, limits.MAX_LINKS)
        name, count = Counter(self.names).most_common(1)[0]
        if count > 1:
            raise InputError(f"{count} nodes are named {name!r}; give each its own name")
        for link in self.links:
            self.node(link.source)
            self.node(link.target)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(node.name for node in self.nodes)

    @cached_property
    def numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.names)}

    @cached_property
    def fibres(self) -> tuple[tuple[int, int], ...]:
        """The node that each fibre leaves, and the one that it enters."""
        ends = [(self.numbers[link.source], self.numbers[link.target]) for link in self.links]
        return tuple(fibre for source, target in ends for fibre in ((source, target), (target, source)))

    @cached_property
    def fibre_km(self) -> tuple[float, ...]:
        """By fibre number."""
        return tuple(km for link in self.links for km in (link.km, link.km if link.back_km is None else link.back_km))

    @cached_property
    def fibre_gsnr_db(self) -> tuple[float | None, ...]:
        """The stated GSNR by fibre number, or None where none is stated."""
        ways = ((link.gsnr_db, link.gsnr_db if link.back_gsnr_db is None else link.back_gsnr_db) for link in self.links)
        return tuple(gsnr_db for both in ways for gsnr_db in both)

    @cached_property
    def fibre_ids(self) -> tuple[Fibre, ...]:
        """By fibre number."""
        parallel, seen = {}, Counter[frozenset[str]]()
        for number, link in sorted(enumerate(self.links), key=lambda numbered: numbered[1].longer_km):
            ends = frozenset((link.source, link.target))
            parallel[number] = seen[ends]
            seen[ends] += 1
        forward = (Fibre(link.source, link.target, parallel[number]) for number, link in enumerate(self.links))
        return tuple(way for fibre in forward for way in (fibre, fibre.reverse))

    @cached_property
    def fibre_numbers(self) -> dict[Fibre, int]:
        return {fibre: number for number, fibre in enumerate(self.fibre_ids)}

    @cached_property
    def link_ids(self) -> tuple[LinkId, ...]:
        """By link number."""
        return tuple(fibre.link for fibre in self.fibre_ids[::2])

    @cached_property
    def link_numbers(self) -> dict[LinkId, int]:
        return {link: number for number, link in enumerate(self.link_ids)}

    @cached_property
    def fibres_between(self) -> dict[tuple[str, str], list[int]]:
        """The fibres from one named node to another: several where links are parallel."""
        between: dict[tuple[str, str], list[int]] = {}
        for fibre, (tail, head) in enumerate(self.fibres):
            between.setdefault((self.names[tail], self.names[head]), []).append(fibre)
        return between

    def node(self, name: str) -> int:
        """The number of a named node."""
        if name not in self.numbers:
            raise InputError(f"network {self.name!r} has no node {name!r}.{suggestion(name, self.names)}")
        return self.numbers[name]

    def pair(self, source: str, target: str) -> int:
        """The number of an ordered pair: `source * nodes + target`."""
        return self.node(source) * len(self.nodes) + self.node(target)

    def pair_names(self, pair: int) -> tuple[str, str]:
        source, target = divmod(pair, len(self.nodes))
        return self.names[source], self.names[target]

    def fibre_of_hop(self, source: str, target: str, link: int | None = None) -> int:
        """The fibre from one named node to the next. Where links are parallel, a link number must say which."""
        self.pair(source, target)
        fibres = [each for each in self.fibres_between.get((source, target), ()) if link in (None, each // 2)]
        if not fibres:
            which = "no link joins" if link is None else f"link {link} does not join"
            raise InputError(f"{which} {source!r} and {target!r}; follow the network's links")
        if len(fibres) > 1:
            raise InputError(f'parallel links join {source!r} and {target!r}; say which with "links"')
        return fibres[0]

    def route_names(self, fibres: Sequence[int]) -> list[str]:
        """The nodes that a route visits, ends included."""
        return [self.names[self.fibres[fibres[0]][0]], *(self.names[self.fibres[fibre][1]] for fibre in fibres)]
