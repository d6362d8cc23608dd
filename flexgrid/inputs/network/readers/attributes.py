"""Nodes and links given as named attributes, as GML, GraphML and JSON give them."""

import json
import re
from collections.abc import Mapping

import numpy as np

from flexgrid.base.errors import InputError
from flexgrid.base.files.documents import located
from flexgrid.base.files.numbers import NumberReader
from flexgrid.base.files.rows import folded
from flexgrid.base.files.text import tidy
from flexgrid.inputs.network.draft import Draft, Entry, Site
from flexgrid.inputs.network.options import ReadOptions
from flexgrid.inputs.network.readers.headers import RISK
from flexgrid.inputs.network.readers.units import bare_unit_km, km_in_column, length_km, require_unit

_LENGTH_NAMES = ("length", "distance", "dist", "linklength", "fiberlength", "fibrelength", "len", "")
_LENGTH_KEYS = [
    name + unit for name in _LENGTH_NAMES for unit in ("km", "", "m", "mi", "miles") if name or unit == "km"
]
_NO_VALUE = ("", "none", "null", "nan")

number = NumberReader(tuple)  # these formats always use a decimal point


def text_of(value: object) -> str:
    """An id or a number as text, so that 1, 1.0 and "1" are one node."""
    if isinstance(value, str):
        return tidy(value)
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    if isinstance(value, tuple):
        return f"({', '.join(map(text_of, value))})"
    if not isinstance(value, bool | list | dict | None):  # whole numbers, and whatever else a graph holds
        return str(value)
    try:
        return "" if value is None else json.dumps(value, ensure_ascii=False, default=str)
    except RecursionError:
        raise InputError("a value is nested too deeply; export the file again") from None


class Attributes:
    """A record whose keys match whatever their letter case or punctuation. Anything but a mapping has no keys."""

    def __init__(self, record: object) -> None:
        items = record.items() if isinstance(record, Mapping) else ()
        self._items = {folded(str(key)): (str(key), value) for key, value in items if value is not None}

    def key(self, *keys: str) -> str:
        """The file's spelling of the first of these keys that it has."""
        return next((self._items[key][0] for key in keys if key in self._items), "")

    def get(self, *keys: str) -> object:
        return next((self._items[key][1] for key in keys if key in self._items), None)

    def text(self, *keys: str) -> str:
        return text_of(self.get(*keys))

    def part(self, *keys: str) -> "Attributes":
        return Attributes(self.get(*keys))

    def matching(self, pattern: str) -> list[tuple[str, object]]:
        """The file's keys and values, where the folded key has the pattern."""
        return [item for key, item in self._items.items() if re.search(pattern, key)]

    def length_km(self, key: str, draft: Draft | None = None) -> float | None:
        """With a draft, its options give the unit where the record names none."""
        text = self.text(folded(key)) if key else ""
        if text.casefold() in _NO_VALUE:
            return None
        unit = self.text("lengthunits", "lengthunit", "distanceunits", "distanceunit")
        named_km = require_unit(unit) if unit else km_in_column(key)
        return length_km(text, number, bare_unit_km(draft, named_km) if draft else named_km or 1.0)


def risk_names(value: object) -> list[str]:
    """
    >>> risk_names("duct 1; bridge"), risk_names("[4, 7]"), risk_names("d1 d2"), risk_names([4.0, "n/a"])
    (['duct 1', 'bridge'], ['4', '7'], ['d1', 'd2'], ['4'])
    """
    if isinstance(value, list | tuple | set | frozenset):
        return sorted(name for item in value if not isinstance(item, list) for name in risk_names(text_of(item)))
    parts = [part.strip(" '\"") for part in re.split(r"[;,|+\n]", text_of(value).strip("[]{}"))]
    lists = (part.split() if re.fullmatch(r"(\S*\d +)+\S*\d", part[:200]) else [part] for part in parts)
    names = (name.removesuffix(".0") for names in lists for name in names)
    return [name for name in names if name.casefold() not in (*_NO_VALUE, "-", "n/a", "na", "no", "false", "-1")]


def coordinate(value: object) -> float | None:
    text = text_of(value)
    return None if text.casefold() in _NO_VALUE else number(text, "a coordinate")


def add_node(draft: Draft, key: str, node: Attributes) -> None:
    x, y = node.get("longitude", "lon", "long", "lng"), node.get("latitude", "lat")
    position = node.get("pos", "position", "coordinates")
    if x is not None and y is not None:
        draft.coordinates = "degrees"
    elif isinstance(position, list | tuple | np.ndarray) and len(position) in (2, 3):
        x, y = position[:2]
    elif draft.coordinates != "degrees":
        drawn = node if node.key("x") else node.part("graphics", "position")
        x, y = drawn.get("x"), drawn.get("y")
        if x is not None:
            draft.coordinates = "drawing"
    with located(f"node {key[:60]!r}"):
        site = Site(key, node.text("label", "name"), coordinate(x), coordinate(y))
    draft.add_site(site)


def add_link(draft: Draft, source: str, target: str, link: Attributes, place: str) -> None:
    with located(place):
        if not source or not target:
            raise InputError(f"the link has no {'target' if source else 'source'}; name both of its ends")
        key = link.key(*_LENGTH_KEYS)
        if not key and (key := link.key("weight")):
            unit = draft.options.length_unit or "km"
            draft.note(f"no length is stated, so each link's `weight` is read as its length in {unit}")
        km = link.length_km(key, draft)
        if key:
            draft.reading.columns.setdefault("length", repr(key[:60]))
        gsnr = link.text("gsnrdb", "gsnr")
        gsnr_db = None if gsnr.casefold() in _NO_VALUE else number(gsnr, "the GSNR")
        risks = [
            name
            for key, value in link.matching(RISK)
            if folded(key) != "risk" or isinstance(value, str)
            for name in risk_names(value)
        ]
    draft.add_link(Entry(source, target, km, place, gsnr_db=gsnr_db, risks=tuple(risks)))


def note_unread_risks(draft: Draft, graph: Attributes) -> None:
    for key, _ in graph.matching(RISK):
        draft.note(f"the graph's {key[:60]!r} is not read; give each link an attribute `srlg` that names its groups")


def graph_draft(format: str, graph: Attributes, directed: bool, options: ReadOptions) -> Draft:
    """Topology Zoo files list each link once, in no particular direction."""
    if "topology zoo" in graph.text("creator").casefold() or graph.key("geolocation", "toolsetversion"):
        return Draft(f"zoo-{format}", reverse="parallel", options=options)
    draft = Draft(format, reverse="direction" if directed else "either", options=options, directed=directed)
    note_unread_risks(draft, graph)
    return draft
