"""What one order asks of its routes, beyond what its class promises."""

from collections.abc import Sequence

from msgspec import Struct

from flexgrid.model.network import LinkId

EVERY_PARALLEL = -1
"""As the `parallel` of an avoided link, this stands for all the links between its ends."""

ROUNDING_MS = 1e-9


class Terms(Struct, frozen=True, gc=False, omit_defaults=True, cache_hash=True):
    """States store these fields, and messages name a term by its field."""

    max_latency_ms: float | None = None  # of each flow
    max_skew_ms: float | None = None  # between the slowest flow and the quickest, which a receiver must buffer
    avoid_nodes: tuple[str, ...] = ()
    avoid_links: tuple[LinkId, ...] = ()
    diverse_from: tuple[int, ...] = ()  # the ids of services that no failure may hit together with this one

    @property
    def given(self) -> list[str]:
        """The names of the terms that ask for anything."""
        return [name for name in self.__struct_fields__ if getattr(self, name) not in (None, ())]

    @property
    def bounds_latency(self) -> bool:
        return self.max_latency_ms is not None or self.max_skew_ms is not None

    def broken_by_latencies(self, latencies_ms: Sequence[float]) -> list[str]:
        """The names of the terms that flows with these latencies break.

        >>> Terms(max_latency_ms=4, max_skew_ms=1).broken_by_latencies([2.5, 4])
        ['max_skew_ms']
        """
        slowest = max(latencies_ms, default=0)
        figures = {"max_latency_ms": slowest, "max_skew_ms": slowest - min(latencies_ms, default=0)}
        limits = {name: getattr(self, name) for name in figures}
        return [name for name, limit in limits.items() if limit is not None and figures[name] > limit + ROUNDING_MS]

    def avoids_node_of(self, link: LinkId) -> bool:
        return link.first in self.avoid_nodes or link.second in self.avoid_nodes

    def avoids_link(self, link: LinkId) -> bool:
        return link in self.avoid_links or link._replace(parallel=EVERY_PARALLEL) in self.avoid_links


NO_TERMS = Terms()
