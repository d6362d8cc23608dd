"""A table made ready to serve. It is built away from the event loop."""

from functools import cached_property

from msgspec.structs import replace

from flexgrid.admission.shared_backup import backup_bytes
from flexgrid.admission.table import AdmissionTable
from flexgrid.base.errors import InputError
from flexgrid.live.network import services_for
from flexgrid.live.services import LiveServices
from flexgrid.model.service import Flow, Lightpath, Service
from flexgrid.physics.flows import FlowPlanner
from flexgrid.tables.demand import Offered, offered_traffic
from flexgrid.tables.model import Table

_BYTES_FOR_UNASKED_BACKUPS = 2**24


class ServedTable(AdmissionTable):
    def __init__(self, table: Table) -> None:
        super().__init__(table)
        self.id = table.id
        self.offered: Offered | str  # or why there is no traffic to draw
        try:
            self.offered = offered_traffic(table)
        except InputError as error:
            self.offered = str(error)
        self._closing: dict[object, bool] = {}

    def empty_rows(self, has_backups: bool = False) -> LiveServices:
        """Any order may ask for shared backup, so the rows are ready for that unless the network is very large."""
        return services_for(self, shares=has_backups or backup_bytes(self.scenario) <= _BYTES_FOR_UNASKED_BACKUPS)

    def shares_rows_with(self, other: "ServedTable") -> bool:
        """Whether live services can go from this table to the other as they are, with no need to judge them again."""
        return self._row_terms == other._row_terms

    @cached_property
    def _row_terms(self) -> tuple[object, ...]:
        scenario = self.scenario
        rules = (scenario.routing.risk_groups, scenario.routing.node_disjoint)
        equipment = (scenario.spectrum, scenario.physics, scenario.transceivers_per_node)
        return (
            scenario.network,
            equipment,
            rules,
            bool(self.table.policy.retune),
            self.table.band_order,
            self.shares_backups,
            len(self.service_classes),
        )

    def judged(self, service: Service) -> Service:
        """The service, with each flow marked as this table's physics finds it."""
        # Schemas 1 and 2 stored no capacity and no class.
        is_older = any(not flow.lightpaths[0].capacity_mbps for flow in service.flows)
        if is_older and service.table_id == self.id:
            service = replace(service, service_class=self.service_class)
        flows, home = (
            tuple(self._judged_flow(flow, service.two_way) for flow in own) for own in (service.flows, service.home)
        )
        return service if (flows, home) == (service.flows, service.home) else replace(service, flows=flows, home=home)

    def _judged_flow(self, flow: Flow, two_way: bool) -> Flow:
        planner = self._planners[two_way]
        if not flow.lightpaths[0].capacity_mbps:
            known = (
                replace(each, capacity_mbps=max(planner.capacity_mbps(each), flow.mbps)) for each in flow.lightpaths
            )
            flow = replace(flow, lightpaths=tuple(known))
        return replace(flow, unclosed=not all(self._closes(*share, two_way) for share in flow.shares))

    def _closes(self, lightpath: Lightpath, mbps: int, two_way: bool) -> bool:
        """Whether a lightpath that another table lit carries a flow's share under this table's physics."""
        mbps = lightpath.capacity_mbps if lightpath.shared else mbps
        band = self.scenario.spectrum.bands_at(lightpath.first_slot)
        key = (two_way, mbps, lightpath.fibres, lightpath.mode, lightpath.slots, band)
        if key not in self._closing:
            self._closing[key] = self._planners[two_way].lightpath_closes(lightpath, mbps)
        return self._closing[key]

    @cached_property
    def _planners(self) -> tuple[FlowPlanner, FlowPlanner]:
        return FlowPlanner(self.scenario, two_way=False), FlowPlanner(self.scenario, two_way=True)
