"""Giving a service the flows that the restorer found, on the slots that the table's policy would choose."""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from flexgrid.admission.policies.choice import place_footprint
from flexgrid.admission.table import AdmissionTable
from flexgrid.base import limits
from flexgrid.base.arrays import Records
from flexgrid.live.health import is_protected
from flexgrid.live.restoration.free_slots import backup_room
from flexgrid.live.services import LiveServices
from flexgrid.model.service import Flow, Service


def replace_flows(table: AdmissionTable, services: LiveServices, before: Service, flows: Sequence[Flow]) -> Service:
    """Give a service these flows. Returns it afterwards, or `before` if they would cost it its protection."""
    services.put(away_from_home(before, numbered(placed(table, services, flows, before.two_way), before.flows)))
    after = services[before.id]
    working = after.flows[0]
    backup = after.flows[-1]
    if not backup.contested:
        return after
    # The backup has stayed, and one failure would now cut its working flow and that of another sharer.
    lightpaths = tuple(
        replace(each, id=0, bands=table.scenario.spectrum.bands_at(each.first_slot)) for each in backup.lightpaths
    )
    moved = Flow(backup.mbps, lightpaths, number=backup.number, backup=True)
    room = backup_room(services, [working], before.two_way)
    if room.fits(moved):
        services.put(replace(after, flows=(working, room.last_fit(moved))))
    elif is_protected(before, services.failed_links, table.scenario):
        services.put(before)
        return before
    return services[before.id]


def away_from_home(service: Service, flows: Sequence[Flow]) -> Service:
    """The service on other flows. It remembers its home flows, which rest as it leaves them if its class says so."""
    staying = {flow.id for flow in flows}
    leaving = {flow.id: flow for flow in service.flows if flow.id not in staying}

    def remembered(home: Flow) -> Flow:
        if (left := leaving.get(home.id)) is None:
            return home
        rests = service.service_class.keep_home and not (left.backup or left.unclosed)
        return replace(left, resting=rests, switched=False, contested=False, displaced=False)

    return replace(service, flows=tuple(flows), home=tuple(map(remembered, service.home or service.flows)))


def placed(table: AdmissionTable, services: LiveServices, flows: Sequence[Flow], two_way: bool) -> tuple[Flow, ...]:
    """The flows, with the new ones moved from their lowest free slots to the policy's. Groomed ones stay."""
    result = []
    for flow in flows:
        if flow.backup and not flow.id:
            flow = backup_room(services, (each for each in flows if not each.backup), two_way).last_fit(flow)
        elif _chooses_slots(table) and not (flow.id or flow.groomed_mbps):
            footprint = services.footprint([flow], two_way)
            flow = flow.at_slots(slots_by_policy(table, services, footprint, len(flow.lightpaths)))
        result.append(flow)
    return tuple(result)


def _chooses_slots(table: AdmissionTable) -> bool:
    """Whether the table's policy may prefer other slots to the lowest."""
    return bool(table.listed.policy or table.scenario.spectrum.bands)


def slots_by_policy(table: AdmissionTable, services: LiveServices, footprint: Records, lightpaths: int) -> list[int]:
    starts = np.zeros(lightpaths, np.int64)
    if _chooses_slots(table):
        place_footprint(services.spectrum, table.listed.policy, services.rows.scratch, footprint, starts)
    first_slots: list[int] = starts.tolist()
    return first_slots


def numbered(flows: Sequence[Flow], previous: Sequence[Flow]) -> tuple[Flow, ...]:
    """The flows, with each new one numbered: as one of the `previous` flows that is gone, or else as low as is free."""
    kept = {flow.number for flow in flows if flow.id}
    preferred = dict.fromkeys([*sorted(flow.number for flow in previous), *range(limits.MAX_PATHS)])
    free = (number for number in preferred if number not in kept)
    return tuple(flow if flow.id else replace(flow, number=next(free)) for flow in flows)
