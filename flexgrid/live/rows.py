"""The arrays of a live network. Services, flows, lightpaths and shares have rows, and row 0 stands for none.

A *share* joins a flow to one of its lightpaths. The shares on one lightpath are its *riders*.

Each row has *facts*, which a journal stores as they are, and a *book* entry, which is worked out again after a restart.
So a change to a dtype of facts needs a new schema version in the controller's storage.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexgrid.admission.compiled.arrays import CHUNK, SpectrumState
from flexgrid.admission.policies.arrays import FIXED, Scratch
from flexgrid.admission.shared_backup import BackupSlots
from flexgrid.base.arrays import Bools, Floats, Ints, Records, record
from flexgrid.model.scenario import Scenario

WORKING, DRAINED, FAILED = range(3)
"""The states of a link, from the best to the worst."""

SERVICES, FLOWS, LIGHTPATHS, SHARES = range(4)
"""The places in `NetworkRows.pools`."""

SLOT_PARTS = 256

_FIRST_ROWS = 64
_NO_LIMIT = 2**30
_MOST_BUCKET_BITS = 18


SERVICE = record(
    i8="id owner labels",
    u8="key",
    f8="created",
    i4="mbps guaranteed_mbps",
    i2="source target flows",
    b1="two_way off_table",
)
"""The id of a spare row is 0. `owner` and `labels` are numbers that `Names` gave out."""

FLOW = record(
    i8="id",
    f8="switch_latency_ms",
    i4="mbps",
    i2="lightpaths",
    i1="number",
    b1="unclosed backup switched contested displaced groomed resting",
)

LIGHTPATH = record(
    i8="id", i4="mode capacity_mbps share_mbps", i2="first_slot slots carriers guard_slots hops", b1="shared"
)
"""`hops` counts one way. `first_slot` and one flow's `share_mbps` are filled in when the row is packed with that flow.
The modes of the scenario are numbered from 1, in their order."""

SERVICE_BOOK = record(
    i8="stored_id",  # the id that the row had when the changes were last collected
    u8="link_bits",  # bit i is set if it may cross a link whose number is i modulo 64
    f8="since",  # it has had `kept_mbps` since this time, none of which is counted yet
    i4="next previous next_by_id next_by_key first_flow kept_mbps",  # `next` and `previous` go by rising id
    i1="class_number",  # under which the meters count it
    b1="is_changed is_impaired is_weak has_backup wants_backup can_switch is_queued was_breached",
)
"""A service is *impaired* while a flow does not work, and *weak* if it lacks its protection even with no cut."""

FLOW_BOOK = record(i4="next first_share service")

LIGHTPATH_BOOK = record(
    u8="key",  # the sum of its fibres' keys, which names its stretch
    i4="next first_rider used_mbps spare_slots pins",  # `next` is the next with spare Mb/s; `pins` counts riders
    i2="source target",
    b1="has_spare",
)

SHARE = record(i4="next next_rider flow lightpath mbps", b1="runs_back pins")
"""A two-way flow may run against the direction of a lightpath that it shares. A share *pins* its lightpath if its
service would lose its guarantee while the lightpath is retuned."""

LISTS = record(i4="by_id by_key changed queue")
"""Four lists of service rows, side by side: two hash tables, the changed rows, and those that want their backup."""

POOL = record(i4="spare fresh used")
"""The first row of the chain of spare ones, the highest row that was ever taken, and the number in use."""

STATE = record(
    i8="next_service_id next_flow_id next_lightpath_id used_slots transceivers carried_mbps capacity_mbps filled_mbps",
    f8="now cost watts",
    i4="oldest newest changed queued contested closed_links word_shift most_rows",
    b1="has_pools",
)
"""`changed` and `queued` are the lengths of those LISTS, and `contested` counts such backups. A fibre has
2**`word_shift` words of slots. `carried_mbps` is of the services, and `capacity_mbps` and `filled_mbps` are of the
lightpaths. Rows are kept ready for a service that takes `most_rows` of shares or of lightpaths."""

METER = record(
    i8="requests seen_slots moves cuts hit squeezed down broken",
    f8="squeeze worst_squeeze seen_services seen_transceivers seen_mbps seen_capacity seen_filled seen_cost seen_watts",
)
"""Sums since the meter was last cleared. Each `seen_` field adds up what was in use at each arrival. The counts from
`hit` on, and the squeezes, are of the services on a link at the moment of its cut."""

CLASS_METER = record(
    i8="requests blocked services breached restorations", f8="service_time squeezed_time breach_time asked lost"
)
"""Sums for one class of service. `breached` counts the services that fell below their guarantee for the first time.
`asked` and `lost` are Mb/s times time."""


class NetworkRows(NamedTuple):
    """The type of these is the same for any number of slots, so the code that takes only them is compiled once."""

    free: NDArray[np.uint64]  # as in a `SpectrumState`; nothing is free on a link that is failed or drained
    words: NDArray[np.uint64]  # `free` again, as one row
    hidden: NDArray[np.uint64]  # the free slots of such a link's fibres wait here
    link_states: NDArray[np.int8]
    free_slots: Bools  # (fibres, slots): `free` again, for a user's policy; or empty
    holders: NDArray[np.int32]  # (fibres, slots): `Holders.row_at`, for retuning; or empty
    backups: BackupSlots | None  # with None, the code for shared backup is not even compiled
    scratch: Scratch
    fibre_ends: NDArray[np.int16]  # (fibres, 2): the numbers of each fibre's first and last node
    fibre_keys: NDArray[np.uint64]  # random, so that two stretches have the same sum with a chance of 2**-64
    spare_heads: NDArray[np.int32]  # a hash table, by that sum, of the shared lightpaths that have Mb/s to spare
    spare_slots: Ints  # by fibre: the unused part of its shared lightpaths, in 1 / SLOT_PARTS of a slot
    pool_sizes: NDArray[np.int32]  # the transceivers of each node
    spare_transceivers: NDArray[np.int32]
    mode_prices: Floats  # (modes + 1, 2): the cost and the watts of one transceiver; row 0 is for unknown modes
    state: Records
    meter: Records
    class_meters: Records
    pools: Records
    lists: Records
    services: Records
    service_book: Records
    flows: Records
    flow_book: Records
    shares: Records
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
        state["most_rows"] = len(scenario.network.links)  # a service's flows share no link
        state["has_pools"] = bool(scenario.transceivers_per_node)
        pools = scenario.transceivers_per_node or [None] * len(scenario.network.nodes)
        pool_sizes = np.array([_NO_LIMIT if size is None else size for size in pools], np.int32)
        modes = scenario.physics.gn.modes if scenario.physics.gn else ()
        by_row = (LISTS, SERVICE, SERVICE_BOOK, FLOW, FLOW_BOOK, SHARE, LIGHTPATH, LIGHTPATH_BOOK, CHUNK, np.int32)
        return cls(
            spectrum.free,
            spectrum.free.reshape(-1),
            np.zeros_like(spectrum.free),
            np.zeros(len(scenario.network.links), np.int8),
            free_slots if shows_slots else np.zeros((0, 0), bool),
            np.full(free_slots.shape if retunes else (0, 0), FIXED, np.int32),
            BackupSlots.of(scenario, spectrum) if shares else None,
            Scratch.of(spectrum),
            np.array(scenario.network.fibres, np.int16),
            np.random.PCG64(0).random_raw(len(free_slots)),
            np.zeros(2 ** min((free_slots.size // 2).bit_length(), _MOST_BUCKET_BITS), np.int32),
            np.zeros(len(free_slots), np.int64),
            pool_sizes,
            pool_sizes.copy(),
            np.array([(0, 0), *((mode.cost or 0, mode.power_w or 0) for mode in modes)], float),
            state,
            np.zeros(1, METER),
            np.zeros(len(scenario.class_names), CLASS_METER),
            np.zeros(4, POOL),
            *(np.zeros(_FIRST_ROWS, kind) for kind in by_row),
        )

    def doubled(self, pool: int) -> "NetworkRows":
        """The same network with twice the rows in one pool. The hash tables of services must then be made again."""
        names = {
            SERVICES: ("lists", "services", "service_book"),
            FLOWS: ("flows", "flow_book"),
            SHARES: ("shares",),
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
        arrays["words"] = arrays["free"].reshape(-1)
        backups = self.backups and BackupSlots._make(array.copy() for array in self.backups)
        return self._replace(**arrays, backups=backups, scratch=Scratch._make(array.copy() for array in self.scratch))


class Packed(NamedTuple):
    """The facts of some services, one after another: each flow after its service's earlier ones, and so on."""

    services: Records
    flows: Records
    lightpaths: Records
    fibres: NDArray[np.int32]  # of each lightpath, one way


PACKED_TYPES = (SERVICE, FLOW, LIGHTPATH, np.dtype("<i4"))
