"""How a table's scores are printed."""

from typing import TYPE_CHECKING

from opdpp.cli.console import blocking_text

if TYPE_CHECKING:
    from flexgrid.simulation.simulator import Scores


def mean_text(mean: float | None) -> str:
    return "none accepted" if mean is None else f"{mean:.4f}"


def score_rows(scores: "Scores") -> list[tuple[str, str]]:
    return [
        ("requests", f"{scores.requests:,}, of which {scores.blocked:,} blocked"),
        ("blocking", blocking_text(scores.blocking, scores.blocking_ci95)),
        ("bit-rate blocking", f"{scores.bitrate_blocking:.3g}"),
        ("mean squeeze", mean_text(scores.mean_squeeze)),
        ("mean overhead", mean_text(scores.mean_overhead)),
        ("flows a service", mean_text(scores.mean_flows)),
        ("utilization", f"{scores.utilization:.4f}"),
    ]
