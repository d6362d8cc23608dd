"""A route as users read and type it: nodes joined by `>`. A `>` or a backslash in a name gets a backslash before it."""

import re
from collections.abc import Iterable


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
