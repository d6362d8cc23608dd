"""What a user can ask of a search."""

from typing import TYPE_CHECKING, Any, Literal, NamedTuple, get_args

from msgspec import Struct

from flexgrid.base import limits
from flexgrid.base.errors import InputError, require_range, whole_number
from flexgrid.tables.policy import MAX_MOVES, Admission, Fit, Policy

if TYPE_CHECKING:
    from flexgrid.model.scenario import Scenario

MethodName = Literal["slot-aware", "paper"]
Ranking = Literal["more-routes-first", "priced"]

HOLDOUT_REQUESTS = 10_000_000
MAX_OVERHEAD = 0.4

_COSTLY_HOLDOUT_REQUESTS = 2_000_000  # under adaptive admission or retuning
_OPTIONS_TIMES_GENERATIONS = 4_000_000  # building a table takes about as long as simulating three requests an option
_MOST_DEVICES = 10_000
_LEAST_PRICE = 0.001


class Effort(NamedTuple):
    population: int
    generations: int
    evaluation_requests: int


# Both come to about 500 million requests. The slot-aware method evaluates parents again with their offspring.
DEFAULT_EFFORT: dict[MethodName, Effort] = {
    "paper": Effort(population=50, generations=100, evaluation_requests=100_000),
    "slot-aware": Effort(population=16, generations=38, evaluation_requests=400_000),
}

# A groomed request takes a hundred times as long, and more on a large network.
_GROOMED_EFFORT = Effort(population=16, generations=24, evaluation_requests=25_000)
GROOMED_HOLDOUT_REQUESTS = 500_000
_GROOMED_OPTIONS_TIMES_GENERATIONS = 1_500_000


def most_options(scenario: "Scenario", unprotected: bool) -> int:
    """How many groups and rates a search may have to rank, known before any route is found."""
    return scenario.class_count * scenario.routing.groups * (1 if unprotected else scenario.routing.max_paths - 1)


class SearchSettings(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """With the scenario, these decide the search. How many workers run it does not. `optimize` explains each."""

    method: MethodName
    load: float
    seed: int
    max_overhead: float | None
    ranking: Ranking
    population: int
    generations: int
    evaluation_requests: int
    holdout_requests: int
    admission: Admission = "ranked"
    fit: Fit = "first"
    retune: int = 0
    unprotected: bool = False
    max_two_route_overhead: float | None = None
    max_transceivers: int | None = None
    max_regenerators: int | None = None
    transceiver_price: float = 0.0
    max_mean_transceivers: float | None = None

    @classmethod
    def of(cls, scenario: "Scenario", load: float, **choices: Any) -> "SearchSettings":
        """`choices` are named like the fields. One that is missing or None gets the default for this scenario."""
        given = {name: value for name, value in choices.items() if value is not None}
        if scenario.grooming and given.get("transceiver_price") == 0:
            given["transceiver_price"] = _LEAST_PRICE  # since 0 stands for a price that is learnt
        values: dict[str, Any] = _defaults(scenario, given) | given | {"load": load}
        for name, (words, low, high) in _WHOLE_NUMBERS.items():
            if name in values:
                values[name] = whole_number(words, values[name], low, high)
        for name, (words, least, most) in _REAL_NUMBERS.items():
            if values.get(name) is not None or name == "load":
                require_range(words, values[name], least, most)
                values[name] = float(values[name])
        _check_equipment_caps(scenario, values)
        values["unprotected"] = bool(given.get("unprotected"))
        return cls(**values)

    def __post_init__(self) -> None:
        if self.ranking not in get_args(Ranking):
            raise InputError(f"there is no ranking {self.ranking!r}; use one of {', '.join(get_args(Ranking))}")
        if self.policy.retune and self.unprotected:
            raise InputError("retuning would interrupt an unprotected service; drop --retune or --unprotected")

    @property
    def policy(self) -> Policy:
        """What the user asked for. Adaptive admission has its starting weights."""
        return Policy().changed(admission=self.admission, fit=self.fit, retune=self.retune, seed=self.seed)

    @property
    def fixes_transceiver_price(self) -> bool:
        """Under grooming, a price that the user gives is not learnt."""
        return self.transceiver_price > 0

    @property
    def caps_transceivers(self) -> bool:
        return self.max_mean_transceivers is not None or not self.fixes_transceiver_price

    @property
    def policy_requests(self) -> int:
        """How many to learn adaptive admission on: fewer where retuning makes each slow."""
        return self.evaluation_requests * (35 if self.retune else 50)


_WHOLE_NUMBERS = {
    "seed": ("the seed", 0, limits.MAX_SEED),
    "population": ("the population", 4, 1000),
    "generations": ("the number of generations", 1, 1_000_000),
    "evaluation_requests": ("the requests in an evaluation", 100, 100_000_000),
    "holdout_requests": ("the hold-out requests", 100, limits.MAX_REQUESTS),
    "retune": ("retune", 0, MAX_MOVES),
    "max_transceivers": ("max_transceivers", 2, _MOST_DEVICES),
    "max_regenerators": ("max_regenerators", 0, _MOST_DEVICES),
}
_REAL_NUMBERS = {
    "load": ("the load in Erlang", limits.MIN_LOAD_ERLANG, limits.MAX_LOAD_ERLANG),
    "max_overhead": ("max_overhead", 0, limits.MAX_PATHS),
    "max_two_route_overhead": ("max_two_route_overhead", 0, 1),
    "transceiver_price": ("transceiver_price", 0, 10**6),
    "max_mean_transceivers": ("max_mean_transceivers", 0.001, _MOST_DEVICES),
}


def _check_equipment_caps(scenario: "Scenario", values: dict[str, Any]) -> None:
    if scenario.grooming and values.keys() & {"max_transceivers", "max_regenerators"}:
        raise InputError(
            "a groomed service has no transceivers or regenerators of its own to cap;"
            " use --max-mean-transceivers or --transceivers-per-node"
        )
    if "max_mean_transceivers" in values and not scenario.grooming:
        raise InputError("--max-mean-transceivers is for shared lightpaths; add --grooming, or use --max-transceivers")


def _defaults(scenario: "Scenario", given: dict[str, Any]) -> dict[str, Any]:
    method = given.get("method", "slot-aware")
    if method not in list(DEFAULT_EFFORT):
        raise InputError(f"there is no method {method!r}; use one of {', '.join(DEFAULT_EFFORT)}")
    defaults = {"method": method, "seed": 1, "max_overhead": MAX_OVERHEAD, "ranking": "more-routes-first"}
    defaults |= DEFAULT_EFFORT[method]._asdict() | {"holdout_requests": HOLDOUT_REQUESTS}
    adaptive, unprotected = given.get("admission") == "adaptive", bool(given.get("unprotected"))
    if adaptive or given.get("retune"):
        defaults["holdout_requests"] = _COSTLY_HOLDOUT_REQUESTS
    if scenario.grooming:
        defaults |= {"holdout_requests": GROOMED_HOLDOUT_REQUESTS, "fit": "first" if adaptive else "best"}
        defaults |= _GROOMED_EFFORT._asdict()
    if method == "paper":
        return defaults
    if scenario.grooming:
        affordable = max(_GROOMED_OPTIONS_TIMES_GENERATIONS // most_options(scenario, unprotected), 2)
        return defaults | {
            "max_overhead": None,
            "ranking": "priced",
            "generations": min(affordable, defaults["generations"]),
        }
    if has_carriers := scenario.physics.gn is not None:
        # A carrier's spare rate is already paid for, and one more route needs at least one more carrier.
        defaults |= {"max_overhead": None, "ranking": "priced", "transceiver_price": 1.0}
    if has_carriers or adaptive or unprotected:
        affordable = max(_OPTIONS_TIMES_GENERATIONS // most_options(scenario, unprotected), 2)
        defaults["generations"] = min(affordable // (1 + adaptive), defaults["generations"] // (1 + adaptive))
    return defaults
