"""What networkx.write_edgelist writes by default: two nodes and a Python dict on each line."""

import ast
import re

from flexgrid.base.errors import InputError
from flexgrid.base.files.text import tidy
from flexgrid.inputs.network.draft import Draft, Skipped, some_of
from flexgrid.inputs.network.options import ReadOptions
from flexgrid.inputs.network.readers.attributes import Attributes, add_link

_NODE = r"(?:\([^()]{0,200}\)|[^,;\t|{}]{1,200})"
_EDGE_LINE = re.compile(rf"{_NODE}(?:[,;\t|]{_NODE}| \([^()]{{0,200}}\))?[ ,;\t|]\"?\{{['\"}}]")
_NUMPY_SCALAR = re.compile(r"\b(?:np|numpy)\.\w+\(([^()]*)\)")
_TUPLES = re.compile(r"(\([^()]*\))[ ,;\t|](\([^()]*\))[ ,;\t|]")
_MAX_LINE_LENGTH = 100_000


def is_networkx_list(text: str) -> bool:
    lines = [line for line in text[: 2**16].split("\n")[:100] if line.strip() and not line.startswith("#")]
    edges = sum("{" in line and bool(_EDGE_LINE.match(line)) for line in lines)
    return edges > 0 and 2 * edges >= len(lines)


def read_networkx_list(text: str, options: ReadOptions) -> Draft:
    draft = Draft("networkx-edge-list", options=options)
    for number, line in enumerate(map(tidy, text.split("\n")), start=1):
        place = f"line {number}"
        if "{" in line and not line.startswith("#"):
            nodes, brace, data = _NUMPY_SCALAR.sub(r"\1", line[:_MAX_LINE_LENGTH]).partition("{")
            add_link(draft, *_ends(nodes, place), _attributes(brace + data, place), place)
        elif line.startswith("#"):
            draft.reading.skipped.append(Skipped(number, "comment", line))
        elif line:
            draft.reading.skipped.append(Skipped(number, "legend" if draft.links else "title", line))
    if others := [f"line {row.line} ({row.text[:60]!r})" for row in draft.reading.skipped if row.kind != "comment"]:
        draft.note(f"skipped what has no dict of attributes: {some_of(others)}")
    draft.add_sites_of_links()
    return draft


def _ends(text: str, place: str) -> tuple[str, str]:
    """The delimiter also stands before the dict."""
    if tuples := _TUPLES.fullmatch(text):
        return tuples[1], tuples[2]
    last = text.rstrip(" ")[-1:]
    ends = [end.strip() for end in text.rstrip(" ")[:-1].split(last)] if last and last in ",;\t|" else text.split()
    if len(ends) != 2:
        raise InputError(
            f"{place}: {text[:60]!r} is not two nodes; where names hold spaces, write the list with delimiter=','"
        )
    return ends[0], ends[1]


def _attributes(text: str, place: str) -> Attributes:
    try:
        return Attributes(dict(ast.literal_eval(text)))
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        raise InputError(
            f"{place}: {text[:60]!r} is not a dict of plain values; write the list with data=['length']"
        ) from None
