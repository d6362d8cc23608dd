"""Telling formats apart by their content, never by a file's extension."""

import json
import re
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from flexgrid.base import limits
from flexgrid.base.errors import InputError
from flexgrid.base.files.rows import Rows
from flexgrid.base.files.text import decode_text
from flexgrid.base.files.workbook import workbook_kind, workbook_sheets
from flexgrid.inputs.network.draft import Draft, UnknownFormat
from flexgrid.inputs.network.options import ReadOptions
from flexgrid.inputs.network.readers.flexgridsim import read_flexgridsim
from flexgrid.inputs.network.readers.gml import read_gml
from flexgrid.inputs.network.readers.gnpy import gnpy_network, read_gnpy
from flexgrid.inputs.network.readers.graphml import read_graphml
from flexgrid.inputs.network.readers.net2plan import is_net2plan, read_net2plan
from flexgrid.inputs.network.readers.networkx_list import is_networkx_list, read_networkx_list
from flexgrid.inputs.network.readers.node_link import read_node_link
from flexgrid.inputs.network.readers.sheets import read_sheet, read_workbook
from flexgrid.inputs.network.readers.sndlib import is_sndlib_xml, read_sndlib_native, read_sndlib_xml

ENCODING_REMEDY = "give --encoding"
_HEAD_LENGTH = 2**20
_XML = re.compile(r"\s*<[?!A-Za-z]")
_JSON = re.compile(r"\s*(?:\{|\[\s*[\[{\]])")
_JSON_COMMENT = re.compile(r"(?m)^[ \t]*//.*")
_SNDLIB = re.compile(r"(?im)^[ \t]*(?:\?SNDlib|(?:NODES|LINKS|DEMANDS)[ \t]*\([ \t]*$)")
_GML = re.compile(r"(?im)(?:^|[\"\d] )[ \t]{0,40}graph\s{0,40}\[")


def read_draft(content: bytes, file_name: object, options: ReadOptions) -> Draft:
    try:
        if kind := workbook_kind(content):
            sheets = workbook_sheets(content, limits.MAX_INPUT_BYTES)
            return read_workbook({title: Rows.from_cells(cells) for title, cells in sheets.items()}, kind, options)
        text = decode_text(content, file_name, options.encoding, ENCODING_REMEDY)
        return read_structured(text, options) or read_sheet(Rows.from_text(text), "csv", options)
    except UnknownFormat as error:
        raise InputError(
            f"{error}; give rows of source, target and length_km, a distance matrix, or a file of SNDlib, GML, GraphML,"
            " node-link JSON, GNPy, Net2Plan or FlexGridSim"
        ) from None


def read_structured(text: str, options: ReadOptions) -> Draft | None:
    """The draft of any format that is not made of rows."""
    if _XML.match(text):
        return _read_xml(_parse_xml(text), options)
    if _JSON.match(uncommented := _JSON_COMMENT.sub("", text)):
        document = _parse_json(uncommented)
        network = gnpy_network(document)
        return read_node_link(document, options) if network is None else read_gnpy(network, options)
    if _SNDLIB.search(text, 0, _HEAD_LENGTH):
        return read_sndlib_native(text, options)
    if _GML.search(text, 0, _HEAD_LENGTH):
        return read_gml(text, options)
    if is_networkx_list(text):
        return read_networkx_list(text, options)
    if text.startswith("version https://git-lfs"):
        raise InputError("this is a Git LFS pointer and not the file itself; run git lfs pull")
    return None


def _read_xml(root: Element, options: ReadOptions) -> Draft:
    if root.tag == "graphml":
        return read_graphml(root, options)
    if is_sndlib_xml(root):
        return read_sndlib_xml(root, options)
    if is_net2plan(root):
        return read_net2plan(root, options)
    if (topology := next(root.iter("physical-topology"), None)) is not None:
        return read_flexgridsim(topology, options)
    if root.tag == "html":
        raise InputError("this is a web page; download the raw file")
    raise UnknownFormat(f"this XML, with the root <{root.tag[:40]}>, is of an unknown format")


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
