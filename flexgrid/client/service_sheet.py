"""The sheet of services: writing live ones as `adopt` reads them, and making a user's file ready to send."""

import gzip
import io
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from flexgrid.base import contract
from flexgrid.base.errors import InputError
from flexgrid.base.files.csv_output import Cell, write_rows
from flexgrid.base.route_text import list_text, route_text
from flexgrid.v1 import controller_pb2 as pb

HEADER = (
    *("service", "name", "owner", "key", "uuid", "source", "target", "gbps", "guaranteed_gbps", "class", "protection"),
    *("two_way", "max_latency_ms", "max_skew_ms", "avoid", "diverse_from", "flow", "flow_gbps", "role", "detour"),
    *(
        "route",
        "links",
        "mode",
        "carriers",
        "first_slot",
        "slots",
        "centre_thz",
        "width_ghz",
        "lightpath",
        "share_gbps",
    ),
)


def parallel_links(links: Sequence[pb.Link]) -> set[int]:
    """The numbers of the links that have a parallel."""
    counts = Counter(frozenset((link.source, link.target)) for link in links)
    return {link.number for link in links if counts[frozenset((link.source, link.target))] > 1}


def service_rows(
    services: Sequence[pb.Service], parallel_links: Collection[int], live_ids: Collection[int] = ()
) -> Iterator[Sequence[Cell]]:
    """The header, and a row for each lightpath of each flow. A route gives its links only if one has a parallel.

    A service is told to be diverse only from others of the sheet, and from those with the `live_ids`.
    """
    yield HEADER
    ids = {*live_ids, *(service.id for service in services)}
    for service in services:
        own = _service_cells(service, ids)
        resting = [flow for flow in service.home if flow.resting]
        home_ids = {flow.id for flow in service.home}
        if not (service.flows or resting):
            yield (*own, None, None, "none", *[None] * 11)
        for number, flow in enumerate((*service.flows, *resting)):
            role = "resting" if flow.resting else "backup" if flow.backup else "working"
            is_detour = resting and flow.id not in home_ids
            for lightpath in _lightpath_cells(flow, parallel_links):
                yield (*own, number, _plain(flow.rate_gbps), role, "yes" if is_detour else None, *lightpath)


def _plain(number: float) -> float:
    return int(number) if number == int(number) else round(number, 9)


def _service_cells(service: pb.Service, listed_ids: Collection[int]) -> tuple[Cell, ...]:
    terms = service.terms
    avoided = [route_text([node]) for node in terms.avoid_nodes]
    avoided += [
        route_text([each.source, each.target, *[f"#{each.link}"] * each.HasField("link")]) for each in terms.avoid_links
    ]
    limits = (
        _plain(getattr(terms, name)) if terms.HasField(name) else None for name in ("max_latency_ms", "max_skew_ms")
    )
    partners = list_text(str(id) for id in terms.diverse_from if id in listed_ids)
    return (
        *(service.id, service.name, service.owner, service.key or None, service.uuid, service.source, service.target),
        *(_plain(service.rate_gbps), _plain(service.guaranteed_gbps), service.service_class, service.protection),
        *("yes" if service.two_way else "no", *limits, list_text(avoided), partners),
    )


def _lightpath_cells(flow: pb.Flow, parallel_links: Collection[int]) -> Iterator[tuple[Cell, ...]]:
    nodes = list(flow.nodes)
    parts: Sequence[pb.Flow | pb.Segment] = flow.segments or [flow]
    cuts = [0, *(nodes.index(segment.source) for segment in flow.segments[1:]), len(flow.links)]
    for at, part in enumerate(parts):
        links = flow.links[cuts[at] : cuts[at + 1]]
        numbers = " ".join(map(str, links)) if any(link in parallel_links for link in links) else None
        route = (route_text(nodes[cuts[at] : cuts[at + 1] + 1]), numbers)
        lit: Sequence[pb.Flow | pb.Segment | pb.Share] = part.shares or [part]
        for each in lit:
            place = (each.first_slot, each.slots, _plain(each.band.centre_thz), _plain(each.band.width_ghz))
            share = (
                (each.lightpath_id if each.shared else None, _plain(each.rate_gbps))
                if isinstance(each, pb.Share)
                else (None, None)
            )
            yield (*route, each.modulation, each.carriers, *place, *share)


def sheet_to_send(path: Path) -> bytes:
    """A text in any encoding, or a workbook's sheet, as gzipped CSV in UTF-8 whose lines are the file's."""
    from flexgrid.base.files.documents import located
    from flexgrid.base.files.rows import Rows
    from flexgrid.base.files.text import decode_text, read_bytes
    from flexgrid.base.files.workbook import is_workbook

    with located(path):
        content = read_bytes(path)
        if is_workbook(content):
            file = io.StringIO()
            line = 1
            for row in Rows.from_bytes(content, path, sheet_names=("services", "circuits")):
                file.write("\n" * (row.line - line))
                write_rows(file, [row.cells])
                line = row.line + 1
            text = file.getvalue()
        else:
            text = decode_text(content, path)
        sent = gzip.compress(text.encode(errors="replace"), compresslevel=6, mtime=0)
        if len(sent) > contract.MAX_MESSAGE_BYTES - 2**12 or len(text) > contract.MAX_SHEET_BYTES:
            raise InputError("the sheet is too large for one adoption; split it into several files")
    return sent
