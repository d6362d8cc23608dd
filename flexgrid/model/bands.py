"""A *band*: a run of a spectrum's slots that has amplifiers, transceivers and signal quality of its own.

All bands share one numbering of slots, which runs on through the gaps between them. The rest of the program sees a band
only as those slots, the links that have it, and the modes that close in it. A core of a fibre would be the same.
A set of bands is a whole number with a bit for each, in the scenario's order.
"""

from collections.abc import Sequence
from itertools import pairwise

from msgspec import Struct

from flexgrid.base import limits
from flexgrid.base.errors import InputError, require_range

ANY_BAND = 0  # as a set of bands, it rules out none

_LOWEST_THZ, _HIGHEST_THZ = 179, 206  # from the U band to the S band; further up, dispersion is too low for the model
_WIDEST_THZ = 15.5  # Raman gain rises in a straight line only over about this much
_SLOT_TOLERANCE = 1e-6


class OpticalBand(Struct, frozen=True, forbid_unknown_fields=True):
    name: str
    start_thz: float  # the lower edge of its first slot
    slots: int
    noise_figure_db: float
    launch_dbm: float  # of a reference channel
    links: tuple[int, ...] = ()  # by number; none: every link

    def __post_init__(self) -> None:
        if not (0 < len(self.name) <= limits.MAX_NAME_LENGTH and self.name.isprintable()):
            raise InputError(f"band name {self.name[:40]!r} must be 1 to {limits.MAX_NAME_LENGTH} printable letters")
        for key, low, high in (
            ("start_thz", _LOWEST_THZ, _HIGHEST_THZ),
            ("slots", 1, limits.MAX_SLOTS),
            ("noise_figure_db", 0, 30),
            ("launch_dbm", -40, 30),
        ):
            require_range(f"{key} of band {self.name!r}", getattr(self, key), low, high)

    def end_thz(self, slot_ghz: float) -> float:
        return round(self.start_thz + self.slots * slot_ghz / 1000, 9)

    def is_on(self, link: int) -> bool:
        return not self.links or link in self.links


def extent_of(bands: Sequence[OpticalBand], slot_ghz: float) -> tuple[float, int]:
    """The start and the number of slots of the spectrum that holds these bands. Refuses bands that cannot share one."""
    require_range("the number of bands", len(bands), 1, limits.MAX_BANDS)
    require_range("slot_ghz", slot_ghz, 1, 1000)
    if len({band.name.casefold() for band in bands}) < len(bands):
        raise InputError("two bands have the same name; give each its own")
    rising = sorted(bands, key=lambda band: band.start_thz)
    lowest = rising[0]
    highest = rising[-1]
    for lower, upper in pairwise(rising):
        if lower.end_thz(slot_ghz) > upper.start_thz:
            raise InputError(
                f"band {lower.name!r} ends at {lower.end_thz(slot_ghz):.9g} THz, and so overlaps band {upper.name!r},"
                f" which starts at {upper.start_thz:.9g} THz; move one, or give it fewer slots"
            )
        slots = (upper.start_thz - lower.start_thz) * 1000 / slot_ghz
        if abs(slots - round(slots)) > _SLOT_TOLERANCE:
            raise InputError(
                f"band {upper.name!r} starts {slots:.2f} slots above band {lower.name!r}; all bands share one grid,"
                f" so start it at {lower.start_thz + round(slots) * slot_ghz / 1000:.9g} THz"
            )
    end_thz = highest.end_thz(slot_ghz)
    require_range(f"the upper edge of band {highest.name!r}, in THz,", end_thz, _LOWEST_THZ, _HIGHEST_THZ)
    if end_thz - lowest.start_thz > _WIDEST_THZ:
        which = (
            f"band {lowest.name!r} spans" if lowest is highest else f"bands {lowest.name!r} to {highest.name!r} span"
        )
        raise InputError(
            f"{which} {end_thz - lowest.start_thz:.4g} THz, and the model of Raman scattering holds for"
            f" {_WIDEST_THZ} THz; use a narrower spectrum"
        )
    return lowest.start_thz, round((end_thz - lowest.start_thz) * 1000 / slot_ghz)


def slots_of_bands(bands: Sequence[OpticalBand], slot_ghz: float) -> list[range]:
    """The slots of each band. One that touches the next leaves out its last, so that no run of slots spans both."""
    lowest_thz = min((band.start_thz for band in bands), default=0)
    firsts = [round((band.start_thz - lowest_thz) * 1000 / slot_ghz) for band in bands]
    ends = [first + band.slots for first, band in zip(firsts, bands, strict=True)]
    return [range(first, end - (end in firsts)) for first, end in zip(firsts, ends, strict=True)]
