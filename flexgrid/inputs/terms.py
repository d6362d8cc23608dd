"""Checking the terms of an order against a network."""

from collections.abc import Sequence

from flexgrid.base import limits
from flexgrid.base.errors import InputError, require_range
from flexgrid.model.network import LinkId, Network
from flexgrid.model.terms import EVERY_PARALLEL, Terms


def check_name(name: str) -> None:
    if len(name) > limits.MAX_NAME_LENGTH or not name.isprintable():
        raise InputError(f"the name {name[:40]!r} must have at most {limits.MAX_NAME_LENGTH} printable characters")


def avoided_link(network: Network, source: str, target: str, number: int | None = None) -> LinkId:
    """The link with this number between two nodes, or without a number all the links between them."""
    if number is not None:
        return network.link_ids[network.fibre_of_hop(source, target, number) // 2]
    network.pair(source, target)
    if (source, target) not in network.fibres_between:
        raise InputError(f"no link joins {source!r} and {target!r}, so none can be avoided; name the two ends of one")
    return LinkId(min(source, target), max(source, target), EVERY_PARALLEL)


def check_terms(terms: Terms, ends: Sequence[str]) -> None:
    for name, least in (("max_latency_ms", 0.001), ("max_skew_ms", 0)):
        if (limit := getattr(terms, name)) is not None:
            require_range(name, limit, least, limits.MAX_LATENCY_MS)
    require_range("the number of services in diverse_from", len(terms.diverse_from), 0, limits.MAX_DIVERSE)
    for node in ends:
        if node in terms.avoid_nodes:
            raise InputError(f"{node!r} is an end of the service, so it cannot be avoided")
