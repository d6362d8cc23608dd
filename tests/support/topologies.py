"""One small network in every topology format, and reading a file's content with its notices."""

import io
import json
import warnings

import openpyxl
import xlwt

from flexgrid.base.errors import Notice
from flexgrid.inputs.network.options import ReadOptions
from flexgrid.inputs.network.sources import read_topology

PLACES = {"Köln": (6.96, 50.94), "Paris": (2.35, 48.86), "Bern": (7.45, 46.95), "Lyon": (4.84, 45.76)}
LINKS = [
    ("Köln", "Paris", 1200.5),
    ("Köln", "Bern", 560.0),
    ("Paris", "Bern", 570.0),
    ("Paris", "Lyon", 465.25),
    ("Bern", "Lyon", 310.0),
]
_ID = {name: number for number, name in enumerate(PLACES)}
_BOTH_WAYS = [*LINKS, *((b, a, km) for a, b, km in LINKS)]
_KM = {(a, b): km for a, b, km in _BOTH_WAYS}


def _each(template, rows):
    return "".join(template.format(*row) + "\n" for row in rows)


def gnpy(roadms, chains):
    """A chain is (from, to, parts); a part is an amplifier (None) or a fibre's (length, unit)."""
    elements = [{"uid": f"roadm {name}", "type": "Roadm"} for name in roadms]
    elements += [{"uid": f"trx {name}", "type": "Transceiver"} for name in roadms]
    joins = [pair for name in roadms for pair in ((f"trx {name}", f"roadm {name}"), (f"roadm {name}", f"trx {name}"))]
    for source, target, parts in chains:
        previous = f"roadm {source}"
        for part in parts:
            uid = f"part {len(elements)}"
            fibre = part and {"type": "Fiber", "params": {"length": part[0], "length_units": part[1]}}
            elements.append({"uid": uid, **(fibre or {"type": "Edfa"})})
            joins.append((previous, uid))
            previous = uid
        joins += [(previous, f"roadm {target}")] if target else []
    return json.dumps({"elements": elements, "connections": [{"from_node": a, "to_node": b} for a, b in joins]})


_SITES = [(name, _ID[name], *place) for name, place in PLACES.items()]
_NUMBERED = [(_ID[a], _ID[b], km) for a, b, km in LINKS]
_NUMBERED_BOTH_WAYS = [(_ID[a], _ID[b], km) for a, b, km in _BOTH_WAYS]
SAMPLES = {
    "csv-edge-list": "source,target,length_km\n" + _each("{},{},{}", LINKS),
    "distance-matrix": ",".join(["", *PLACES])
    + "\n"
    + _each("{},{},{},{},{}", [(a, *(_KM.get((a, b), 0) for b in PLACES)) for a in PLACES]),
    "deeprmsa-txt": "# A ring with a chord\n4\n5\n" + _each("{} {} {}", _NUMBERED),
    "gml": "graph [\n"
    + _each('node [ id {1} label "{0}" Longitude {2} Latitude {3} ]', _SITES)
    + _each("edge [ source {} target {} length {} ]", _NUMBERED)
    + "]\n",
    "graphml": '<?xml version="1.0" encoding="UTF-8"?>\n<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    '<key id="a" for="node" attr.name="label"/><key id="b" for="edge" attr.name="length"/>\n'
    '<graph edgedefault="undirected">\n'
    + _each('<node id="{1}"><data key="a">{0}</data></node>', _SITES)
    + _each('<edge source="{}" target="{}"><data key="b">{}</data></edge>', _NUMBERED)
    + "</graph></graphml>\n",
    "node-link-json": json.dumps(
        {
            "graph": {"demands": {"0": {"1": 4, "3": 2.5}}},
            "nodes": [{"id": _ID[name], "name": name, "pos": place} for name, place in PLACES.items()],
            "edges": [{"source": a, "target": b, "dist": km} for a, b, km in _NUMBERED],
        },
        ensure_ascii=False,
    ),
    "flexnetsim-json": json.dumps(
        {
            "nodes": [{"id": number} for number in range(4)],
            "links": [{"src": _ID[a], "dst": _ID[b], "length": km, "slots": 320} for a, b, km in _BOTH_WAYS],
        }
    ),
    "gnpy-json": gnpy(PLACES, [(a, b, [None, (80_000, "m"), None, (km - 80, "km")]) for a, b, km in _BOTH_WAYS]),
    "sndlib-native": "?SNDlib native format; type: network; version: 1.0\n# NODES (\nNODES (\n"
    + _each("  {0} ( {2} {3} )", _SITES)
    + ")\nLINKS (\n"
    + _each("  L{0}{1} ( {0} {1} ) 0.00 0.00 0.00 156.00 ( 155.00 156.00 )", LINKS)
    + ")\nDEMANDS (\n  D1 ( Köln Paris ) 1 4.00 UNLIMITED\n  D2 ( Köln Lyon ) 1 2.50 UNLIMITED\n)\n"
    + "ADMISSIBLE_PATHS (\n  D1 (\n    P_0 ( LKölnParis )\n  )\n)\n",
    "sndlib-xml": '<network xmlns="http://sndlib.zib.de/network"><networkStructure>\n'
    '<nodes coordinatesType="geographical">\n'
    + _each('<node id="{0}"><coordinates><x>{2}</x><y>{3}</y></coordinates></node>', _SITES)
    + "</nodes><links>\n"
    + _each('<link id="{0}{1}"><source>{0}</source><target>{1}</target></link>', LINKS)
    + "</links></networkStructure><demands>\n"
    + _each(
        "<demand><source>{}</source><target>{}</target><demandValue>{}</demandValue></demand>",
        [("Köln", "Paris", 4), ("Köln", "Lyon", 2.5)],
    )
    + "</demands></network>\n",
    "net2plan": '<network version="6">\n'
    + _each('<node id="1{1}" name="{0}" xCoord="{2}" yCoord="{3}"/>', _SITES)
    + '<layer name="WDM">\n'
    + _each('<link originNodeId="1{}" destinationNodeId="1{}" lengthInKm="{}"/>', _NUMBERED_BOTH_WAYS)
    + "</layer></network>\n",
    "flexgridsim-xml": '<flexgridsim version="0.4"><physical-topology name="west" slots="320"><nodes>\n'
    + _each('<node id="{1}"/>', _SITES)
    + "</nodes><links>\n"
    + _each('<link source="{}" destination="{}" delay="4" weight="1" distance="{}"/>', _NUMBERED_BOTH_WAYS)
    + "</links></physical-topology></flexgridsim>\n",
    "networkx-edge-list": _each("{} {} {{'length': {}, 'owner': 'a, b'}}", LINKS),
}


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def old_workbook(**sheets):
    book = xlwt.Workbook()
    for title, rows in sheets.items():
        sheet = book.add_sheet(title)
        for line, row in enumerate(rows):
            for column, value in enumerate(row):
                sheet.write(line, column, value)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def saved(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def with_notices(function, *arguments, **keywords):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", Notice)
        result = function(*arguments, **keywords)
    return result, "\n".join(str(warning.message) for warning in caught)


def read(folder, content, **options):
    """The file has no extension, since only its content may tell its format."""
    return with_notices(read_topology, saved(folder / "net", content), ReadOptions(**options))


def links_of(topology):
    return [(link.source, link.target, link.km) for link in topology.links]
