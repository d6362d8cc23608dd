"""Links, and what their failure does to services."""

from collections.abc import Iterable

import numpy as np

from controller.core.flows import Flows
from controller.core.messages import condition
from controller.core.services import Services
from flexgrid import contract
from flexgrid.network.model import Network
from flexgrid.v1 import controller_pb2 as pb

REPLY_BUDGET_BYTES = contract.MAX_MESSAGE_BYTES - 2**18  # leaves room for the fields beside a reply's list


def link_messages(network: Network, services: Services, numbers: Iterable[int]) -> list[pb.Link]:
    used = services.in_use().sum(axis=1).tolist()
    return [
        pb.Link(
            number=number,
            source=network.links[number].source,
            target=network.links[number].target,
            length_km=network.links[number].km,
            failed=number in services.failed_links,
            used_slots_forward=used[2 * number],
            used_slots_backward=used[2 * number + 1],
        )
        for number in numbers
    ]


def link_impact(network: Network, services: Services, owners: dict[int, str], link: int, fail: bool) -> pb.LinkResponse:
    """What failing or repairing a link would do."""
    failed = services.failed_links | {link} if fail else services.failed_links - {link}
    rows = services.live_rows()
    rows = rows[Flows(services.heads, services.bodies, rows).crossing([link])]
    hit = Flows(services.heads, services.bodies, rows[np.argsort(services.heads["id"][rows])])
    damage = hit.damage(failed)
    squeezes = (hit.heads["mbps"] - damage.kept_mbps) / hit.heads["mbps"]
    response = pb.LinkResponse(
        link=link_messages(network, services, [link])[0],
        changed=failed != services.failed_links,
        services_hit=len(rows),
        squeezed_services=int(damage.squeezed.sum()),
        down_services=int(damage.down.sum()),
        sla_broken_services=int(damage.sla_broken.sum()),
        mean_squeeze=float(squeezes.mean()) if len(rows) else 0,
    )
    response.link.failed = fail
    columns = (*(hit.heads[name] for name in ("id", "owner", "pair", "mbps")), damage.kept_mbps, damage.sla_broken)
    room = REPLY_BUDGET_BYTES
    for id, owner, pair, mbps, kept, sla_broken in zip(*(column.tolist() for column in columns), strict=True):
        source, target = network.pair_names(pair)
        room -= response.services.add(
            id=id,
            owner=owners[owner],
            source=source,
            target=target,
            rate_gbps=mbps / 1000,
            kept_gbps=kept / 1000,
            squeeze=(mbps - kept) / mbps,
            condition=condition(kept, mbps),
            sla_broken=sla_broken,
        ).ByteSize()
        if room < 0:
            break
    return response
