"""A scenario: everything that a table is made for. It is stored whole in table and front files."""

import math
from functools import cached_property
from typing import TYPE_CHECKING, Literal, TypeVar, get_args

from msgspec import Struct

from flexgrid.base import limits
from flexgrid.base.errors import InputError, require_range
from flexgrid.model.bands import OpticalBand, extent_of, slots_of_bands
from flexgrid.model.equipment import NOISELESS_DB, Equipment
from flexgrid.model.graph import as_graph
from flexgrid.model.network import Network
from flexgrid.model.service_class import Protection, ServiceClass

if TYPE_CHECKING:
    import networkx as nx

    from flexgrid.base.arrays import Ints

Numbers = TypeVar("Numbers", int, "Ints")
GroupOrder = Literal["hop-sum", "shortest-first"]
RouteOrder = Literal["km", "hops"]
PhysicsName = Literal["standard", "published", "gn"]


class Section(Struct, frozen=True, forbid_unknown_fields=True):
    """A part of a scenario."""


class Reserved(Section, frozen=True):
    """Slots that no service may use, ends included."""

    first: int
    last: int
    links: tuple[int, ...] = ()  # by number; none: every link


class Spectrum(Section, frozen=True, dict=True):
    slots: int = 128
    slot_ghz: float = 12.5
    guard_slots: int = 0
    start_thz: float | None = None  # the lower edge of slot 0; None centres the band on 193.4 THz
    reserved: tuple[Reserved, ...] = ()
    bands: tuple[OpticalBand, ...] = ()  # none: all slots are one band, without Raman scattering

    def __post_init__(self) -> None:
        if self.bands and (self.start_thz, self.slots) != extent_of(self.bands, self.slot_ghz):
            raise InputError("the spectrum's start and slots are not those of its bands; load the scenario again")
        require_range("slots", self.slots, 1, limits.MAX_SLOTS)
        require_range("slot_ghz", self.slot_ghz, 1, 1000)
        require_range("guard_slots", self.guard_slots, 0, self.slots - 1)
        if self.start_thz is not None:
            require_range("start_thz", self.start_thz, 150, 250)
        for reserved in self.reserved:
            require_range("the first reserved slot", reserved.first, 0, self.slots - 1)
            require_range("the last reserved slot", reserved.last, reserved.first, self.slots - 1)

    @cached_property
    def band_slots(self) -> list[range]:
        return slots_of_bands(self.bands, self.slot_ghz)

    def bands_at(self, slot: int) -> int:
        """The set of bands that holds a slot: one band, or none."""
        return sum(1 << number for number, slots in enumerate(self.band_slots) if slot in slots)

    def band_names(self, bands: int) -> list[str]:
        return [band.name for number, band in enumerate(self.bands) if bands >> number & 1]


class Format(Section, frozen=True, omit_defaults=True):
    """A modulation format, limited either by the SNR that a bit needs or by its reach. With neither it always works."""

    name: str
    bits: float
    snr_per_bit_db: float | None = None
    reach_km: float | None = None

    def __post_init__(self) -> None:
        if not (0 < len(self.name) <= limits.MAX_NAME_LENGTH and self.name.isprintable()):
            raise InputError(f"format name {self.name[:40]!r} must be 1 to {limits.MAX_NAME_LENGTH} printable letters")
        require_range(f"bits of format {self.name!r}", self.bits, 0.1, 32)
        if self.snr_per_bit_db is not None and self.reach_km is not None:
            raise InputError(f"format {self.name!r} has both snr_per_bit_db and reach_km; keep one")
        if self.snr_per_bit_db is not None:
            require_range(f"snr_per_bit_db of format {self.name!r}", self.snr_per_bit_db, -20, 60)
        if self.reach_km is not None:
            require_range(f"reach_km of format {self.name!r}", self.reach_km, 0, 10**9)


# SNR for a bit error ratio of 1e-3.
_QAM_FORMATS = (
    Format("QPSK", 2.0, 6.79),
    Format("8QAM", 3.0, 9.03),
    Format("16QAM", 4.0, 10.52),
    Format("32QAM", 5.0, 12.57),
    Format("64QAM", 6.0, 14.77),
)


class Physics(Section, frozen=True):
    polarisations: int = 1
    span_km: float = 80.0
    loss_db_per_km: float = 0.2
    noise_figure_db: float = 5.0
    launch_dbm: float = 0.0
    transmitter_osnr_db: float | None = 30.0  # None is a noiseless transmitter
    formats: tuple[Format, ...] = (Format("BPSK", 1.0, 6.79), *_QAM_FORMATS)
    # The rest belongs to the gn physics, which has `gn.modes` in place of formats.
    margin_db: float = 2.0
    reference_gbd: float = 32.0  # the channel that fills the band, and for which a fibre's GSNR is stated
    reference_ghz: float = 50.0
    channels: int | None = None  # None: enough to fill the band, and at least 3.8 THz
    dispersion_ps_nm_km: float = 16.7
    effective_area_um2: float = 83.0
    pmd_ps_per_sqrt_km: float = 0.04
    connector_in_db: float = 0.0  # of each span
    connector_out_db: float = 0.0
    roadm_loss_db: float = 20.0  # which a booster makes up; 0: no booster
    add_drop_osnr_db: float = 38.0
    roadm_pmd_ps: float = 0.0
    roadm_pdl_db: float = 0.0
    amplifier_pdl_db: float = 0.0
    gn: Equipment | None = None

    def __post_init__(self) -> None:
        require_range("margin_db", self.margin_db, 0, 30)
        require_range("reference_ghz", self.reference_ghz, 1, 1000)
        require_range("reference_gbd", self.reference_gbd, 1, self.reference_ghz)
        if self.channels is not None:
            require_range("channels", self.channels, 1, limits.MAX_SLOTS)
        require_range("dispersion_ps_nm_km", self.dispersion_ps_nm_km, 1, 100)
        require_range("effective_area_um2", self.effective_area_um2, 10, 1000)
        for name in ("connector_in_db", "connector_out_db", "roadm_pdl_db", "amplifier_pdl_db"):
            require_range(name, getattr(self, name), 0, 30)
        require_range("pmd_ps_per_sqrt_km", self.pmd_ps_per_sqrt_km, 0, 10)
        require_range("roadm_pmd_ps", self.roadm_pmd_ps, 0, 100)
        require_range("roadm_loss_db", self.roadm_loss_db, 0, 50)
        require_range("add_drop_osnr_db", self.add_drop_osnr_db, 0, NOISELESS_DB)
        require_range("polarisations", self.polarisations, 1, 2)
        require_range("span_km", self.span_km, 1, 500)
        require_range("loss_db_per_km", self.loss_db_per_km, 0, 2)
        require_range("noise_figure_db", self.noise_figure_db, 0, 30)
        require_range("launch_dbm", self.launch_dbm, -40, 30)
        if self.transmitter_osnr_db is not None:
            require_range("transmitter_osnr_db", self.transmitter_osnr_db, 0, 100)
        require_range("the number of formats", len(self.formats), 1, limits.MAX_FORMATS)
        if len({format.name for format in self.formats}) < len(self.formats):
            raise InputError("two formats have the same name; give each its own")


PHYSICS: dict[PhysicsName, Physics] = {
    "standard": Physics(),
    "published": Physics(transmitter_osnr_db=None, formats=(Format("BPSK", 1.0, 0.0), *_QAM_FORMATS)),
    # GNPy's example library; the spans and noise figure are fitted to its design of CONUS. `gn` is still to be settled.
    "gn": Physics(span_km=100.0, noise_figure_db=6.5, transmitter_osnr_db=40.0),
}


class RiskGroup(Section, frozen=True):
    """Links, by number, that can fail together. No two routes of a group touch the same risk group."""

    name: str
    links: tuple[int, ...]


class Routing(Section, frozen=True):
    groups: int = 10
    max_paths: int = 3
    group_order: GroupOrder = "hop-sum"
    node_disjoint: bool = False
    risk_groups: tuple[RiskGroup, ...] = ()
    route_order: RouteOrder = "km"  # of single, unprotected routes

    def __post_init__(self) -> None:
        require_range("groups", self.groups, 1, limits.MAX_GROUPS)
        require_range("max_paths", self.max_paths, 2, limits.MAX_PATHS)
        if self.group_order not in get_args(GroupOrder):
            raise InputError(f"group_order is {self.group_order!r}; use one of {', '.join(get_args(GroupOrder))}")
        if self.route_order not in get_args(RouteOrder):
            raise InputError(f"route_order is {self.route_order!r}; use one of {', '.join(get_args(RouteOrder))}")


class Demand(Section, frozen=True):
    """How likely a request from source to target is, relative to the other demands."""

    source: str
    target: str
    weight: float

    def __post_init__(self) -> None:
        if self.source == self.target:
            raise InputError(f"a demand runs from {self.source!r} to itself; remove it")
        require_range(f"the demand from {self.source!r} to {self.target!r}", self.weight, 0, 10**18)


class TrafficClass(Section, frozen=True, omit_defaults=True):
    """A class of service as a scenario lists it, with its share of the requests. `ServiceClass` explains the rest."""

    name: str
    share: float = 1.0  # relative to the other classes' shares
    protection: Protection = Protection.SPLIT
    beta: float | None = None  # of split protection; None: the scenario's
    max_latency_ms: float | None = None
    priority: int = 0
    preemptible: bool = False
    revert_after_s: float | None = None
    keep_home: bool = False

    def __post_init__(self) -> None:
        if not (0 < len(self.name) <= limits.MAX_NAME_LENGTH and self.name.isprintable()):
            raise InputError(f"class name {self.name[:40]!r} must be 1 to {limits.MAX_NAME_LENGTH} printable letters")
        if self.beta is not None and not 0 <= self.beta < 1:
            raise InputError(f"beta of class {self.name!r} is {self.beta}; give a share of the rate, 0 to below 1")
        for key, low, high in (
            ("share", 0, 10**18),
            ("max_latency_ms", 0.001, limits.MAX_LATENCY_MS),
            ("priority", 0, limits.MAX_PRIORITY),
            ("revert_after_s", 0, limits.MAX_WAIT_SECONDS),
        ):
            if (value := getattr(self, key)) is not None:
                require_range(f"{key} of class {self.name!r}", value, low, high)

    def service_class(self, scenario_beta: float) -> ServiceClass:
        beta = scenario_beta if self.beta is None else self.beta
        return ServiceClass(
            self.protection,
            beta if self.protection is Protection.SPLIT else 0.0,
            name=self.name,
            max_latency_ms=self.max_latency_ms,
            priority=self.priority,
            preemptible=self.preemptible,
            revert_after_s=self.revert_after_s,
            keep_home=self.keep_home,
        )


class Traffic(Section, frozen=True):
    rates_gbps: tuple[float, ...] = (100.0, 200.0, 400.0)
    rate_weights: tuple[float, ...] = ()  # none: equally likely
    demands: tuple[Demand, ...] = ()  # none: all ordered pairs equally likely
    include_unservable: bool = False  # also draw pairs that lack disjoint routes or are out of reach
    bidirectional: bool = False  # a service holds the same slots in both directions
    classes: tuple[TrafficClass, ...] = ()  # none: the table's scheme says how every service is protected

    def __post_init__(self) -> None:
        require_range("the number of classes", len(self.classes), 0, limits.MAX_CLASSES)
        if len({each.name.casefold() for each in self.classes}) < len(self.classes):
            raise InputError("two classes have the same name; give each its own")
        if self.classes and not any(each.share for each in self.classes):
            raise InputError("every class has a share of 0; give at least one a positive share")
        require_range("the number of rates", len(self.rates_gbps), 1, limits.MAX_RATES)
        for rate in self.rates_gbps:
            require_range("a rate in Gb/s", rate, limits.MIN_GBPS, limits.MAX_GBPS)
            if round(rate, 3) != rate:
                raise InputError(f"the rate {rate} Gb/s is not a whole number of Mb/s; give three decimals at most")
        if len(set(self.rates_gbps)) < len(self.rates_gbps):
            raise InputError("a rate is listed twice; list it once and use rate_weights")
        if len(self.rate_weights) not in (0, len(self.rates_gbps)):
            raise InputError(f"{len(self.rates_gbps)} rates have {len(self.rate_weights)} weights; give one for each")
        for weight in self.rate_weights:
            require_range("a rate's weight", weight, 0, 10**18)
        if self.rate_weights and not any(self.rate_weights):
            raise InputError("every rate has weight 0; give at least one a positive weight")
        if self.demands and not any(demand.weight for demand in self.demands):
            raise InputError("every demand is 0; give at least one a positive weight")


class Grooming(Section, frozen=True):
    """Services share lightpaths. A flow passes from one shared lightpath to the next at a node that can switch."""

    switches: tuple[int, ...]  # the numbers of those nodes
    granularity_gbps: float = 5.0  # a flow takes a multiple of this
    switch_latency_ms: float = 0.01  # what a flow is delayed each time that it changes lightpath

    def __post_init__(self) -> None:
        require_range("granularity_gbps", self.granularity_gbps, limits.MIN_GBPS, limits.MAX_GBPS)
        if round(self.granularity_gbps, 3) != self.granularity_gbps:
            raise InputError(f"granularity_gbps is {self.granularity_gbps}; give three decimals at most")
        require_range("switch_latency_ms", self.switch_latency_ms, 0, 1000)

    @property
    def granularity_mbps(self) -> int:
        return round(self.granularity_gbps * 1000)


class Scenario(Section, frozen=True, dict=True):
    """Everything that a table is made for. Get one from `load_scenario`.

    Attributes:
        network: The nodes, and the links with their lengths in km.
        beta: The share of its rate that a service may lose to one cut, from 0 to below 1.
        spectrum: The slots of each fibre.
        physics: What decides a flow's reach and width.
        routing: The rules for groups of routes.
        traffic: The rates in Gb/s and the classes of service, and how likely each of those and each pair is.
        grooming: How services share lightpaths, or None if each flow has its own.
        transceivers_per_node: The size of each node's pool, by node number. None, or no pools at all, is no limit.
    """

    network: Network
    beta: float = 0.2
    spectrum: Spectrum = Spectrum()
    physics: Physics = Physics()
    routing: Routing = Routing()
    traffic: Traffic = Traffic()
    grooming: Grooming | None = None
    transceivers_per_node: tuple[int | None, ...] = ()

    def __post_init__(self) -> None:
        if not 0 <= self.beta < 1:
            raise InputError(f"beta is {self.beta}; give the share of its rate that a service may lose, 0 to below 1")
        for demand in self.traffic.demands:
            self.network.pair(demand.source, demand.target)
        for risk in self.routing.risk_groups:
            for link in risk.links:
                require_range(f"a link number in risk group {risk.name!r}", link, 0, len(self.network.links) - 1)
        for link in (link for reserved in self.spectrum.reserved for link in reserved.links):
            require_range("a link number of reserved slots", link, 0, len(self.network.links) - 1)
        gn, network = self.physics.gn, self.network
        if gn is not None and (len(gn.roadms), len(gn.fibres)) != (len(network.nodes), len(network.fibres)):
            raise InputError("the gn physics was worked out for another network; load the scenario again")
        for band in self.spectrum.bands:
            for link in band.links:
                require_range(f"a link number of band {band.name!r}", link, 0, len(network.links) - 1)
        if gn is not None and len(gn.bands) != len(self.spectrum.bands):
            raise InputError("the gn physics was worked out for other bands; load the scenario again")
        self._check_grooming()
        if len(self.transceivers_per_node) not in (0, len(network.nodes)):
            raise InputError("the pools of transceivers are for another network; load the scenario again")
        for name, pool in zip(network.names, self.transceivers_per_node, strict=False):
            require_range(f"the number of transceivers at {name!r}", pool or 0, 0, limits.MAX_POOL)
        if (options := self.most_options) > limits.MAX_OPTIONS:
            raise InputError(
                f"a table for this scenario could hold {options:,} options and the limit is {limits.MAX_OPTIONS:,};"
                " use fewer rates, classes, groups or routes"
            )

    def _check_grooming(self) -> None:
        if self.grooming is None:
            return
        if self.physics.gn is None:
            raise InputError(
                "the paper's physics fits each flow's slots to its rate, so it has no carriers to share;"
                " use --physics gn, or leave out --grooming"
            )
        for node in self.grooming.switches:
            require_range("the number of a node that switches", node, 0, len(self.network.nodes) - 1)
        if len(self.physics.gn.modes) * len(self.spectrum.bands) > limits.MAX_FORMATS:
            raise InputError(f"grooming takes up to {limits.MAX_FORMATS} modes over all bands; list fewer modes")
        slowest = min(self.physics.gn.modes, key=lambda mode: mode.rate_gbps)
        if self.grooming.granularity_gbps > slowest.rate_gbps:
            raise InputError(
                f"granularity_gbps is {self.grooming.granularity_gbps:g}, and the mode {slowest.name!r} carries only"
                f" {slowest.rate_gbps:g} Gb/s; give a finer granularity"
            )

    def graph(self, *, directed: bool = False) -> "nx.Graph":
        """The network as a networkx graph: an edge with `length_km` for each link or, if `directed`, each fibre."""
        return as_graph(self.network, directed=directed)

    def every_mode_states(self, figure: Literal["cost", "power_w"]) -> bool:
        """Only then does a sum of that figure over transceivers mean anything."""
        return self.physics.gn is not None and all(getattr(mode, figure) is not None for mode in self.physics.gn.modes)

    @cached_property
    def rates_mbps(self) -> tuple[int, ...]:
        """Rates are whole Mb/s inside the program, so that slot edges are exact."""
        return tuple(round(rate * 1000) for rate in self.traffic.rates_gbps)

    @property
    def pair_count(self) -> int:
        return len(self.network.nodes) ** 2

    @property
    def class_names(self) -> tuple[str, ...]:
        """The names of the classes of service. A scenario that lists none has one class, whose name is empty."""
        return tuple(each.name for each in self.traffic.classes) or ("",)

    @cached_property
    def demand_shape(self) -> tuple[int, int, int]:
        """The numbers of pairs, classes of service and rates. An array by demand class may be reshaped to this."""
        return self.pair_count, len(self.class_names), len(self.traffic.rates_gbps)

    @property
    def class_count(self) -> int:
        """The number of demand classes."""
        return math.prod(self.demand_shape)

    @property
    def most_options(self) -> int:
        """Of a scheme's table."""
        lists = self.class_count * max(len(self.spectrum.bands), 1)
        return lists * self.routing.groups * (self.routing.max_paths - 1)

    def demand_class(self, pair: Numbers, rate: Numbers, service_class: "Numbers | int" = 0) -> Numbers:
        """The number of a *demand class*: an ordered pair, and the indexes of a rate and of a class of service."""
        _, classes, rates = self.demand_shape
        return (pair * classes + service_class) * rates + rate

    def pair_and_rate(self, demand_class: Numbers) -> tuple[Numbers, Numbers]:
        _, classes, rates = self.demand_shape
        return demand_class // (classes * rates), demand_class % rates

    def class_number(self, demand_class: Numbers) -> Numbers:
        """The index of a demand class's class of service."""
        _, classes, rates = self.demand_shape
        return demand_class // rates % classes
