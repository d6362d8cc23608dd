"""SNDlib's native and XML formats. Their links have capacities and costs, and never a length."""

import re
from xml.etree.ElementTree import Element

from flexgrid.base.errors import InputError
from flexgrid.base.files.documents import located
from flexgrid.base.files.text import tidy
from flexgrid.inputs.network.draft import Draft, Entry, Site
from flexgrid.inputs.network.options import ReadOptions
from flexgrid.inputs.network.readers.attributes import coordinate, number

_SECTION = re.compile(r"([A-Za-z_]+) ?\(")
_ENDS = r"[^()]+\( ?([^ ()]+) ([^ ()]+) ?\)"
_LINES = {
    "NODES": (re.compile(r"([^ ()]+)(?: ?\( ?(?:([^ ()]+?),? ([^ ()]+) ?)?\))?"), "name ( longitude latitude )"),
    "LINKS": (re.compile(rf"{_ENDS}.*"), "id ( source target ) ..."),
    "DEMANDS": (re.compile(rf"{_ENDS} ?\S+ (\S+).*"), "id ( source target ) unit value ..."),
}


def read_sndlib_native(text: str, options: ReadOptions) -> Draft:
    draft = Draft("sndlib-native", options=options)
    section = None
    for line_number, whole_line in enumerate(text.split("\n"), start=1):
        line = " ".join(tidy(whole_line).split())
        line = "" if line.startswith("#") else line.partition(" #")[0]
        if section is None:
            if (start := _SECTION.fullmatch(line)) and start[1].upper() in _LINES:
                section = start[1].upper()
        elif line == ")":
            section = None
        elif line:
            with located(place := f"line {line_number}"):
                _add_line(draft, section, line, place)
    if section is not None:
        raise InputError(f"the {section} section is never closed; the file may be cut short")
    return draft


def _add_line(draft: Draft, section: str, line: str, place: str) -> None:
    pattern, form = _LINES[section]
    match = pattern.fullmatch(line[:1000])
    if match is None:
        raise InputError(f"{line[:60]!r} does not fit the {section} section; write {form}")
    if section == "NODES":
        draft.add_site(Site(match[1], "", coordinate(match[2]), coordinate(match[3])))
    elif section == "LINKS":
        draft.add_link(Entry(match[1], match[2], None, place))
    else:
        draft.demands.append(Entry(match[1], match[2], number(match[3], "the demand"), place))


def is_sndlib_xml(root: Element) -> bool:
    signs = ("networkstructure", ".//links/link/source", ".//demands/demand/source")
    return root.tag == "network" and any(root.find(sign) is not None for sign in signs)


def read_sndlib_xml(root: Element, options: ReadOptions) -> Draft:
    draft = Draft("sndlib-xml", options=options)
    if any(nodes.get("coordinatesType", "").strip().casefold() == "pixel" for nodes in root.iter("nodes")):
        draft.coordinates = "drawing"
    for position, node in enumerate(root.iterfind(".//nodes/node"), start=1):
        key = tidy(node.get("id", ""))
        with located(f"node {key[:60]!r}" if key else f"node {position}"):
            if not key:
                raise InputError("it has no id; give it one")
            draft.add_site(Site(key, "", coordinate(node.findtext(".//x")), coordinate(node.findtext(".//y"))))
    for position, link in enumerate(root.iterfind(".//links/link"), start=1):
        draft.add_link(_entry(link, position))
    for position, demand in enumerate(root.iterfind(".//demands/demand"), start=1):
        entry = _entry(demand, position)
        with located(entry.place):
            draft.demands.append(
                entry._replace(value=number(demand.findtext("demandvalue", "").strip(), "demandValue"))
            )
    return draft


def _entry(element: Element, position: int) -> Entry:
    place = f"{element.tag} {element.get('id', str(position))[:60]!r}"
    source, target = tidy(element.findtext("source", "")), tidy(element.findtext("target", ""))
    if not source or not target:
        raise InputError(f"{place}: it has no <{'target' if source else 'source'}>; name both of its ends")
    return Entry(source, target, None, place)
