"""Services that are lit already, taken as a sheet lists them, even where they break a rule."""

import math
from collections import defaultdict
from functools import cache
from itertools import count

from msgspec.structs import replace

from flexgrid.admission.table import AdmissionTable
from flexgrid.base import limits
from flexgrid.base.errors import InputError, require_range, suggestion
from flexgrid.base.files.documents import located
from flexgrid.base.files.rows import folded
from flexgrid.inputs.services.cells import Tuning
from flexgrid.inputs.services.sheet import ListedFlow, ListedLightpath, ListedService
from flexgrid.model.scenario import Spectrum
from flexgrid.model.service import Flow, Lightpath, Request, Service
from flexgrid.model.service_class import Protection, ServiceClass
from flexgrid.physics.band import band_of, range_of
from flexgrid.physics.flows import FlowPlanner
from flexgrid.physics.optics import transmission_of

_SLOT_TOLERANCE = 0.1  # a wavelength with two decimals is this far from its frequency


class Drafter:
    """Turns listed services into services without ids. It fills in what a sheet leaves open, as the table would.

    Args:
        spectrum: where the slots lie, which a controller keeps as it was under an earlier table.
    """

    def __init__(self, table: AdmissionTable, spectrum: Spectrum) -> None:
        self.notices: dict[str, None] = {}
        self._table = table
        self._spectrum = spectrum
        self._modes = transmission_of(table.scenario)
        self._closes = cache(lambda two_way: cache(FlowPlanner(table.scenario, two_way).lightpath_closes))
        self._shared: dict[str, int] = defaultdict(count(1).__next__)

    def draft(self, listed: ListedService, owner: str) -> Service:
        """Its flows are numbered from 1 in place of ids, and its shared lightpaths over the whole sheet."""
        with located(f"line {listed.line}"):
            mbps = listed.mbps or self._implied_mbps(listed)
            service_class = self._class_of(listed, mbps)
        two_way = self._table.two_way if listed.two_way is None else listed.two_way
        in_use = [flow for flow in listed.flows.values() if flow.role != "resting"]
        even_mbps = service_class.even_share_mbps(mbps, max(len(in_use), 1))
        flows = [
            replace(
                self._flow(flow, flow.mbps or even_mbps, two_way, service_class),
                id=number + 1,
                number=number % limits.MAX_PATHS,
            )
            for number, flow in enumerate(sorted(listed.flows.values(), key=lambda flow: flow.role))
        ]
        detours = [flow.is_detour for flow in sorted(listed.flows.values(), key=lambda flow: flow.role)]
        home = [flow for flow, is_detour in zip(flows, detours, strict=True) if not is_detour]
        home = [replace(flow, number=number) for number, flow in enumerate(sorted(home, key=lambda flow: flow.backup))]
        guarantee = (
            service_class.guaranteed_mbps(mbps) if listed.guaranteed_mbps is None else min(listed.guaranteed_mbps, mbps)
        )
        request = Request(
            listed.source,
            listed.target,
            mbps,
            listed.owner or owner,
            listed.key,
            listed.uuid,
            "",
            listed.name,
            listed.terms,
        )
        return Service(
            0,
            request,
            tuple(flow for flow in flows if not flow.resting),
            guarantee,
            self._table.id,
            two_way=two_way,
            service_class=service_class,
            home=tuple(home) if any(flow.resting for flow in flows) else (),
            preempted=not in_use,
            adopted=True,
        )

    def _implied_mbps(self, listed: ListedService) -> int:
        """The rate of the largest flow, as the sheet states it or as its carriers give it."""
        rates = [flow.mbps or self._carried_mbps(flow.lightpaths[0].tuning) for flow in listed.flows.values()]
        if not (rates and all(rates)):
            raise InputError("the service has no rate; give one in a column named gbps")
        return max(rates)

    def _carried_mbps(self, tuning: Tuning) -> int:
        mode = self._mode_number(tuning.mode)
        if mode is None or self._table.scenario.physics.gn is None:
            return 0
        return int(self._modes.unit_kbps[mode]) // 1000 * (tuning.carriers or 1)

    def _class_of(self, listed: ListedService, mbps: int) -> ServiceClass:
        """A sheet that names no class and no protection shows the protection by its flows."""
        flows = [flow for flow in listed.flows.values() if flow.role != "resting"]
        backups = sum(flow.role == "backup" for flow in flows)
        protection = listed.protection
        if not (protection or listed.class_name):
            is_pair = len(flows) == 2 and all((flow.mbps or mbps) >= mbps for flow in flows)
            protection = Protection.DEDICATED if is_pair else Protection.SPLIT if len(flows) > 1 else Protection.NONE
            protection = Protection.SHARED if backups else protection
        service_class = self._table.class_for(listed.class_name, protection)
        if service_class.shares_backup and len(flows) == 2 and not backups:
            flows[1].role = "backup"
        if service_class.shares_backup and backups and (backups, len(flows)) != (1, 2):
            raise InputError("shared protection has one working flow and one backup; correct the roles")
        return service_class

    def _flow(self, listed: ListedFlow, mbps: int, two_way: bool, service_class: ServiceClass) -> Flow:
        grooming = self._table.scenario.grooming
        is_backup = listed.role == "backup" and service_class.shares_backup  # any other backup is lit
        is_groomed = not is_backup and any(each.share_mbps or (each.label and grooming) for each in listed.lightpaths)
        step = grooming.granularity_mbps if grooming else 1
        shares = [each.share_mbps or -(-mbps // step) * step if is_groomed else mbps for each in listed.lightpaths]
        lightpaths = []
        for each, share_mbps in zip(listed.lightpaths, shares, strict=True):
            with located(f"line {each.line}"):
                lightpath = self._lightpath(each, share_mbps, two_way)
            is_shared = is_groomed and each.label
            lightpaths.append(replace(lightpath, id=self._shared[each.label], shared=True) if is_shared else lightpath)
        flow = Flow(mbps, tuple(lightpaths), backup=is_backup, resting=listed.role == "resting")
        if not is_groomed:
            return flow
        if any(
            sum(share.mbps for share in segment) < mbps
            for segment in replace(flow, groomed_mbps=tuple(shares)).segments
        ):
            raise InputError(f"line {listed.lightpaths[0].line}: the flow's shares add up to less than its rate")
        return replace(
            flow, groomed_mbps=tuple(shares), switch_latency_ms=grooming.switch_latency_ms if grooming else 0.0
        )

    def _mode_number(self, name: str) -> int | None:
        names = self._modes.names
        alike = [number for number, known in enumerate(names) if folded(known) == folded(name)]
        return names.index(name) if name in names else alike[0] if len(alike) == 1 else None

    def _lightpath(self, listed: ListedLightpath, mbps: int, two_way: bool) -> Lightpath:
        """Without a mode, it has the narrowest that reaches."""
        tuning = listed.tuning
        fibres = tuple(self._table.scenario.network.fibre_ids[fibre] for fibre in listed.fibres)
        mode = self._mode_number(tuning.mode)
        if tuning.mode and mode is None:
            hint = suggestion(tuning.mode[:200], self._modes.names)
            if not (tuning.slots or tuning.width_ghz):
                raise InputError(
                    f"the table has no mode {tuning.mode[:60]!r}, so its width is unknown; give one.{hint}"
                )
            self.notices[
                f"the table has no mode {tuning.mode[:60]!r}, so its flows count as carrying nothing.{hint}"
            ] = None
            return Lightpath(
                fibres, tuning.mode[: limits.MAX_NAME_LENGTH], *self._place(listed, 0), tuning.carriers or 1, 0, 0, mbps
            )
        modes = range(len(self._modes.names)) if mode is None else [mode]
        candidates = [self._in_mode(Lightpath(fibres, "", 0, 0), each, tuning, mbps) for each in modes]

        def closes(lightpath: Lightpath, mbps: int) -> bool:
            """A band's first slot stands for all of it, so that few answers need working out."""
            slot = math.floor(self._lowest_slot(tuning, 0))
            band_start = next((slots.start for slots in self._spectrum.band_slots if slot in slots), 0)
            return bool(self._closes(two_way)(replace(lightpath, first_slot=band_start), mbps))

        best = min(
            candidates, key=lambda each: (len(candidates) > 1 and not closes(each, mbps), each.slots, each.carriers)
        )
        first_slot, slots = self._place(listed, best.slots)
        guard_slots = max(min(self._spectrum.guard_slots, slots - best.slots), 0)
        return replace(best, first_slot=first_slot, slots=slots, guard_slots=guard_slots)

    def _in_mode(self, lightpath: Lightpath, mode: int, tuning: Tuning, mbps: int) -> Lightpath:
        """A lightpath at slot 0 that is just as wide as its mode and its carriers need."""
        unit_kbps = int(self._modes.unit_kbps[mode])
        units = -(-1000 * mbps // unit_kbps)
        carriers = tuning.carriers or 1
        if self._table.scenario.physics.gn:
            units = carriers = tuning.carriers or units
        slots = units * int(self._modes.unit_slots[mode])
        require_range("the rate that the carriers give, in Gb/s", units * unit_kbps / 1e6, 0, 10 * limits.MAX_GBPS)
        capacity_mbps = max(units * unit_kbps // 1000, mbps)
        return replace(
            lightpath, mode=self._modes.names[mode], slots=slots, carriers=carriers, capacity_mbps=capacity_mbps
        )

    def _lowest_slot(self, tuning: Tuning, width: float) -> float:
        spectrum = self._spectrum
        if tuning.centre_ghz is not None:
            return (tuning.centre_ghz - 1000 * band_of(spectrum, 0, 0).centre_thz) / spectrum.slot_ghz - width / 2
        if tuning.first_slot is None:
            raise InputError("the row says neither its frequency nor its first slot; give one, or a range such as 0-7")
        return tuning.first_slot

    def _place(self, listed: ListedLightpath, needed_slots: int) -> tuple[int, int]:
        """The first slot and the number of slots. A frequency outranks a slot's number, whose origin may differ."""
        tuning = listed.tuning
        spectrum = self._spectrum
        width = tuning.width_ghz / spectrum.slot_ghz if tuning.width_ghz else tuning.slots or needed_slots
        low = self._lowest_slot(tuning, width)
        first = math.floor(low + _SLOT_TOLERANCE)
        slots = max(math.ceil(low + width - _SLOT_TOLERANCE) - first, 1)
        if slots - width > 2 * _SLOT_TOLERANCE:
            self.notices["some lightpaths lie between the edges of slots, and hold every slot that they touch"] = None
        if tuning.first_slot not in (None, first):
            self.notices["some slots differ from their frequencies here, and the frequencies are taken"] = None
        if first < 0 or first + slots > spectrum.slots:
            raise InputError(
                f"slots {first} to {first + slots - 1} lie outside the spectrum, which has slots 0 to"
                f" {spectrum.slots - 1}, from {range_of(spectrum)}"
            )
        return first, slots
