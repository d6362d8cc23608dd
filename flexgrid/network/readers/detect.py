"""Telling formats apart by their content, never by a file's extension."""

import json
import re
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from flexgrid.errors import InputError
from flexgrid.files.rows import Rows
from flexgrid.files.text import decode_text
from flexgrid.files.workbook import is_workbook
from flexgrid.network.draft import Draft
from flexgrid.network.readers.gml import read_gml
from flexgrid.network.readers.gnpy import gnpy_network, read_gnpy
from flexgrid.network.readers.graphml import read_graphml
from flexgrid.network.readers.node_link import read_node_link
from flexgrid.network.readers.sheets import read_sheet
from flexgrid.network.readers.sndlib import read_sndlib_native, read_sndlib_xml

_HEAD_LENGTH = 2**20
_XML = re.compile(r"\s*<[?!A-Za-z]")
_JSON = re.compile(r"\s*(?:\{|\[\s*[\[{\]])")
_JSON_COMMENT = re.compile(r"(?m)^[ \t]*//.*")
_SNDLIB = re.compile(r"(?im)^[ \t]*(?:\?SNDlib|(?:NODES|LINKS|DEMANDS)[ \t]*\([ \t]*$)")
_GML = re.compile(r"(?im)(?:^|[\"\d] )[ \t]{0,40}graph\s{0,40}\[")


def read_draft(content: bytes, file_name: object) -> Draft:
    if is_workbook(content):
        return read_sheet(Rows.from_bytes(content, file_name, sheet_names=("links", "edges")), "xlsx")
    text = decode_text(content, file_name)
    return read_structured(text) or read_sheet(Rows.from_text(text), "csv")


def read_structured(text: str) -> Draft | None:
    """The draft of any format that is not made of rows."""
    if _XML.match(text):
        root = _parse_xml(text)
        if root.tag == "graphml":
            return read_graphml(root)
        if root.tag == "network":
            return read_sndlib_xml(root)
        hint = "this is a web page, so download the raw file" if root.tag == "html" else "give GraphML or SNDlib XML"
        raise InputError(f"XML with the root <{root.tag[:40]}> is not a topology; {hint}")
    if _JSON.match(uncommented := _JSON_COMMENT.sub("", text)):
        document = _parse_json(uncommented)
        network = gnpy_network(document)
        return read_node_link(document) if network is None else read_gnpy(network)
    if _SNDLIB.search(text, 0, _HEAD_LENGTH):
        return read_sndlib_native(text)
    if _GML.search(text, 0, _HEAD_LENGTH):
        return read_gml(text)
    if text.startswith("version https://git-lfs"):
        raise InputError("this is a Git LFS pointer and not the file itself; run git lfs pull")
    return None


def _parse_xml(text: str) -> Element:
    """Tags lose their namespace and their capitals."""
    try:
        # The text is already decoded, whatever its declaration says.
        root: Element = fromstring(re.sub(r"\A(\s*)<\?xml\s[^>\n]*\?>", r"\1", text))
    except DefusedXmlException:
        raise InputError("the XML declares entities, which are refused as unsafe; remove its DOCTYPE") from None
    except (ParseError, ValueError, LookupError) as error:
        raise InputError(f"not well-formed XML ({error}); correct it, or export the file again") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2].lower()
    return root


def _parse_json(text: str) -> object:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}, column {error.colno}: not valid JSON ({error.msg}); correct it, or export it again"
        ) from None
    except (RecursionError, ValueError):
        raise InputError("the JSON is nested too deeply, or holds a huge number; export it again") from None
