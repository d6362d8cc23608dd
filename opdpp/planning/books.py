"""The services of a plan, kept as a controller keeps them: first those that exist, and then the new ones."""

import io
import uuid
from collections.abc import Collection, Sequence
from itertools import count
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
from msgspec.structs import replace

from controller.core import adoption
from controller.core.changes import TableChoice, Trigger
from controller.core.refusal import Refusal
from controller.core.served import ServedTable
from controller.core.state import ControllerState
from controller.rpc.messages import service_message
from flexgrid.base.errors import InputError, notify
from flexgrid.base.files.csv_output import write_rows
from flexgrid.client.service_sheet import parallel_links, service_rows, sheet_to_send
from flexgrid.model.scenario import Scenario
from flexgrid.model.service import Flow, Service
from flexgrid.physics.modes import BandedModes, Modes
from flexgrid.physics.optics import transmission_of
from flexgrid.routing.groups import Groups
from flexgrid.tables.schemes import fill_table
from flexgrid.v1 import controller_pb2 as pb
from opdpp.cli.connection import plain

OWNER = "plan"


class Books:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        no_options = fill_table(scenario, Groups.from_routes(scenario.pair_count, {}), "pdpp3s-fm")
        self.table = ServedTable(no_options)
        self._state = ControllerState(self.table, TableChoice("", Trigger.START, ""), "", 0.0, takes_calls=False)
        self.services = self._state.services
        self.ids: dict[str, int] = {}  # of the existing services, by their labels

    def adopt_file(self, path: Path) -> None:
        self._adopt(str(path), sheet_to_send(path))

    def adopt_live(self, services: Sequence[pb.Service], links: Sequence[pb.Link]) -> None:
        if services:
            sheet = io.StringIO()
            write_rows(sheet, service_rows(services, parallel_links(links)))
            self._adopt("the controller's services", sheet.getvalue().encode())

    def _adopt(self, name: str, sheet: bytes) -> None:
        try:
            drafts = adoption.read_drafts(self.table, self._state.spectrum, name, sheet, OWNER)
            adopted = adoption.adopt(self._state, drafts, 0.0)
        except Refusal as refusal:
            raise InputError(str(refusal)) from None
        for notice in drafts.notices:
            notify(f"{name}: {notice}")
        for listed, service in zip(drafts.listed, adopted, strict=True):
            self.ids |= dict.fromkeys(filter(None, (listed.name, listed.label)), service.id)
        # A plan's own ids then never pass for those that a controller gave.
        highest = max((int(label) for label in self.ids if label.isdigit() and len(label) < 18), default=0)
        first = self.services.next_ids
        self.services.next_ids = first._replace(service=max(first.service, highest + 1))

    def add(self, services: Sequence[Service]) -> None:
        """Book new services, whose ids are the next. The ids of their shared lightpaths only tell those apart."""
        first = self.services.next_ids
        shared = dict.fromkeys(
            each.id for service in services for flow in service.flows for each in flow.lightpaths if each.shared
        )
        ids = dict(zip(shared, count(first.lightpath)))
        self.services.next_ids = first._replace(lightpath=first.lightpath + len(ids))

        def fresh(number: int, flow: Flow) -> Flow:
            lightpaths = tuple(replace(each, id=ids[each.id] if each.shared else 0) for each in flow.lightpaths)
            return replace(flow, id=0, number=number, lightpaths=lightpaths)

        self.services.put(*(replace(each, flows=tuple(map(fresh, count(), each.flows))) for each in services))

    def records(self, ids: Collection[int]) -> list[dict[str, Any]]:
        """The services as a controller tells them, with each flow's margin. Equal plans give equal UUIDs."""
        services = [self.services[id] for id in ids]
        plan_uuid = uuid.uuid5(uuid.NAMESPACE_OID, msgspec.json.encode(services).decode())
        live_ids = {id: int(label) for label, id in self.ids.items() if label.isdigit()}
        margins = _Margins(self.scenario)
        records = []
        for service in services:
            record = plain(service_message(self._state, service))
            record |= {"uuid": str(uuid.uuid5(plan_uuid, str(service.id))), "table_id": ""}
            if record["terms"]:
                partners = (id if id in ids else live_ids.get(id) for id in record["terms"]["diverse_from"])
                record["terms"]["diverse_from"] = [*filter(None, partners)]
            for told, flow in zip(record["flows"], service.flows, strict=True):
                told["margin_db"] = margins.of(flow, service.two_way)
            records.append(record)
        return records


class _Margins:
    """A flow's *margin* is the least GSNR that one of its lightpaths has beyond its mode's need and penalties."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._modes = transmission_of(scenario)
        self._known: dict[object, Any] = {}

    def of(self, flow: Flow, two_way: bool) -> float | None:
        if not isinstance(self._modes, Modes):
            return None
        by_band = self._modes.by_band if isinstance(self._modes, BandedModes) else [self._modes]
        numbers = self._scenario.network.fibre_numbers
        spare_db = []
        for each in flow.lightpaths:
            band = max(self._scenario.spectrum.bands_at(each.first_slot).bit_length() - 1, 0)
            there = tuple(numbers[fibre] for fibre in each.fibres)
            for way in (there, tuple(fibre ^ 1 for fibre in reversed(there)))[: 1 + two_way]:
                if (band, way) not in self._known:
                    self._known[band, way] = by_band[band].budget(np.array([0, len(way)]), np.array(way)).spare_db[:, 0]
                spare_db.append(self._known[band, way][self._modes.names.index(each.mode)])
        return round(float(min(spare_db)) + self._scenario.physics.margin_db, 2)
