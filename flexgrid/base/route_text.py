"""A route as users read and type it: nodes joined by `>`. A `>` or a backslash in a name gets a backslash before it."""

import re
from collections.abc import Iterable

LIST_MARK = "|"


def route_text(nodes: Iterable[str]) -> str:
    r"""
    >>> print(route_text(["A", "B>C"]))
    A>B\>C
    """
    return ">".join(node.replace("\\", "\\\\").replace(">", "\\>") for node in nodes)


def route_nodes(text: str) -> list[str]:
    r"""
    >>> route_nodes(r"A > B\>C>D")
    ['A', 'B>C', 'D']
    """
    return [re.sub(r"\\([\\>])", r"\1", name.strip()) for name in re.findall(r"(?:\\.|[^>])+", text)]


def list_text(items: Iterable[str]) -> str:
    """Several routes or nodes in one cell. Each item must come from `route_text`."""
    return LIST_MARK.join(item.replace(LIST_MARK, "\\" + LIST_MARK) for item in items)


def list_items(text: str) -> list[str]:
    r"""
    >>> list_items(list_text(["A>B", "C|D"]))
    ['A>B', 'C|D']
    """
    return [item.strip().replace("\\" + LIST_MARK, LIST_MARK) for item in re.findall(r"(?:\\.|[^|])+", text)]
