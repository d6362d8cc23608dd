"""The way in, which explains a missing Gymnasium."""

from collections.abc import Iterable
from importlib.util import find_spec
from typing import TYPE_CHECKING

from flexgrid.base import limits
from flexgrid.base.errors import InputError, OpdppError, whole_number
from flexgrid.simulation.patterns import Pattern
from flexgrid.simulation.simulator import notify_traffic
from flexgrid.simulation.traffic import warmup_requests
from flexgrid.tables.model import Table, require_table

if TYPE_CHECKING:
    from flexgrid.simulation.learning.environment import AdmissionEnv

_MOST_BLOCKS = 64


def make_env(
    table: Table,
    *,
    load: float,
    requests: int = 10_000,
    warmup: int | None = None,
    blocks: int = 1,
    holding: str = "exponential",
    holding_hours: float | None = None,
    daily_profile: Iterable[float] | None = None,
    render_mode: None = None,
) -> "AdmissionEnv":
    """A Gymnasium environment in which each step admits or blocks one request. It needs the extra `gym`.

    Args:
        table: gives each request its options. Its own policy plays no part.
        load: Erlang over the whole network.
        requests: the steps of an episode.
        warmup: the requests that `reset` first admits by first option and first fit. Default: as in `simulate`.
        blocks: among how many of the lowest wide enough runs of free slots an agent may choose.
        holding, holding_hours, daily_profile: as in `simulate`.
        render_mode: None, which Gymnasium's tools pass. The environment draws nothing.
    """
    require_table(table)
    if render_mode is not None:
        raise InputError(f"render_mode is {render_mode!r:.60}, and the environment draws nothing; leave it out")
    requests = whole_number("the number of requests", requests, 1, limits.MAX_REQUESTS)
    blocks = whole_number("the number of blocks", blocks, 1, _MOST_BLOCKS)
    warmup, pattern = warmup_requests(load, warmup), Pattern.of(holding, holding_hours, daily_profile)
    if find_spec("gymnasium") is None:
        raise OpdppError("make_env needs Gymnasium; install it with: pip install 'opdpp[gym]'")
    from flexgrid.simulation.learning.environment import AdmissionEnv

    notify_traffic(table)
    return AdmissionEnv(table, load, requests, warmup, blocks, pattern)
