"""GML, as the Topology Zoo, networkx and yEd write it.

networkx's own parser refuses what real files hold: repeated labels, undeclared parallel links and accents.
"""

import html
import re
from dataclasses import dataclass, field

from flexgrid.base.errors import InputError
from flexgrid.base.files.rows import folded
from flexgrid.inputs.network.draft import Draft, require_few_entries, require_few_nodes
from flexgrid.inputs.network.options import ReadOptions
from flexgrid.inputs.network.readers.attributes import Attributes, add_link, add_node, graph_draft
from flexgrid.inputs.network.readers.headers import RISK

_TOKEN = re.compile(r'"[^"]*"|#.*|[\[\]"]|[^\s\[\]"]+')
_MAX_DEPTH = 20


@dataclass
class _Block:
    key: str
    line: int
    values: dict[str, object] = field(default_factory=dict)


def read_gml(text: str, options: ReadOptions) -> Draft:
    graph, nodes, edges = _parse(text)
    draft = graph_draft("gml", graph, graph.text("directed") == "1", options)
    for block in nodes:
        node = Attributes(block.values)
        if not (key := node.text("id", "label")):
            raise InputError(f"line {block.line}: the node has no id; give it one")
        add_node(draft, key, node)
    for block in edges:
        edge = Attributes(block.values)
        add_link(draft, edge.text("source"), edge.text("target"), edge, f"line {block.line}")
    return draft


def _parse(text: str) -> tuple[Attributes, list[_Block], list[_Block]]:
    stack = [_Block("", 1)]
    nodes: list[_Block] = []
    edges: list[_Block] = []
    key = None
    line, position = 1, 0
    for match in _TOKEN.finditer(text):
        token = match[0]
        line += text.count("\n", position, match.start())
        position = match.start()
        if token.startswith("#"):
            continue
        if key is None and token == "]" and len(stack) > 1:
            block = stack.pop()
            if stack[-1].key == "graph" and block.key in ("node", "edge"):
                (nodes if block.key == "node" else edges).append(block)
                require_few_nodes(len(nodes))
                require_few_entries(len(edges))
            else:
                _store(stack[-1], block.key, block.values, line)
        elif key is None and (token[0].isalpha() or token[0] == "_"):
            key = token
        elif key is None or token in ("]", '"') or len(stack) > _MAX_DEPTH:
            raise InputError(f"line {line}: {token[:40]!r} is out of place in GML; check the quotes and brackets above")
        elif token == "[":
            stack.append(_Block(key.lower(), line))
            key = None
        else:
            _store(stack[-1], key, re.sub(r"&#?\w{1,10};", lambda code: html.unescape(code[0]), token.strip('"')), line)
            key = None
    if len(stack) > 1:
        raise InputError(f"line {stack[-1].line}: this GML bracket is never closed; the file may be cut short")
    return Attributes(stack[0].values.get("graph")), nodes, edges


def _store(block: _Block, key: str, value: object, line: int) -> None:
    """A repeated key makes a list, which is how networkx writes a position or several risks."""
    if value == "_networkx_list_start":
        return
    if key not in block.values:
        block.values[key] = value
    elif key == "graph":
        raise InputError(f"line {line}: the file holds more than one graph; keep one")
    elif isinstance(earlier := block.values[key], list):
        earlier.append(value)
    elif key == "pos" or re.search(RISK, folded(key)):
        block.values[key] = [earlier, value]
