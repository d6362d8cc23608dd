"""The figures of docs/explanation/optimizer.md, as Markdown tables, all from traffic that no search saw."""

import argparse
import time
import warnings
from collections.abc import Iterator
from functools import cache
from typing import Any

from flexgrid.base.errors import Notice
from flexgrid.inputs.scenario.file import load_scenario
from flexgrid.model.scenario import Scenario
from flexgrid.simulation.capacity import capacity
from flexgrid.simulation.scores import Scores
from flexgrid.simulation.simulator import simulate
from flexgrid.tables.model import Table
from flexgrid.tables.schemes import build_table, symmetric_table
from offline_optimizer.optimize import Result, optimize
from offline_optimizer.settings import SearchSettings
from offline_optimizer.slot_aware.pricing import Pricing

REQUESTS = 20_000_000
Case = tuple[str, float, int, float]  # topology, beta, guard slots, load
Row = tuple[object, ...]

# With the paper's printed blocking and squeeze.
AT_THE_PAPERS_LOAD: dict[Case, str] = {
    ("cost239", 0.2, 0, 250): "0.000447 / 0.092",
    ("cost239", 0.2, 1, 145): "0.001113 / 0.097",
    ("cost239", 0.3, 0, 425): "0.001011",
    ("nsfnet", 0.2, 0, 50): "0.001081 / 0.120",
    ("nsfnet", 0.2, 1, 40): "0.003797 / 0.121",
    ("nsfnet", 0.3, 0, 85): "0.003306",
}
WITH_FOUR_ROUTES = (
    ("cost239", 0.2, 0, 360),
    ("cost239", 0.2, 1, 195),
    ("cost239", 0.3, 0, 500),
    ("nsfnet", 0.2, 0, 62),
)
OTHER_NETWORKS = {
    "topohub:sndlib/polska": "uniform",
    "topohub:sndlib/nobel-germany": "topology",
    "topohub:sndlib/janos-us": "topology",
}


def scenario_of(case: Case, **flags: Any) -> Scenario:
    return load_scenario(topology=case[0], beta=case[1], guard_slots=case[2], physics="published", **flags)


@cache
def searched(case: Case, max_paths: int = 3, **options: Any) -> tuple[Result, float]:
    started = time.perf_counter()
    result = optimize(scenario_of(case, max_paths=max_paths), load=case[3], **options)
    return result, time.perf_counter() - started


def both(scores: Scores) -> str:
    return f"{scores.blocking:.2g} / {scores.mean_squeeze:.3f}"


def papers_load() -> Iterator[Row]:
    yield "network, β, guard, load", "paper", "measured", "95% interval", "seconds"
    for case, paper in AT_THE_PAPERS_LOAD.items():
        result, seconds = searched(case)
        scores = simulate(result.table, load=case[3], requests=REQUESTS)
        interval = "{:.2g} to {:.2g}".format(*scores.blocking_ci95)
        yield ", ".join(map(str, case)), paper, both(scores), interval, round(seconds)


def four_routes() -> Iterator[Row]:
    yield "network, β, guard, load searched at", "Erlang / squeeze", "95% interval", "seconds"
    for case in WITH_FOUR_ROUTES:
        result, seconds = searched(case, 4, ranking="priced")
        found = capacity(result.table)
        measured = f"{found.load_erlang:.1f} / {found.scores.mean_squeeze:.3f}"
        yield ", ".join(map(str, case)), measured, "{:.1f} to {:.1f}".format(*found.load_ci95), round(seconds)


def other_networks() -> Iterator[Row]:
    yield "network", "demand", "load", "`pdpp3s-fm`", "`--method paper`", "default"
    for topology, demands in OTHER_NETWORKS.items():
        scenario = load_scenario(topology=topology, demands=demands, physics="published")
        symmetric = build_table(scenario)
        load = round(capacity(symmetric, blocking=0.003).load_erlang)
        paper = optimize(scenario, load=load, method="paper").search.front
        tables = (symmetric, paper.pool.select(paper.points[0].options), optimize(scenario, load=load).table)
        scores = (both(simulate(table, load=load, requests=REQUESTS // 2)) for table in tables)
        yield topology.split("/")[-1], "uniform" if demands == "uniform" else "its own, uneven", load, *scores


def ablation_steps(case: Case, four_route_case: Case) -> Iterator[tuple[str, Table]]:
    yield "symmetric, `shortest-first` order", build_table(scenario_of(case, group_order="shortest-first"))
    symmetric = build_table(scenario_of(case))
    yield "`hop-sum` order", symmetric
    pricing = Pricing(
        symmetric_table(symmetric.scenario, symmetric.groups), SearchSettings.of(symmetric.scenario, case[3])
    )
    genes = pricing.genes_of(-2, pricing.cost_model.plain_prices)
    with_spares = pricing.candidate(genes).table
    pricing.splits.fewest_slots[:] = False
    yield "efficient splits", pricing.candidate(genes).table
    yield "spare splits", with_spares
    yield "congestion prices: the start", searched(case, generations=1)[0].table
    yield "the search: the default", searched(case)[0].table
    yield "`--max-paths 4`", searched(four_route_case, 4)[0].table
    yield "`--ranking priced`", searched(four_route_case, 4, ranking="priced")[0].table


def ablation() -> Iterator[Row]:
    yield (
        "each step adds",
        "COST239: load",
        "squeeze",
        "overhead",
        "flows",
        "NSFNET: load",
        "squeeze",
        "overhead",
        "flows",
    )
    cost239 = ablation_steps(("cost239", 0.2, 0, 250), ("cost239", 0.2, 0, 360))
    nsfnet = ablation_steps(("nsfnet", 0.2, 0, 50), ("nsfnet", 0.2, 0, 62))
    for (step, first), (_, second) in zip(cost239, nsfnet, strict=True):
        cells = []
        for found in map(capacity, (first, second)):
            scores = found.scores
            cells += [f"{found.load_erlang:.1f}", f"{scores.mean_squeeze:.3f}"]
            cells += [f"{scores.mean_overhead:.2f}", f"{scores.mean_flows:.2f}"]
        yield step, *cells


def main() -> None:
    parts = {part.__name__: part for part in (papers_load, four_routes, ablation, other_networks)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    warnings.simplefilter("ignore", Notice)
    for name in parser.parse_args().only:
        print(f"\n{name}\n")
        for number, row in enumerate(parts[name]()):
            print(
                "| " + " | ".join(map(str, row)) + " |" + ("" if number else "\n" + "|---" * len(row) + "|"), flush=True
            )


if __name__ == "__main__":
    main()
