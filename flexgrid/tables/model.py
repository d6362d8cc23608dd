"""A table: for each pair and rate, a ranked list of options. An option is a group and a split."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations
from typing import Any

import msgspec
import numpy as np
from msgspec import Struct

from flexgrid.base.arrays import Bools, Floats, Ints, rows_of, starts_of
from flexgrid.base.errors import InputError, require_type
from flexgrid.model.scenario import Scenario
from flexgrid.model.service import mean_squeeze, overhead
from flexgrid.model.service_class import Goal, Outlay, Protection, ServiceClass
from flexgrid.model.stored import stored_scenario
from flexgrid.physics.optics import Needs, Optics, optics_of
from flexgrid.physics.transmission import NO_MODE
from flexgrid.routing.groups import NO_ROUTE, Groups
from flexgrid.tables.classes import why_no_option
from flexgrid.tables.policy import Admission, Fit, Policy
from flexgrid.tables.segments import SegmentModes, Segments, segments_of

_OPTIONS_AT_ONCE = 2**15
_CAPS = ("max_transceivers", "max_regenerators")


class Provenance(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """How a table was made. It is no part of the table's id."""

    method: str = "custom"
    seed: int | None = None
    load_erlang: float | None = None
    settings: dict[str, Any] = {}
    scores: dict[str, Any] = {}


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """For each pair and rate, a ranked list of options. Get one from `build_table`, `load_table` or `optimize`.

    Arrays named `option_*` have a row for each option; `flow_*` also have a column for each of its routes.

    Attributes:
        scenario: What the table was made for.
        groups: Each pair's groups of routes.
        flow_mbps: The rate on each route, in Mb/s.
        protected: Whether its services survive any single cut; with several classes, those of any of them.
        provenance: How it was made, and its scores.
        policy: How a request chooses among the options and their slots.
        option_band: With bands, the number of the one whose best modes each option has. See `in_each_band`.
    """

    scenario: Scenario
    groups: Groups
    class_start: Ints  # ragged: the options of each demand class, best first
    option_group: Ints
    flow_mbps: Ints  # 0 past a group's last route
    protected: bool = True  # False only where single routes carry the full rate, as in ksp-ff
    provenance: Provenance = field(default_factory=Provenance)
    policy: Policy = field(default_factory=Policy)
    option_band: Ints | None = None  # None: each segment has the best mode of any band

    def __repr__(self) -> str:
        return f"<Table {self.id}: {self.provenance.method} on {self.scenario.network.name!r}>"

    @cached_property
    def id(self) -> str:
        """A hash of all that decides the table's behaviour. Stored state names tables by it, so it must not change."""
        scenario = msgspec.convert(msgspec.to_builtins(self.scenario), Scenario)  # 100 and 100.0 must hash alike
        scenario, own_policy = _without_sole_class(scenario, self.policy)
        policy = () if own_policy == Policy() else (own_policy,)
        settings = (stored_scenario(scenario)[0], self.protected, *policy)
        digest = hashlib.sha256(msgspec.json.encode(settings, order="sorted"))
        groups = self.groups
        for array in (
            *(groups.pair_start, groups.group_routes, groups.route_start, groups.route_fibres),
            *(self.class_start, self.option_group, self.flow_mbps),
            *([] if self.option_band is None else [self.option_band]),
        ):
            digest.update(array.size.to_bytes(8, "little"))
            digest.update(np.ascontiguousarray(array, dtype="<i8").reshape(-1).data)
        return digest.hexdigest()[:16]

    @cached_property
    def service_classes(self) -> tuple[ServiceClass, ...]:
        """What the table promises to each class. The caps on equipment are known from its provenance."""
        settings = self.provenance.settings
        caps = {name: cap for name in _CAPS if type(cap := settings.get(name)) is int}
        listed = [each.service_class(self.scenario.beta) for each in self.scenario.traffic.classes]
        return tuple(msgspec.structs.replace(each, **caps) for each in listed or [self._class_of_scheme()])

    @property
    def service_class(self) -> ServiceClass:
        """The class of a request that names none: the first."""
        return self.service_classes[0]

    @property
    def shares_backups(self) -> bool:
        return any(each.shares_backup for each in self.service_classes)

    def _class_of_scheme(self) -> ServiceClass:
        if not self.protected:
            return ServiceClass(Protection.NONE, self.scenario.beta)
        if self.policy.shared_backup:
            return ServiceClass(Protection.SHARED, 0.0 if self._has_full_pairs() else self.scenario.beta)
        if self.provenance.method == "1+1" and self._has_full_pairs():
            return ServiceClass(Protection.DEDICATED, 0.0)
        return ServiceClass(Protection.SPLIT, self.scenario.beta)

    def _has_full_pairs(self) -> bool:
        """Whether every option has two flows, each at the full rate."""
        at_full_rate = self.flow_mbps[:, :2] >= self.option_rate_mbps[:, None]
        return bool(at_full_rate.all() and (self.groups.group_size[self.option_group] == 2).all())

    @cached_property
    def optics(self) -> Optics:
        return optics_of(self.scenario, self.groups)

    @cached_property
    def option_class(self) -> Ints:
        return rows_of(self.class_start)

    @property
    def option_rate(self) -> Ints:
        """An index into the scenario's rates."""
        return self.scenario.pair_and_rate(self.option_class)[1]

    @cached_property
    def option_rate_mbps(self) -> Ints:
        return np.array(self.scenario.rates_mbps)[self.option_rate]

    @property
    def option_class_number(self) -> Ints:
        """An index into `service_classes`."""
        return self.scenario.class_number(self.option_class)

    @property
    def guaranteed_mbps(self) -> Ints:
        """(classes of service, rates): what any single cut must leave."""
        return np.array([[*map(each.guaranteed_mbps, self.scenario.rates_mbps)] for each in self.service_classes])

    @property
    def option_goal(self) -> Goal:
        return Goal(self.option_rate_mbps, self.guaranteed_mbps[self.option_class_number, self.option_rate])

    @cached_property
    def reasons_without_options(self) -> Ints:
        """(pairs, classes of service): see `why_no_option`."""
        return np.stack([why_no_option(self.scenario, self.groups, each) for each in self.service_classes], axis=1)

    @cached_property
    def option_squeeze(self) -> Floats:
        mean: Floats = mean_squeeze(self.flow_mbps.T, self.flow_hops.T, self.option_rate_mbps)
        return mean

    @cached_property
    def option_overhead(self) -> Floats:
        extra: Floats = overhead(self.flow_mbps.T, self.option_rate_mbps)
        return extra

    @property
    def option_slots(self) -> Ints:
        """The slots that an option takes, over all its fibres."""
        return self._needs.slot_hops

    @property
    def option_transceivers(self) -> Ints:
        """Both ends of each carrier of each segment, so those in regenerators too."""
        return self._needs.transceivers

    @property
    def option_regenerators(self) -> Ints:
        """The nodes at which a flow starts another segment, summed over the option's flows."""
        return self._needs.regenerators

    @property
    def option_outlay(self) -> Outlay:
        rates = (self.flow_mbps.sum(axis=1), self.flow_mbps.max(axis=1))
        flows = self.groups.group_size[self.option_group]
        return Outlay(flows, *rates, self.option_transceivers, self.option_regenerators)

    @property
    def option_in_reach(self) -> Bools:
        in_reach: Bools = ((self.flow_slots > 0) | (self.flow_route == NO_ROUTE)).all(axis=1)
        return in_reach

    @cached_property
    def flow_route(self) -> Ints:
        return self.groups.group_routes[self.option_group]

    @property
    def flow_hops(self) -> Ints:
        return self.groups.group_hops[self.option_group]

    @property
    def flow_slots(self) -> Ints:
        """The slots of each flow's widest segment; 0 if it is out of reach."""
        return self._needs.slots

    @cached_property
    def _needs(self) -> Needs:
        """`slots` by flow, and the rest by option. It works in pieces, which bounds its memory."""
        slots, sums = np.empty_like(self.flow_mbps), np.empty((3, len(self.option_group)), dtype=np.int64)
        for first in range(0, len(slots), _OPTIONS_AT_ONCE):
            piece = slice(first, first + _OPTIONS_AT_ONCE)
            band = None if self.option_band is None else self.option_band[piece, None]
            needs = self.optics.needs(self.groups.group_routes[self.option_group[piece]], self.flow_mbps[piece], band)
            slots[piece], sums[:, piece] = needs.slots, [sum(each.T) for each in needs[1:]]
        return Needs(slots, *sums)

    @cached_property
    def _lit_segments(self) -> tuple[Segments, SegmentModes]:
        return segments_of(self.optics, self.groups, self.option_group, self.flow_mbps, self.option_band)

    @property
    def segments(self) -> Segments:
        return self._lit_segments[0]

    @property
    def segment_modes(self) -> SegmentModes:
        return self._lit_segments[1]

    def of_class(self, demand_class: int) -> range:
        return range(self.class_start[demand_class], self.class_start[demand_class + 1])

    def select(self, options: Ints) -> "Table":
        """A table of just these options. They must come class by class, and their order is the new ranking."""
        counts = np.bincount(self.option_class[options], minlength=len(self.class_start) - 1)
        return replace(
            self,
            class_start=starts_of(counts),
            option_group=self.option_group[options],
            flow_mbps=self.flow_mbps[options],
            option_band=None if self.option_band is None else self.option_band[options],
        )

    def in_each_band(self) -> "Table":
        """The table with each option once for each band whose best modes differ, the narrowest first.

        Each segment of such an option may take any band in which its mode closes. So bands of like quality add no
        option, and the flows of one service may lie in different bands. Grooming chooses modes for each request.
        """
        bands = len(self.scenario.spectrum.bands)
        count = len(self.option_group)
        if not (bands and count) or self.scenario.grooming or self.option_band is not None:
            return self
        lit = [
            segments_of(self.optics, self.groups, self.option_group, self.flow_mbps, np.full(count, band))
            for band in range(bands)
        ]
        first = lit[0][0].option_start[:-1]
        hops = np.diff(self.optics.path_start)[lit[0][0].path]
        slots = np.array([np.add.reduceat(segments.slots * hops, first) for segments, _ in lit])
        is_kept = np.array([np.minimum.reduceat(modes.mode, first) != NO_MODE for _, modes in lit])
        is_kept[0] |= ~is_kept.any(axis=0)  # so that a check still finds the option out of reach
        for earlier, later in combinations(range(bands), 2):
            is_kept[later] &= np.logical_or.reduceat(lit[earlier][1].mode != lit[later][1].mode, first)
        band, options = np.nonzero(is_kept)
        order = np.lexsort((np.argsort(self.band_order)[band], slots[band, options], options))
        return replace(self.select(options[order]), option_band=band[order])

    @property
    def band_order(self) -> list[int]:
        """The numbers of the bands, in the order in which a lightpath tries them.

        By default a band on fewer links comes first, since the few lightpaths that can take it then spare the others.
        """
        bands = self.scenario.spectrum.bands
        names = [band.name for band in bands]
        if self.policy.band_order:
            return [*map(names.index, self.policy.band_order)]
        return sorted(range(len(bands)), key=lambda number: len(bands[number].links or self.scenario.network.links))

    def with_policy(
        self,
        *,
        admission: Admission | None = None,
        fit: Fit | None = None,
        retune: int | None = None,
        seed: int = 1,
        band_order: Sequence[str] | None = None,
    ) -> "Table":
        """The same options under another policy. What is None stays as it is; `seed` is the random fit's."""
        table = replace(self, policy=self.policy.changed(admission=admission, fit=fit, retune=retune, seed=seed))
        table.check_policy()
        return table if band_order is None else table._with_band_order(tuple(map(str, band_order)))

    def _with_band_order(self, band_order: tuple[str, ...]) -> "Table":
        """Neighbouring options that differ only in their band, and not in their slots, take the new order too."""
        table = replace(self, policy=msgspec.structs.replace(self.policy, band_order=band_order))
        table.check_policy()
        if self.option_band is None:
            return table
        marks = np.column_stack((self.option_class, self.option_group, self.flow_mbps, self.option_slots))
        runs = np.diff(marks, axis=0, prepend=-1).any(axis=1).cumsum()
        return table.select(np.lexsort((np.argsort(table.band_order)[self.option_band], runs)))

    def check_policy(self) -> None:
        names = [band.name for band in self.scenario.spectrum.bands]
        if self.policy.band_order and sorted(self.policy.band_order) != sorted(names):
            remedy = f"name each of {', '.join(names)} once" if names else "leave it out, or give --bands"
            raise InputError(f"the order of bands is {', '.join(self.policy.band_order):.200}; {remedy}")
        if self.policy.retune and not self.protected:
            raise InputError("a flow of an unprotected service cannot move without an outage; leave out --retune")
        fibres = len(self.scenario.network.fibres)
        for weights in (self.policy.weights, self.policy.prices):
            if weights and len(weights.fibres) not in (0, fibres):
                raise InputError(f"the policy weighs {len(weights.fibres)} fibres of {fibres}; optimize again")
        if self.policy.prices and not self.scenario.grooming:
            raise InputError("the policy has prices for grooming, and the scenario has no grooming; remove them")
        if self.policy.shared_backup and self.scenario.traffic.classes:
            raise InputError('the classes say which services share their backups; give one protection = "shared"')
        if self.policy.shared_backup or (self.scenario.traffic.classes and self.shares_backups):
            shares = np.take([each.shares_backup for each in self.service_classes], self.option_class_number)
            is_pair = (self.groups.group_size[self.option_group] == 2) & (self.flow_mbps[:, 0] >= self.option_rate_mbps)
            if not self.protected or (shares & ~is_pair).any():
                raise InputError("shared backup needs two routes, the first at the full rate; use --scheme sbpp")

    def within_reach(self) -> "Table":
        """The table without the options that have a flow which no mode carries."""
        return self.select(np.flatnonzero(self.option_in_reach))


def allowed_by(classes: Sequence[ServiceClass], class_numbers: Ints, outlay: Outlay, goal: Goal) -> Bools:
    """Whether each of many options is allowed by its own class."""
    allowed: Bools = np.array([each.allows(outlay, goal) for each in classes])[
        class_numbers, np.arange(len(class_numbers))
    ]
    return allowed


def _without_sole_class(scenario: Scenario, policy: Policy) -> tuple[Scenario, Policy]:
    """A table of one class, with no limit on latency, admits as that class's scheme does. So both have one id."""
    classes = scenario.traffic.classes
    if len(classes) != 1 or classes[0].max_latency_ms is not None:
        return scenario, policy
    sole = classes[0].service_class(scenario.beta)
    beta = sole.beta if sole.protection is Protection.SPLIT else scenario.beta
    scenario = msgspec.structs.replace(
        scenario, beta=beta, traffic=msgspec.structs.replace(scenario.traffic, classes=())
    )
    return scenario, msgspec.structs.replace(policy, shared_backup=sole.shares_backup)


def require_table(table: object) -> None:
    require_type("the table", table, Table, "get one from load_table, build_table or the `table` of optimize's result")
