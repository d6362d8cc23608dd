"""Who holds which slots, Mb/s and transceivers. Slots are one whole number for each fibre: slot i is bit i."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from flexgrid.base.errors import InputError
from flexgrid.model.network import Fibre
from flexgrid.model.scenario import Scenario
from flexgrid.model.service import Flow, Lightpath, Service, held_fibres
from flexgrid.physics.band import reserved_slots


def slots_held(lightpaths: Iterable[Lightpath], two_way: bool) -> dict[Fibre, int]:
    held: dict[Fibre, int] = defaultdict(int)
    for lightpath in lightpaths:
        for fibre in held_fibres(lightpath.fibres, two_way):
            held[fibre] |= (1 << lightpath.slots) - 1 << lightpath.first_slot
    return held


def first_overlap(own: Mapping[Fibre, int], others: Mapping[Fibre, int]) -> tuple[Fibre, int] | None:
    """A fibre on which both hold a slot, and the lowest such slot."""
    for fibre, slots in own.items():
        if common := slots & others.get(fibre, 0):
            return fibre, (common & -common).bit_length() - 1
    return None


class Ledger:
    """Books services one by one, and refuses one that collides with an earlier one by naming that holder."""

    def __init__(self, scenario: Scenario) -> None:
        self._pools = dict(zip(scenario.network.names, scenario.transceivers_per_node, strict=False))
        reserved = np.packbits(reserved_slots(scenario), axis=1, bitorder="little")
        fibres = zip(scenario.network.fibre_ids, reserved, strict=True)
        self._reserved = {fibre: int.from_bytes(slots.tobytes(), "little") for fibre, slots in fibres}
        self._why_unusable = "reserved" + ", or in no band of that link" * bool(scenario.spectrum.bands)
        self._lit: dict[Fibre, int] = defaultdict(int)
        self._taken: dict[Fibre, int] = defaultdict(int)  # by lit lightpaths, or by backups
        self._holders: list[tuple[str, dict[Fibre, int]]] = []
        self._shared: dict[int, tuple[dict[Fibre, int], Lightpath]] = {}  # by id
        self._used_mbps = Counter[int]()
        self._transceivers = Counter[str]()

    def book(self, service: Service, holder: str) -> None:
        """`holder` is what a later message calls this service."""
        for flow in service.held_flows:
            for lightpath, mbps in flow.shares:
                slots = slots_held([lightpath], service.two_way)
                known_slots, known = (
                    self._shared.get(lightpath.id, (None, lightpath)) if lightpath.shared else (None, lightpath)
                )
                if known_slots is None:
                    self._light(flow, lightpath, slots, holder)
                elif (known_slots, known.mode, known.carriers) != (slots, lightpath.mode, lightpath.carriers):
                    raise InputError(
                        "its shared lightpath has another route, mode or slots in an earlier row; correct one"
                    )
                if lightpath.shared:
                    self._shared[lightpath.id] = (slots, known)
                    self._used_mbps[lightpath.id] += mbps
                    if self._used_mbps[lightpath.id] > known.capacity_mbps:
                        raise InputError(
                            f"the flows on its shared lightpath take more than its {known.capacity_mbps / 1000:g} Gb/s"
                        )

    def _light(self, flow: Flow, lightpath: Lightpath, slots: dict[Fibre, int], holder: str) -> None:
        if overlap := first_overlap(slots, self._reserved):
            raise InputError(f"{_slot_words(*overlap)} is {self._why_unusable}; correct the row, or the table")
        if overlap := first_overlap(slots, self._lit if flow.backup else self._taken):
            fibre, slot = overlap
            holders = (name for name, held in self._holders if held.get(fibre, 0) >> slot & 1)
            raise InputError(f"{_slot_words(*overlap)} is held by {next(holders)}; correct one of the two")
        self._holders.append((holder, slots))
        for fibre, own in slots.items():
            self._taken[fibre] |= own
            if not flow.backup:
                self._lit[fibre] |= own
        for node in lightpath.ends:
            self._transceivers[node] += lightpath.carriers
            if (pool := self._pools.get(node)) is not None and self._transceivers[node] > pool:
                raise InputError(f"{node!r} would need more than its {pool} transceivers; raise its pool in the table")


def _slot_words(fibre: Fibre, slot: int) -> str:
    return f"slot {slot} from {fibre.source!r} to {fibre.target!r}"
