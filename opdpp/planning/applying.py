"""Setting a plan up on a controller: all that is missing of it, in one step, or nothing."""

import tempfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from google.protobuf import json_format

from flexgrid.base.errors import InputError, OpdppError, counted
from flexgrid.base.files.csv_output import write_rows
from flexgrid.client.client import Client
from flexgrid.client.service_sheet import parallel_links, service_rows
from flexgrid.v1 import controller_pb2 as pb
from opdpp.planning.document import Plan

_MOST_NAMED = 10

_Place = tuple[tuple[str, str, int], int, int, int]  # a fibre, the edges in MHz, and whether it is a backup's


class Applied(NamedTuple):
    ids: list[int]  # that the controller gives the services which were missing
    already_there: int


async def apply_plan(client: Client, plan: Plan, what_if: bool = False) -> Applied:
    """A service is known by its UUID, so one that is there already is left as it is, wherever it has moved since."""
    try:
        planned = [json_format.ParseDict(each, pb.Service(), ignore_unknown_fields=True) for each in plan.services]
    except json_format.ParseError as error:
        raise InputError(f"the plan's services cannot be read: {error}; make the plan again") from None
    live = await client.services()
    live_ids = {service.uuid: service.id for service in live}
    missing = [service for service in planned if service.uuid not in live_ids]
    if not missing:
        return Applied([], len(planned))
    _refuse_if_any([*_collisions(missing, live)])

    # The sheet's labels must not pass for the ids of live services.
    first = max([0, *(service.id for service in live)]) + 1
    ids = {service.id: live_ids.get(service.uuid, first + at) for at, service in enumerate(planned)}
    for service in missing:
        service.id = ids[service.id]
        if service.HasField("terms"):
            service.terms.diverse_from[:] = [ids.get(id, id) for id in service.terms.diverse_from]
    rows = service_rows(missing, parallel_links(await client.links()), [service.id for service in live])
    with tempfile.TemporaryDirectory() as folder:
        with (sheet := Path(folder, "the plan")).open("w", encoding="utf-8", newline="") as file:
            write_rows(file, rows)
        trial = await client.adopt(sheet, what_if=True, name="the plan's lightpaths")
        by_id = dict(zip(trial.ids, missing, strict=True))
        _refuse_if_any([f"{_words(by_id[each.id])}: {each.remark}" for each in trial.flagged])
        reply = trial if what_if else await client.adopt(sheet, name="the plan's lightpaths")
    return Applied(list(reply.ids), len(planned) - len(missing))


def _refuse_if_any(conflicts: Sequence[str]) -> None:
    if conflicts:
        more = f"\n  and {len(conflicts) - _MOST_NAMED:,} more" * (len(conflicts) > _MOST_NAMED)
        raise OpdppError(
            f"the network has outdated the plan, with {counted(len(conflicts), 'conflict')}. Nothing has changed; plan"
            " again with --from-controller.\n  " + "\n  ".join(conflicts[:_MOST_NAMED]) + more
        )


def _words(service: pb.Service) -> str:
    name = f" {service.name!r}" * bool(service.name)
    return f"the order{name} for {service.rate_gbps:g} Gb/s from {service.source!r} to {service.target!r}"


def _collisions(missing: Sequence[pb.Service], live: Sequence[pb.Service]) -> Iterator[str]:
    """The controller checks this too, and more, but it names only the first."""
    held = defaultdict(list)
    for service in live:
        for fibre, low, high, is_backup in _places(service):
            held[fibre].append((low, high, is_backup, service.id))
    for service in missing:
        for fibre, low, high, is_backup in _places(service):
            holders = [
                id
                for start, end, shares, id in held[fibre]
                if start < high and low < end and not (shares and is_backup)
            ]
            if holders:
                yield f"{_words(service)} needs slots from {fibre[0]!r} to {fibre[1]!r} that service {holders[0]} holds"
                break


def _places(service: pb.Service) -> Iterator[_Place]:
    for flow in (*service.flows, *(flow for flow in service.home if flow.resting)):
        nodes = list(flow.nodes)
        hops = [(*hop, link) for hop, link in zip(pairwise(nodes), flow.links, strict=False)]
        cuts = [0, *(nodes.index(segment.source) for segment in flow.segments[1:]), len(hops)]
        parts: Sequence[pb.Flow | pb.Segment] = flow.segments or [flow]
        for (start, end), part in zip(pairwise(cuts), parts, strict=True):
            for band in [share.band for share in part.shares] or [part.band]:
                low, high = (round(1e6 * band.centre_thz + side * 500 * band.width_ghz) for side in (-1, 1))
                for source, target, link in hops[start:end]:
                    yield (source, target, link), low, high, flow.backup
                    if service.two_way:
                        yield (target, source, link), low, high, flow.backup
