"""Small networks written in one line."""

from flexgrid.model.network import Link, Network, Node


def network_of(*links, name="test"):
    """Each link is (source, target, km); nodes are numbered in order of first mention."""
    names = dict.fromkeys(str(end) for link in links for end in link[:2])
    return Network(name, tuple(map(Node, names)), tuple(Link(str(a), str(b), float(km)) for a, b, km in links))
