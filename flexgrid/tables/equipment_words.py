"""Grooming and pools in words, for a table and for a running controller alike. Clients import this, so it is light."""

from collections.abc import Sequence

_MOST_NAMED = 12


def listed(items: Sequence[str]) -> str:
    more = len(items) - _MOST_NAMED
    return ", ".join(items[:_MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")


def grooming_words(switches: Sequence[str], nodes: int, granularity_gbps: float, switch_latency_ms: float) -> str:
    """
    >>> grooming_words(["A", "B"], 3, 5, 0.01)
    'on, in steps of 5 Gb/s; switches at A, B, each adding 0.01 ms'
    """
    steps = f"on, in steps of {granularity_gbps:.9g} Gb/s"
    if not switches:
        return f"{steps}; no node switches"
    where = "every node" if len(switches) == nodes else listed(switches)
    return f"{steps}; switches at {where}, each adding {switch_latency_ms:g} ms"
