"""A table made ready to serve. It is built away from the event loop."""

from functools import cached_property

from msgspec.structs import replace

from flexgrid.admission.table import AdmissionTable
from flexgrid.base.errors import InputError
from flexgrid.model.service import Flow, Service
from flexgrid.physics.flows import FlowPlanner
from flexgrid.tables.demand import Offered, offered_traffic
from flexgrid.tables.model import Table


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

    def shares_rows_with(self, other: "ServedTable") -> bool:
        """Whether live services can go from this table to the other as they are, with no need to judge them again."""
        return self._row_terms == other._row_terms

    @cached_property
    def _row_terms(self) -> tuple[object, ...]:
        scenario = self.scenario
        rules = (scenario.routing.risk_groups, scenario.routing.node_disjoint)
        policy = self.table.policy
        return scenario.network, scenario.spectrum, scenario.physics, rules, bool(policy.retune), policy.shared_backup

    def judged(self, service: Service) -> Service:
        """The service, with each flow marked as this table's physics finds it."""
        verdicts = [not self._closes(flow, service.two_way) for flow in service.flows]
        if verdicts == [flow.unclosed for flow in service.flows]:
            return service
        flows = (replace(flow, unclosed=verdict) for flow, verdict in zip(service.flows, verdicts, strict=True))
        return replace(service, flows=tuple(flows))

    def _closes(self, flow: Flow, two_way: bool) -> bool:
        """Whether a flow that another table lit carries its rate under this table's physics."""
        key = (two_way, flow.mbps, *((each.fibres, each.mode, each.slots) for each in flow.lightpaths))
        if key not in self._closing:
            self._closing[key] = self._planners[two_way].closes(flow)
        return self._closing[key]

    @cached_property
    def _planners(self) -> tuple[FlowPlanner, FlowPlanner]:
        return FlowPlanner(self.scenario, two_way=False), FlowPlanner(self.scenario, two_way=True)
