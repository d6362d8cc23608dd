"""The arrays of a live network. A service, a flow and a lightpath each have a row, and row 0 stands for none.

Each row has *facts*, which a journal stores as they are, and a *book* entry, which is worked out again after a restart.
So a change to a dtype of facts needs a new schema version in the controller's storage.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexgrid.admission.compiled.arrays import CHUNK, SpectrumState
from flexgrid.admission.policies.arrays import FIXED, Scratch
from flexgrid.admission.shared_backup import BackupSlots
from flexgrid.base.arrays import Bools, Records, record
from flexgrid.model.scenario import Scenario

WORKING, DRAINED, FAILED = range(3)
"""The states of a link, from the best to the worst."""

SERVICES, FLOWS, LIGHTPATHS = range(3)
"""The places in `NetworkRows.pools`."""

_FIRST_ROWS = 64


SERVICE = record(
    i8="id owner labels",
    u8="key",
    f8="created",
    i4="mbps guaranteed_mbps",
    i2="source target flows",
    b1="two_way off_table",
)
"""The id of a spare row is 0. `owner` and `labels` are numbers that `Names` gave out."""

FLOW = record(i8="id", i4="mbps", i2="lightpaths", i1="number", b1="unclosed backup switched contested")

LIGHTPATH = record(i8="id", i4="mode", i2="first_slot slots carriers guard_slots hops")
"""`hops` counts one way. `first_slot` is filled in when a row is packed, from `NetworkRows.starts`."""

SERVICE_BOOK = record(
    i8="stored_id",  # the id that the row had when the changes were last collected
    u8="link_bits",  # bit i is set if it may cross a link whose number is i modulo 64
    f8="since",  # it has had `kept_mbps` since this time, none of which is counted yet
    i4="next previous next_by_id next_by_key first_flow kept_mbps",  # `next` and `previous` go by rising id
    b1="is_changed is_impaired is_weak has_backup wants_backup can_switch is_queued was_breached",
)
"""A service is *impaired* while a flow does not work, and *weak* if it lacks its protection even with no cut."""

FLOW_BOOK = record(i4="next first_lightpath")
LIGHTPATH_BOOK = record(i4="next service")

LISTS = record(i4="by_id by_key changed queue")
"""Four lists of service rows, side by side: two hash tables, the changed rows, and those that want their backup."""

POOL = record(i4="spare fresh used")
"""The first row of the chain of spare ones, the highest row that was ever taken, and the number in use."""

STATE = record(
    i8="next_service_id next_flow_id next_lightpath_id used_slots",
    f8="now",
    i4="oldest newest changed queued closed_links word_shift",
)
"""`changed` and `queued` are the lengths of those LISTS. A fibre has 2**`word_shift` words of slots."""

METER = record(
    i8="requests blocked services breached seen_slots moves cuts hit squeezed down broken",
    f8="service_time squeezed_time breach_time asked lost squeeze worst_squeeze",
)
"""Sums since the meter was last cleared. `seen_slots` adds up the slots in use that each arrival saw, and `breached`
counts the services that fell below their guarantee for the first time. `asked` and `lost` are Mb/s times time. The
counts from `hit` on, and the squeezes, are of the services on a link at the moment of its cut."""


class NetworkRows(NamedTuple):
    """The type of these is the same for any number of slots, so the code that takes only them is compiled once."""

    free: NDArray[np.uint64]  # as in a `SpectrumState`; nothing is free on a link that is failed or drained
    hidden: NDArray[np.uint64]  # the free slots of such a link's fibres wait here
    link_states: NDArray[np.int8]
    free_slots: Bools  # (fibres, slots): `free` again, for a user's policy; or empty
    holders: NDArray[np.int32]  # (fibres, slots): `Holders.row_at`, for retuning; or empty
    backups: BackupSlots | None  # with None, the code for shared backup is not even compiled
    scratch: Scratch
    state: Records
    meter: Records
    pools: Records
    lists: Records
    services: Records
    service_book: Records
    flows: Records
    flow_book: Records
    lightpaths: Records
    lightpath_book: Records
    chunks: Records  # a lightpath's first CHUNK is in its own row, and its later ones take further rows
    starts: NDArray[np.int32]  # the first slot of each lightpath

    @classmethod
    def empty(
        cls, scenario: Scenario, spectrum: SpectrumState, *, shares: bool, retunes: bool, shows_slots: bool
    ) -> "NetworkRows":
        free_slots = spectrum.free_slots()
        state = np.zeros(1, STATE)
        state["next_service_id"] = state["next_flow_id"] = state["next_lightpath_id"] = 1
        state["word_shift"] = len(spectrum.width).bit_length() - 1
        by_row = (LISTS, SERVICE, SERVICE_BOOK, FLOW, FLOW_BOOK, LIGHTPATH, LIGHTPATH_BOOK, CHUNK, np.int32)
        return cls(
            spectrum.free,
            np.zeros_like(spectrum.free),
            np.zeros(len(scenario.network.links), np.int8),
            free_slots if shows_slots else np.zeros((0, 0), bool),
            np.full(free_slots.shape if retunes else (0, 0), FIXED, np.int32),
            BackupSlots.of(scenario, spectrum) if shares else None,
            Scratch.of(spectrum),
            state,
            np.zeros(1, METER),
            np.zeros(3, POOL),
            *(np.zeros(_FIRST_ROWS, kind) for kind in by_row),
        )

    def doubled(self, pool: int) -> "NetworkRows":
        """The same network with twice the rows in one pool. The hash tables of services must then be made again."""
        names = {
            SERVICES: ("lists", "services", "service_book"),
            FLOWS: ("flows", "flow_book"),
            LIGHTPATHS: ("lightpaths", "lightpath_book", "chunks", "starts"),
        }
        larger: dict[str, Any] = {}
        for name in names[pool]:
            old = getattr(self, name)
            larger[name] = np.zeros(2 * len(old), old.dtype)
            larger[name][: len(old)] = old
        return self._replace(**larger)

    def copied(self) -> "NetworkRows":
        """A network that shares nothing that changes with this one."""
        arrays = {name: value.copy() for name, value in self._asdict().items() if isinstance(value, np.ndarray)}
        backups = self.backups and BackupSlots._make(array.copy() for array in self.backups)
        return self._replace(**arrays, backups=backups, scratch=Scratch._make(array.copy() for array in self.scratch))


class Packed(NamedTuple):
    """The facts of some services, one after another: each flow after its service's earlier ones, and so on."""

    services: Records
    flows: Records
    lightpaths: Records
    fibres: NDArray[np.int32]  # of each lightpath, one way


PACKED_TYPES = (SERVICE, FLOW, LIGHTPATH, np.dtype("<i4"))
