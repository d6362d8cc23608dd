"""The size of a scheme's table file, estimated from a sample of pairs before the long work of making it."""

import time
from itertools import islice
from typing import NamedTuple

import msgspec
import numpy as np

from flexgrid.base import limits
from flexgrid.base.errors import InputError, notify
from flexgrid.model.scenario import Scenario
from flexgrid.routing.graph import costs_by_length
from flexgrid.routing.groups import Groups, Route
from flexgrid.routing.hop_sum import HopSumSearch
from flexgrid.routing.ranking import Ranking
from flexgrid.tables.records import pair_records
from flexgrid.tables.scheme_names import Scheme
from flexgrid.tables.schemes import fill_table

_SAMPLED_PAIRS = 60
_FEW_NODES, _FEW_OPTIONS = 100, 1_000_000  # within both, no estimate is worth its time
_NOTABLE_BYTES = 50_000_000
# Measured on a table of 300 nodes.
_READING_MEMORY_A_BYTE, _READING_BYTES_A_SECOND = 6, 10e6


class Size(NamedTuple):
    file_bytes: float  # before compression
    routing_seconds: float  # on one core, unless the routes are cached


def check_size(scenario: Scenario, scheme: Scheme) -> None:
    """Refuse a table that could not be read back, and tell of a large one."""
    if len(scenario.network.nodes) <= _FEW_NODES and scenario.most_options <= _FEW_OPTIONS:
        return
    size = estimate_size(scenario, scheme)
    remedy = "lower --groups, --max-paths or the number of --rates"
    if size.file_bytes > limits.MAX_DOCUMENT_BYTES:
        raise InputError(
            f"the table would be about {size.file_bytes / 1e6:,.0f} MB, and a table may have"
            f" {limits.MAX_DOCUMENT_BYTES / 1e6:,.0f} MB before compression; {remedy}"
        )
    if size.file_bytes > _NOTABLE_BYTES:
        notify(
            f"the table will be about {size.file_bytes / 1e6:,.0f} MB before compression. Its routes take about"
            f" {size.routing_seconds:,.0f} s of one core to find, and each reading about"
            f" {size.file_bytes / _READING_BYTES_A_SECOND:,.0f} s and"
            f" {size.file_bytes * _READING_MEMORY_A_BYTE / 1e9:.1f} GB; for less, {remedy}"
        )


def estimate_size(scenario: Scenario, scheme: Scheme) -> Size:
    nodes = len(scenario.network.nodes)
    random = np.random.default_rng(1)
    sampled = {tuple(random.choice(nodes, 2, replace=False).tolist()) for _ in range(_SAMPLED_PAIRS)}
    ranking = Ranking(scenario.network, costs_by_length(scenario.network))
    search = HopSumSearch(scenario, np.zeros(1, dtype=np.bool_))

    def groups_of(source: int, target: int) -> list[list[Route]]:
        if scheme == "ksp-ff":
            return [[route.fibres] for route in islice(ranking.routes(source, target), scenario.routing.groups)]
        return [list(group) for group in search.groups(source, target)]

    groups_of(0, 1)  # compile before timing
    began = time.process_time()
    found = {source * nodes + target: groups_of(source, target) for source, target in sampled}
    seconds = time.process_time() - began
    table = fill_table(scenario, Groups.from_routes(scenario.pair_count, found), scheme)
    scale = nodes * (nodes - 1) / len(sampled)
    mirrored = scheme != "ksp-ff" and scenario.routing.group_order == "hop-sum"
    return Size(scale * len(msgspec.json.encode(list(pair_records(table)))), scale * seconds / (1 + mirrored))
