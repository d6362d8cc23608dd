"""What a header's words say about its columns."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from flexgrid.base.files.rows import Row, folded, match_columns

_SOURCE = (
    "source src from origin start orig origem origen origine von quelle source_node from_node src_node source_id"
    " node_a node_1 site_a site_1 city_a city_1 a_end end_a node_from source_name источник откуда 起点 始点"
)
_TARGET = (
    "target dst to destination dest end sink destino destinazione nach ziel target_node to_node dst_node target_id"
    " destination_node node_b node_z node_2 site_b site_z site_2 city_b city_2 b_end z_end end_b node_to target_name"
    " cible назначение куда 终点 終点"
)
ENDS = {"source": _SOURCE.split(), "target": _TARGET.split()}
_SOURCE_WORDS = set(map(folded, ENDS["source"]))

# Each pattern is searched for in a folded name.
LONGITUDE = r"longitude|(lon|long|lng)[12abz]?$|^(lon(?!g)|lng)"
LATITUDE = r"latitude|lat[12abz]?$|^lat(?!en)"
RISK = r"srlg|^srg|sharedrisk|riskgroup|^(risk|duct|conduit|trench)(s|ids?|names?|\d)?$|^cableid$"
GSNR = r"gsnr"
TWO_WAY = r"^(is)?(bidirectional|bidir|twoway|duplex)$"
ONE_WAY = r"^(is)?(unidirectional|oneway|directed|simplex)$"
WAY_BACK = r"west|back(?!bone|up)|reverse|return|^(za|ba|ztoa|btoa)|(za|ba|ztoa|btoa)(km|m|db)?$"
ROW_LABEL = r"^(link|edge|demand|row|span|fib(er|re))?(id|index|no|nr|number)?$|^unnamed0$|^(link|edge)(code|name)$"


class Quantity(NamedTuple):
    """What a list's value is, and the patterns of the column names that hold it (best first) or surely do not."""

    role: str
    names: Sequence[str]
    other_names: str


LENGTH = Quantity(
    "length",
    names=(
        "^(length|distance|dist)?km$",
        "length|distan|^dist(km|m|mi)?$|^len$|lae?nge|entfernung|longueur|^longitud(km|m)?$|lunghezza|comprimento|afstand",
        "км$|km$|kilomet|miles$|длина|расстояние|距离|距離|长度",
    ),
    other_names="capacit|kapazit|cost|bandwidth|speed|[gmt]bps|[gmt]bs|slots|delay|latency|loss|atten|db|perkm"
    f"|wavelength|demand|traffic|year|spans|unit|snr|{LONGITUDE}|{LATITUDE}|{RISK}|{TWO_WAY}|{ONE_WAY}",
)
WEIGHT = Quantity(
    "weight",
    names=("^weight", "demand|traffic|weight|erlang|volume|^load|^value", "gbps|gbs|mbps|rate|bandwidth"),
    other_names="length|distan|km$|(id|name)$|^lineicatt|^con(in|out)$|^pmd$|^system(spacing|input|nb)|^routing(dis|is)",
)


def columns_named(header: Row | None, pattern: str) -> list[int]:
    cells = header.cells if header else ()
    return [column for column, cell in enumerate(cells) if re.search(pattern, folded(cell))]


def end_columns(row: Row) -> tuple[int, int] | None:
    """The columns that a row calls source and target, in any of their spellings."""
    if not any(map(_says_source, row.cells)):
        return None
    found = match_columns(row.cells, ENDS)
    return (found["source"], found["target"]) if len(found) == 2 else None


@lru_cache(maxsize=4096)
def _says_source(cell: str) -> bool:
    return folded(cell) in _SOURCE_WORDS or folded(re.sub(r"[(\[].*[)\]]", "", cell)) in _SOURCE_WORDS


def value_columns(header: Row | None, quantity: Quantity, but: Iterable[int] = ()) -> list[int]:
    """The columns whose names say that they hold the quantity, best first."""
    excluded = {*but, *columns_named(header, quantity.other_names)}
    found = (column for pattern in quantity.names for column in columns_named(header, pattern))
    return [column for column in dict.fromkeys(found) if column not in excluded]


def coordinate_columns(header: Row | None) -> tuple[int, int] | None:
    """The x and y columns of a list of nodes. A list of links has none, or two of each."""
    for x_name, y_name in ((LONGITUDE, LATITUDE), (r"^(pos)?x(pos|coord\w*)?$", r"^(pos)?y(pos|coord\w*)?$")):
        x, y = columns_named(header, x_name), columns_named(header, y_name)
        if len(x) == len(y) == 1 and x != y:
            return x[0], y[0]
    return None


def column_label(header: Row | None, column: int) -> str:
    """
    >>> column_label(Row(1, ["from", "to"]), 1), column_label(None, 1)
    ("'to'", 'column 2')
    """
    return repr(header.cell(column)[:60]) if header and header.cell(column) else f"column {column + 1}"
