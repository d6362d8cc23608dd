"""How a table's scores are printed."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from opdpp.cli.connection import harm_text, shown
from opdpp.cli.console import blocking_text

if TYPE_CHECKING:
    from flexgrid.simulation.scores import Scores
    from flexgrid.tables.model import Table
    from opdpp.studies.trace import TraceScores

_MOST_LISTED = 8


def table_keys(table: "Table") -> dict[str, object]:
    """What JSON output says of the table that it scores."""
    from flexgrid.tables.reach import physics_name

    rates, admission = table.scenario.traffic.rates_gbps, table.policy.describe()
    return {"physics": physics_name(table.scenario), "rates_gbps": rates, "admission": admission}


def mean_text(mean: float | None) -> str:
    return "none accepted" if mean is None else f"{mean:.4f}"


def reasons_text(scores: "Scores") -> str:
    return ", ".join(f"{name}: {count:,}" for name, count in (scores.blocked_reasons or {}).items() if count)


def _equipment_rows(scores: "Scores") -> list[tuple[str, str]]:
    figures = {
        "switch latency in ms": (scores.mean_switch_latency_ms, ".3g"),
        "transceivers in use": (scores.transceivers_in_use, ",.1f"),
        "fill of lightpaths": (scores.lightpath_fill, ".4f"),
        "cost for each Tb/s": (scores.cost_per_tbps, ",.6g"),
        "watts for each Tb/s": (scores.watts_per_tbps, ",.1f"),
    }
    rows = [(name, format(value, form)) for name, (value, form) in figures.items() if value is not None]
    if lacking := sorted((scores.blocked_by_node or {}).items(), key=lambda item: -item[1]):
        nodes = [f"{shown(node)}: {count:,}" for node, count in lacking[:_MOST_LISTED]]
        rows.append(("out of transceivers at", ", ".join(nodes) + ", ..." * (len(lacking) > _MOST_LISTED)))
    return rows


def score_rows(scores: "Scores") -> list[tuple[str, str]]:
    reasons = reasons_text(scores)
    rows = [
        ("requests", f"{scores.requests:,}, of which {scores.blocked:,} blocked" + f" ({reasons})" * bool(reasons)),
        ("blocking", blocking_text(scores.blocking, scores.blocking_ci95)),
        ("bit-rate blocking", f"{scores.bitrate_blocking:.3g}"),
        ("mean squeeze", mean_text(scores.mean_squeeze)),
        ("mean overhead", mean_text(scores.mean_overhead)),
        ("flows a service", mean_text(scores.mean_flows)),
    ]
    if scores.mean_transceivers is not None:
        rows.append(("transceivers a service", mean_text(scores.mean_transceivers)))
    if scores.mean_regenerators:
        name = "regenerators" if scores.mean_switch_latency_ms is None else "switches"
        rows.append((f"{name} a service", mean_text(scores.mean_regenerators)))
    if scores.moves:
        rows.append(("moves", f"{scores.moves:,}, or {100 * scores.moves / scores.requests:.3g} for 100 requests"))
    rows.append(("utilization", f"{scores.utilization:.4f}"))
    rows += [
        (f"... of band {shown(name)}", f"{share:.4f}") for name, share in (scores.utilization_by_band or {}).items()
    ]
    return [*rows, *_equipment_rows(scores), *_class_rows(scores)]


def _class_rows(scores: "Scores") -> list[tuple[str, str]]:
    rows = []
    for name, own in (scores.by_class or {}).items():
        text = f"{own.requests:,} requests, blocking {blocking_text(own.blocking, own.blocking_ci95)}"
        text += f", mean squeeze {mean_text(own.mean_squeeze)}"
        text += f", availability {own.failures.availability:.7f}" if own.failures else ""
        rows.append((f"class {shown(name)}", text))
    return rows


def detail_rows(scores: "Scores") -> list[tuple[str, str]]:
    """What `simulate` and `capacity` add to `score_rows`."""
    rows = [("fragmentation", mean_text(scores.fragmentation))]
    if scores.blocked:
        rows += [
            ("blocking by Gb/s", _listed(scores.blocking_by_rate or {})),
            ("blocking by hops", _listed(scores.blocking_by_hops or {})),
            ("fairness among pairs", mean_text(scores.fairness)),
        ]
    if failures := scores.failures:
        rows += [
            (
                "cuts",
                f"{failures.cuts:,}" + f", with {failures.restorations:,} restorations" * bool(failures.restorations),
            ),
            ("blocking with cuts", blocking_text(failures.blocking, failures.blocking_ci95)),
            ("availability", _nines_text(failures.availability, failures.availability_ci95)),
            ("rate delivered", _nines_text(failures.delivered, failures.delivered_ci95)),
        ]
        breaches = [
            ("time in breach", failures.breach_time, failures.breach_time_ci95),
            ("services breached", failures.breaches, failures.breaches_ci95),
        ]
        rows += [(name, blocking_text(share, ci95)) for name, share, ci95 in breaches if share is not None and ci95]
    return [(name, text) for name, text in rows if text]


def trace_rows(scores: "TraceScores") -> list[tuple[str, str]]:
    rows, cuts = [("warm-up", f"{scores.warmup:,} requests")], scores.cuts
    if scores.off_table:
        rows.append(("off the table", f"{scores.off_table:,} got a symmetric split, since the table lacks the rate"))
    if cuts.cuts:
        rows.append(("cuts", f"{cuts.cuts:,}, which hit {cuts.services_hit:,}: {harm_text(vars(cuts))}"))
    return rows


def _nines_text(share: float, ci95: tuple[float, float]) -> str:
    return f"{share:.7f} (95%: {ci95[0]:.7f} to {ci95[1]:.7f})"


def _listed(shares: Mapping[float, float] | Mapping[int, float]) -> str:
    items = [f"{key:g}: {share:.3g}" for key, share in sorted(shares.items())]
    return ", ".join(items if len(items) <= _MOST_LISTED else [*items[:2], "...", *items[-2:]])
