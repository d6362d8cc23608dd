"""How a table admits a request: which option, which slots, and how many live flows may move to make room."""

from typing import Literal, get_args

import msgspec
from msgspec import Struct

from flexgrid.base import limits
from flexgrid.base.errors import InputError, require_range, require_type, suggestion, whole_number

Admission = Literal["ranked", "adaptive"]
Fit = Literal["first", "last", "best", "exact", "random"]

MAX_MOVES = 16
MAX_WEIGHT = 10_000
MAX_PRICE = 10**8
MAX_STEEPNESS = 64


class Weights(Struct, frozen=True, forbid_unknown_fields=True):
    """The cost function of adaptive admission. Whole numbers, so that a table decides alike on every machine.

    Weights are percentages. The unit of cost is one slot of a typical fibre that is 60% full. Those marked * are paid
    for each slot of the table's typical flow, so that the same weights suit narrow flows and wide ones.
    """

    crowding: int = 220  # what a slot costs more on a full fibre than on an empty one
    rank: int = 8  # * each place down the table's ranking
    squeeze: int = 30  # a mean squeeze of 1, for each slot of the table's typical option
    scarcity: int = 120  # each slot of a flow, where its route has little else free
    position: int = 100  # * the top of the band, against its bottom
    gap: int = 40  # * each side of a flow that is left free on one of its fibres
    wide_gap: int = 20  # * the same again, if two slots or more are
    route_gap: int = 26  # * a side that is left free on the whole route
    wide_route_gap: int = 16  # * the same again, if two slots or more are
    overlap: int = 160  # each slot of a flow that is free on the fibres with which its own share traffic
    border: int = 16  # * the same, for the slot on either side of it
    margin: int = 150  # * how much more than the cheapest an option's slots may cost, for their places to be weighed
    options: int = 16  # not a weight: how many options are compared, from the first that fits on
    fibres: tuple[int, ...] = ()  # how much each fibre matters; none for 100 each

    def __post_init__(self) -> None:
        _check_weights(self, "weight", MAX_WEIGHT)


class GroomingPrices(Struct, frozen=True, forbid_unknown_fields=True):
    """What a groomed request pays. It takes its cheapest option, and each flow takes its cheapest chain of lightpaths.

    A lightpath costs its slots on each fibre and its two transceivers, and a flow pays for its share of the capacity.
    Prices are in thousandths, and their unit is one slot of a typical, empty fibre. Those marked * are for 100 Gb/s.
    """

    transceiver: int = 30_000
    crowding: int = 20_000  # what a slot costs more on a full fibre, and a transceiver in a pool that is used up
    spare: int = 620  # how far a fibre's spare Gb/s count as free slots, when its crowding is judged
    steepness: int = 8  # not a price: crowding rises as this power of the fill
    lit: int = 500  # of their share's price, for Gb/s on a lightpath that is lit already
    unused: int = 40  # of their share's price, for the Gb/s that a new lightpath of one hop leaves unused
    unused_hop: int = 10  # added to that for each further hop, since fewer flows can use a long lightpath
    rank: int = 20  # * each place down the table's ranking
    squeeze: int = 0  # * a mean squeeze of 1
    options: int = 16  # not a price: how many options are compared at once; later ones only if none of those fits
    fibres: tuple[int, ...] = ()  # how much each fibre's slots matter; none for 1,000 each

    def __post_init__(self) -> None:
        _check_weights(self, "price", MAX_PRICE)
        require_range("the steepness", self.steepness, 1, MAX_STEEPNESS)


def _check_weights(weights: Struct, noun: str, most: int) -> None:
    for name, given in msgspec.structs.asdict(weights).items():
        for weight in given if name == "fibres" else [given]:
            require_type(f"the {noun} {name!r}", weight, int, "give a whole number")
            require_range(f"the {noun} {name!r}", weight, int(name == "options"), most)


class Policy(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """A part of a table and of its id. The default takes the first option that fits, and the lowest free slots."""

    admission: Admission = "ranked"  # the first option that fits, or the cheapest by `weights`
    weights: Weights | None = None  # for adaptive admission, which also chooses the slots
    fit: Fit = "first"  # the slots of a ranked table
    seed: int = 0  # of the random fit
    retune: int = 0  # the most live flows that one request may move
    shared_backup: bool = False  # an option's second flow shares its slots with other backups (sbpp)
    prices: GroomingPrices | None = None  # under grooming they choose the option, and the rest chooses only slots
    band_order: tuple[str, ...] = ()  # in which a lightpath tries the bands; none: see `Table.band_order`

    def __post_init__(self) -> None:
        _require_choice("admission", self.admission, get_args(Admission))
        _require_choice("fit", self.fit, get_args(Fit))
        for name, most in (("seed", limits.MAX_SEED), ("retune", MAX_MOVES)):
            msgspec.structs.force_setattr(self, name, whole_number(name, getattr(self, name), 0, most))
        if self.admission == "adaptive":
            require_type("the weights of adaptive admission", self.weights, Weights, "`opdpp optimize` learns them")
            if self.fit != "first":
                raise InputError(f"adaptive admission chooses its own slots; leave out the fit {self.fit!r}")
        elif self.weights is not None:
            raise InputError("only adaptive admission has weights; remove them")
        if self.seed and self.fit != "random":
            raise InputError("only the random fit has a seed; remove it")
        if self.shared_backup and self.retune:
            raise InputError("under shared backup no second flow is lit to cover a move; leave out retuning")

    @property
    def is_first_fit(self) -> bool:
        """Whether it is the first option with first fit and no retuning, which has a fast path."""
        return self.admission == "ranked" and self.fit == "first" and not self.retune

    def changed(
        self, *, admission: Admission | None = None, fit: Fit | None = None, retune: int | None = None, seed: int = 1
    ) -> "Policy":
        """This policy with the parts that are given. A fit alone makes it ranked, and `seed` is the random fit's.

        >>> Policy().changed(admission="adaptive", retune=3).changed(fit="random").describe()
        'ranked, random fit, retuning up to 3 flows'
        """
        admission = admission or ("ranked" if fit else self.admission)
        adaptive = admission == "adaptive"
        if fit is None:
            fit, seed = "first" if adaptive else self.fit, self.seed
        return Policy(
            admission,
            (self.weights or Weights()) if adaptive else None,
            fit,
            seed if fit == "random" else 0,
            self.retune if retune is None else retune,
            self.shared_backup,
            self.prices,
            self.band_order,
        )

    def describe(self) -> str:
        """
        >>> Policy(fit="best", retune=3).describe()
        'ranked, best fit, retuning up to 3 flows'
        """
        return self._choice_text() + (f"; bands in the order {', '.join(self.band_order)}" if self.band_order else "")

    def _choice_text(self) -> str:
        choice = f"ranked, {self.fit} fit"
        if self.weights:
            choice = "adaptive with its starting weights" if self.weights == Weights() else "adaptive"
        if self.shared_backup:
            slots = "" if self.is_first_fit else f"; working slots: {choice.removeprefix('ranked, ')}"
            return f"shared backup, on the option that adds fewest slots{slots}"
        if self.prices:
            choice = f"groomed at the least price; new lightpaths: {choice.removeprefix('ranked, ')}"
        retuning = f", retuning up to {self.retune} flow{'s' * (self.retune > 1)}" if self.retune else ""
        return choice + retuning


def _require_choice(name: str, value: str, known: tuple[str, ...]) -> None:
    if value not in known:
        raise InputError(f"there is no {name} {value!r}; use one of {', '.join(known)}.{suggestion(str(value), known)}")
