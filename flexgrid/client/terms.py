"""An order's terms, from the keywords of the client's calls."""

from collections.abc import Iterable, Sequence
from typing import Any

from flexgrid.base.errors import InputError
from flexgrid.base.route_text import route_nodes

Avoided = str | Sequence[str | int]
"""A node's name; or a link, as "A>B" or ("A", "B"), and as ("A", "B", number) for one among parallel links."""


def terms_fields(
    max_latency_ms: float | None,
    max_skew_ms: float | None,
    avoid: Iterable[Avoided] | str,
    diverse_from: Iterable[int] | int,
) -> dict[str, Any] | None:
    """The fields of a `Terms` message, or None if no term is given."""
    nodes = []
    links = []
    for item in [avoid] if isinstance(avoid, str) else avoid:
        parts = route_nodes(item) if isinstance(item, str) else item
        if not (isinstance(parts, Sequence) and 1 <= len(parts) <= (2 if isinstance(item, str) else 3)):
            raise InputError(f"cannot avoid {item!r:.100}; give a node's name, or a link by its two ends as in 'A>B'")
        if len(parts) == 1:
            nodes.append(parts[0])
        else:
            links.append(dict(zip(("source", "target", "link"), parts, strict=False)))
    fields = {
        "max_latency_ms": max_latency_ms,
        "max_skew_ms": max_skew_ms,
        "avoid_nodes": nodes,
        "avoid_links": links,
        "diverse_from": list(diverse_from) if isinstance(diverse_from, Iterable) else [diverse_from],
    }
    return {name: value for name, value in fields.items() if value not in (None, [])} or None
