"""How a sweep is printed."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from opdpp.cli.console import blocking_text, print_columns, print_json, tell
from opdpp.cli.scores import mean_text

if TYPE_CHECKING:
    from flexgrid.simulation.scores import Row
    from flexgrid.tables.model import Table
    from opdpp.studies.sweep import Sweep

_MEANS = {"mean squeeze": "mean_squeeze", "transceivers": "mean_transceivers", "utilization": "utilization"}


def print_sweep_json(swept: "Sweep", tables: Mapping[str, "Table"], metrics: Sequence[str]) -> None:
    from flexgrid.tables.reach import physics_name

    goal = swept.goal
    points = [
        {"table": name, "table_id": tables[name].id, "physics": physics_name(tables[name].scenario)}
        | {"load_erlang": load, "seed": seed, "precise": goal.is_met(scores)}
        | scores.for_file()
        for seed in swept.seeds
        for name, load, scores in swept.points(seed)
    ]
    rates = next(iter(tables.values())).scenario.traffic.rates_gbps
    summary = {metric: swept.summary(metric) for metric in ("blocking", *metrics)}
    print_json({**vars(goal), "rates_gbps": rates, "points": points, "summary": summary})


def print_sweep(swept: "Sweep", tables: Mapping[str, "Table"], metrics: Sequence[str]) -> None:
    """A line for each point, with its means over the seeds."""
    from flexgrid.tables.reach import physics_line

    lines = {name: physics_line(table.scenario) for name, table in tables.items()}
    for line in dict.fromkeys(lines.values()):
        tell(f"physics of {', '.join(name for name in lines if lines[name] == line)}: {line}")
    blocking = swept.summary()
    columns = {
        "table": [row["table"] for row in blocking],
        "Erlang": [f"{row['load_erlang']:g}" for row in blocking],
        "blocking": [blocking_text(row["value"], (row["low"], row["high"])) for row in blocking],
    }
    for reason in ("out_of_reach", "no_disjoint_routes"):
        shares = [row["value"] for row in swept.summary(f"blocked_reasons.{reason}")]
        columns |= {reason: [f"{share:.3g}" for share in shares]} if any(shares) else {}
    for heading, metric in _MEANS.items():
        columns[heading] = [mean_text(row["value"]) for row in swept.summary(metric)]
    columns |= {metric: [*map(_estimate_text, swept.summary(metric))] for metric in metrics if metric != "blocking"}
    runs = swept.runs_by_point()
    columns["requests"] = [f"{sum(scores.requests for scores in each):,}" for each in runs]
    columns["ended by"] = ["precision" if all(map(swept.goal.is_met, each)) else "cap" for each in runs]
    print_columns([list(columns), *zip(*columns.values(), strict=True)])


def _estimate_text(row: "Row") -> str:
    if row["value"] is None:
        return "-"
    return f"{row['value']:.6g}" + ("" if row["low"] is None else f" (95%: {row['low']:.6g} to {row['high']:.6g})")
