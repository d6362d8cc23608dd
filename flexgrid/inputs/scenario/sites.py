"""What a scenario says of its nodes: which regenerate, which switch, and how many transceivers each has."""

from collections.abc import Iterator
from pathlib import Path

from flexgrid.base import limits
from flexgrid.base.errors import InputError, require_range
from flexgrid.base.files.documents import located
from flexgrid.base.files.numbers import is_number
from flexgrid.base.files.rows import Rows
from flexgrid.base.files.text import read_bytes
from flexgrid.inputs.scenario.demands import find_node
from flexgrid.inputs.scenario.settings import Settings, without
from flexgrid.model.network import Network
from flexgrid.model.scenario import Grooming

OTHER_NODES = "*"
_POOL_COLUMNS = {
    "node": ("node", "site", "name", "city", "location"),
    "transceivers": ("transceivers", "transponders", "pool", "count", "number"),
}


def regenerator_sites(settings: Settings, network: Network) -> set[int]:
    """A switch takes the light down to electrical signals, so it regenerates too."""
    grooming = grooming_of(settings, network)
    return _sites("regenerators", settings["physics"], network).union(grooming.switches if grooming else ())


def grooming_of(settings: Settings, network: Network) -> Grooming | None:
    own = settings["grooming"]
    if own and "enabled" not in own:
        raise InputError(f"{' and '.join(own)} would change nothing without grooming; add --grooming")
    if not own.get("enabled"):
        return None
    return Grooming(tuple(sorted(_sites("switches", own, network))), **without(own, "enabled", "switches"))


def _sites(key: str, section: Settings, network: Network) -> set[int]:
    """Node numbers, from "any", "none", a list of nodes, or their names joined by commas."""
    given = section.get(key, "any")
    if isinstance(given, str):
        if given.casefold() in ("any", "all"):
            return set(range(len(network.nodes)))
        if given.casefold() == "none":
            return set()
        given = [given] if given in network.numbers else [*filter(None, map(str.strip, given.split(",")))]
    with located(key):
        return {find_node(network, str(node)) for node in given}


def names_a_file(pools: object) -> bool:
    return isinstance(pools, str) and pools != "" and not is_number(pools)


def transceiver_pools(settings: Settings, network: Network) -> tuple[int | None, ...]:
    """Each node's pool: from one number, from a table by node, or from a file. A node that is left out has no limit."""
    given = settings.get("transceivers_per_node", {})
    with located(given if names_a_file(given) else "transceivers_per_node"):
        if names_a_file(given):
            listed = list(_pools_in_file(Path(given)))
        elif isinstance(given, dict):
            listed = [(f"node {name[:60]!r}", name, count) for name, count in given.items()]
        else:
            listed = [("every node", OTHER_NODES, Rows.from_cells([]).number(str(given)))]
        pools: dict[int | None, int] = {}
        for place, name, count in listed:
            with located(place):
                node = None if name == OTHER_NODES and name not in network.numbers else find_node(network, name)
                if node in pools:
                    raise InputError(f"{name!r} is listed twice; keep one")
                require_range("the number of transceivers", count, 0, limits.MAX_POOL)
                if count % 1:
                    raise InputError(f"the number of transceivers is {count}; give a whole number")
                pools[node] = int(count)
    return tuple(pools.get(node, pools.get(None)) for node in range(len(network.nodes))) if pools else ()


def _pools_in_file(path: Path) -> Iterator[tuple[str, str, float]]:
    """Each row's place, node and number. Without a header, those are the first two columns."""
    rows = Rows.from_bytes(read_bytes(path), path, sheet_names=("transceivers", "pools", "nodes"))
    header = rows.find_header(_POOL_COLUMNS)
    name_column, count_column = (header.columns[key] for key in _POOL_COLUMNS) if header else (0, 1)
    listed = [row for row in rows.below(header.line if header else 0) if not row.says_total]
    if not listed:
        raise InputError("it lists no node; give a row for each, with its name and its number of transceivers")
    for row in listed:
        with located(f"line {row.line}"):
            count = rows.number(row.cell(count_column), "the number of transceivers")
        yield f"line {row.line}", row.cell(name_column), count
