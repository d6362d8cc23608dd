"""The columns of a sheet of services, and what one row says in them."""

import re
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from flexgrid.base import limits
from flexgrid.base.errors import InputError, require_range
from flexgrid.base.files.rows import Row, Rows, folded
from flexgrid.base.files.units import amount_and_unit, gbps_in, is_rate_unit, unit_in
from flexgrid.base.route_text import list_items, route_nodes
from flexgrid.inputs.scenario.demands import find_node
from flexgrid.inputs.terms import avoided_link
from flexgrid.model.network import LinkId, Network
from flexgrid.model.service_class import Protection
from flexgrid.physics.units import LIGHT_M_S

_SPELLINGS = {
    "service": "service service_id id circuit circuit_id order order_id",
    "name": "name service_name circuit_name label description",
    "owner": "owner customer client",
    "key": "key",
    "uuid": "uuid",
    "source": "source src from a_end origin node_a site_a",
    "target": "target destination dst to z_end b_end node_z node_b site_b site_z",
    "via": "via",
    "route": "route path nodes",
    "links": "links",
    "gbps": "gbps rate_gbps rate bitrate Gb/s data_rate line_rate capacity bandwidth_gbps service_gbps",
    "guaranteed_gbps": "guaranteed_gbps",
    "class": "class service_class class_of_service",
    "protection": "protection",
    "two_way": "two_way bidirectional duplex",
    "max_latency_ms": "max_latency_ms max_latency",
    "max_skew_ms": "max_skew_ms max_skew",
    "avoid": "avoid",
    "diverse_from": "diverse_from",
    "flow": "flow leg",
    "flow_gbps": "flow_gbps flow_rate",
    "role": "role",
    "detour": "detour",
    "mode": "mode modulation format",
    "carriers": "carriers number_of_carriers subcarriers",
    "regenerators": "regenerators regenerator regenerator_sites regenerator_site regens regen regen_sites 3r",
    "first_slot": "first_slot start_slot slot slot_from",
    "last_slot": "last_slot end_slot slot_to",
    "slots": "slots slot_range number_of_slots",
    "centre": "centre_thz centre center_thz center frequency frequency_thz frequency_ghz freq centre_frequency"
    " center_frequency central_frequency wavelength wavelength_nm",
    "width": "width_ghz width slot_width channel_width spacing bandwidth_ghz",
    "lightpath": "lightpath lightpath_id",
    "share_gbps": "share_gbps",
}
COLUMNS = {column: spellings.split() for column, spellings in _SPELLINGS.items()}

_YES = ("yes", "y", "true", "1", "x", "ja", "oui", "wahr")
_NO = ("no", "n", "false", "0", "nein", "non", "falsch")
_NOTHING = ("-", "\u2013", "none", "n/a")
_PROTECTIONS = {folded(each): each for each in Protection} | {
    "unprotected": Protection.NONE,
    "no": Protection.NONE,
    "10": Protection.NONE,  # 1+0
    "dedicated": Protection.DEDICATED,
    "sbpp": Protection.SHARED,
}
_ROUTE_MARKS = (r"<?[-=]+>|[\u2192\u2194]", r"\s[-\u2013\u2014]\s", "[,;|/]", r"[-\u2013\u2014]", r"\s+")
_SLOT_RANGE = re.compile(r"(\d{1,9})\s*(?:-|\u2013|\.\.|to)\s*(\d{1,9})")
_MILLISECONDS = {"ms": 1.0, "msec": 1.0, "us": 0.001, "\u03bcs": 0.001, "s": 1000.0}


def plain_label(text: str) -> str:
    """A spreadsheet may save the label 7 as 7.0."""
    return text.removesuffix(".0") if text.removesuffix(".0").isdigit() else text


class Tuning(NamedTuple):
    """What a row says of one lightpath. None is what it leaves open."""

    mode: str
    carriers: int | None
    first_slot: int | None
    slots: int | None
    centre_ghz: float | None
    width_ghz: float | None


class Cells:
    """Reads the rows below one header."""

    def __init__(self, rows: Rows, header: Row, columns: dict[str, int], network: Network) -> None:
        self._number = rows.number
        self._header = header
        self._columns = columns
        self._network = network
        self._node = cache(lambda text: network.names[find_node(network, text)])
        self.nodes_in = cache(self._split_nodes)

    def has(self, column: str) -> bool:
        return column in self._columns

    def text(self, row: Row, column: str) -> str:
        return row.cell(self._columns[column]) if column in self._columns else ""

    def milliseconds(self, row: Row, column: str) -> float | None:
        if not (text := self.text(row, column)):
            return None
        amount, unit = amount_and_unit(text, lambda unit: folded(unit) in _MILLISECONDS)
        unit = unit or self._unit(column) or "ms"
        if folded(unit) not in _MILLISECONDS:
            raise InputError(f"the unit of {column} is {unit[:40]!r}; use ms or us")
        return self._number(amount, column) * _MILLISECONDS[folded(unit)]

    def _unit(self, column: str) -> str:
        """That which the header gives."""
        return unit_in(self._header.cell(self._columns[column]))

    def whole(self, text: str, what: str, most: int, least: int = 0) -> int | None:
        if not text:
            return None
        number = int(text) if text.isascii() and text.isdigit() and len(text) < 25 else self._number(text, what)
        if number != int(number):
            raise InputError(f"{what} is {text[:40]!r}; give a whole number")
        require_range(what, number, least, most)
        return int(number)

    def mbps(self, row: Row, column: str) -> int | None:
        if not (text := self.text(row, column)):
            return None
        amount, unit = amount_and_unit(text, is_rate_unit)
        gbps = self._number(amount, "the rate") * gbps_in(unit or self._unit(column))
        require_range("the rate in Gb/s", gbps, 0 if column == "guaranteed_gbps" else limits.MIN_GBPS, limits.MAX_GBPS)
        return round(gbps * 1000)

    def flag(self, row: Row, column: str) -> bool | None:
        text = self.text(row, column)
        if text and folded(text) not in _YES + _NO:
            raise InputError(f"{column} is {text[:40]!r}; write yes or no")
        return folded(text) in _YES if text else None

    def protection(self, row: Row) -> Protection | None:
        text = self.text(row, "protection")
        if text and (folded(text) not in _PROTECTIONS or ":" in text):
            raise InputError(f"the protection is {text[:40]!r}; use one of {', '.join(Protection)}")
        return _PROTECTIONS.get(folded(text))

    def node(self, row: Row, column: str) -> str:
        return self._node(text) if (text := self.text(row, column)) else ""

    def nodes(self, row: Row, column: str) -> list[str]:
        text = self.text(row, column)
        is_empty = not text or (text.casefold() in _NOTHING and text not in self._network.numbers)
        return [] if is_empty else self.nodes_in(text)

    def _split_nodes(self, text: str) -> list[str]:
        """Names may hold a mark that others put between names, so each way to split is tried until all are nodes."""
        splits = [[*filter(None, map(str.strip, re.split(mark, text)))] for mark in _ROUTE_MARKS]
        candidates = [route_nodes(text), *splits]
        errors = []
        for names in candidates:
            try:
                return [*map(self._node, names)]
            except InputError as error:
                errors.append((sum(name in self._network.numbers for name in names), error))
        raise max(errors, key=lambda error: error[0])[1]

    def fibres(self, row: Row) -> list[int]:
        """The numbers of the fibres of a row's route; none if it has no route."""
        nodes = self.nodes(row, "route")
        ends = [self.node(row, "source"), self.node(row, "target")]
        if "route" not in self._columns and all(ends):
            nodes = [ends[0], *self.nodes(row, "via"), ends[1]]
        if len(nodes) == 1 or len(set(nodes)) < len(nodes):
            raise InputError("a route has two or more nodes, and visits each once; list them, as in A>B>C")
        links = [
            self.whole(each, "a link", limits.MAX_LINKS) for each in re.findall(r"[^\s|;,]+", self.text(row, "links"))
        ]
        if links and len(links) != len(nodes) - 1:
            raise InputError(f"the route has {len(nodes)} nodes and {len(links)} links; give a link for each hop")
        return [
            self._network.fibre_of_hop(*hop, links[at] if links else None) for at, hop in enumerate(pairwise(nodes))
        ]

    def avoided(self, row: Row) -> tuple[tuple[str, ...], tuple[LinkId, ...]]:
        """An item is a node, or a link's two ends, and perhaps a number such as #3 for one among parallel links."""
        nodes = []
        links = []
        for names in map(route_nodes, list_items(self.text(row, "avoid"))):
            if len(names) == 1:
                nodes.append(self._node(names[0]))
            elif len(names) == 2 or (len(names) == 3 and names[2].startswith("#")):
                number = self.whole("".join(names[2:])[1:], "a link", limits.MAX_LINKS)
                links.append(avoided_link(self._network, self._node(names[0]), self._node(names[1]), number))
            elif names:
                raise InputError("avoid lists nodes and links, as in A|B>C; give a link by its two ends")
        return tuple(nodes), tuple(links)

    def tunings(self, row: Row, segments: int) -> list[Tuning]:
        """A cell may list a value for each segment between regenerators, and a single value holds for all."""

        def each(column: str) -> list[str]:
            text = self.text(row, column)
            marks = r"\s*[;|]\s*" if column == "mode" else r"\s*[;|/]\s*|,\s+"
            values = re.split(marks, text) if segments > 1 else [text]
            if len(values) not in (1, segments):
                raise InputError(
                    f"the route has {segments} segments, and {column} lists {len(values)}; give one for each"
                )
            return values * (segments // len(values))

        columns = ("mode", "carriers", "first_slot", "last_slot", "slots", "centre", "width")
        return [self._tuning(*values) for values in zip(*map(each, columns), strict=True)]

    def _tuning(self, mode: str, carriers: str, first: str, last: str, slots: str, centre: str, width: str) -> Tuning:
        if found := _SLOT_RANGE.fullmatch(first) or _SLOT_RANGE.fullmatch(slots):
            first, last = found.groups()
            slots = ""
        if several := re.fullmatch(r"(\d{1,3}) ?[x\u00d7] ?(\S.*)", mode):
            carriers = carriers or several[1]
            mode = several[2]
        first_slot = self.whole(first, "the first slot", limits.MAX_SLOTS)
        count = self.whole(slots, "the number of slots", limits.MAX_SLOTS, 1)
        if (
            first_slot is not None
            and (last_slot := self.whole(last, "the last slot", limits.MAX_SLOTS, first_slot)) is not None
        ):
            count = last_slot - first_slot + 1
        if width and folded(unit := self._unit("width")) not in ("", "ghz"):
            raise InputError(f"the width is in {unit[:40]!r}; give it in GHz")
        width_ghz = self._number(re.sub(r"(?i)\s*ghz$", "", width), "the width") if width else None
        require_range("the width in GHz", width_ghz if width_ghz is not None else 1, 1, 100_000)
        return Tuning(
            mode, self.whole(carriers, "carriers", limits.MAX_SLOTS, 1), first_slot, count, self._ghz(centre), width_ghz
        )

    def _ghz(self, text: str) -> float | None:
        """Light in a fibre has such different numbers in THz, GHz, MHz and nm that the number tells the unit."""
        if not text:
            return None
        digits = re.sub(r"(?i)\s*([tgm]hz|nm)$", "", text)
        if re.fullmatch(r"\d{3}[.,]\d{3}", digits):  # THz and GHz agree, whichever the mark is
            return float(re.sub("[.,]", "", digits))
        number = self._number(digits, "the frequency")
        for ghz in (number * 1000, number, number / 1000, LIGHT_M_S / max(number, 1)):
            if 150_000 <= ghz <= 250_000:
                return ghz
        raise InputError(f"the frequency is {text[:40]!r}; give the centre in THz, such as 193.1")
