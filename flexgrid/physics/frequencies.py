"""Ranges of frequency: what an amplifier passes, and where a laser tunes."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple


class FrequencyRange(NamedTuple):
    """The frequencies between two edges. The range is empty unless the upper edge lies above the lower.

    >>> str(FrequencyRange.of_thz(191.3, 196.1).shared_with(FrequencyRange.of_hz(186.5e12, 192e12)))
    '191.3 to 192 THz'
    """

    low_ghz: float
    high_ghz: float

    @classmethod
    def of_thz(cls, low: float, high: float) -> "FrequencyRange":
        return cls(round(low * 1000, 3), round(high * 1000, 3))

    @classmethod
    def of_hz(cls, low: float, high: float) -> "FrequencyRange":
        return cls.of_thz(low / 1e12, high / 1e12)

    def __str__(self) -> str:
        return f"{self.low_ghz / 1000:.9g} to {self.high_ghz / 1000:.9g} THz"

    @property
    def width_ghz(self) -> float:
        return max(self.high_ghz - self.low_ghz, 0.0)

    def shared_with(self, other: "FrequencyRange") -> "FrequencyRange":
        return FrequencyRange(max(self.low_ghz, other.low_ghz), min(self.high_ghz, other.high_ghz))

    def covers(self, other: "FrequencyRange") -> bool:
        return self.low_ghz <= other.low_ghz and other.high_ghz <= self.high_ghz

    def widened(self, each_side_ghz: float) -> "FrequencyRange":
        return FrequencyRange(self.low_ghz - each_side_ghz, self.high_ghz + each_side_ghz)


C_BAND = FrequencyRange.of_thz(191.3, 196.1)
ANY_FREQUENCY = FrequencyRange.of_thz(150, 1000)


class BandPreset(NamedTuple):
    frequencies: FrequencyRange
    noise_figure_db: float


BAND_PRESETS = {
    "S": BandPreset(FrequencyRange.of_thz(196.5, 201.3), 7.0),
    "C": BandPreset(C_BAND, 5.5),
    "L": BandPreset(FrequencyRange.of_thz(186.1, 190.9), 6.0),
}


def shared_ranges(first: Iterable[FrequencyRange], second: Sequence[FrequencyRange]) -> list[FrequencyRange]:
    """Return the frequencies that lie in one of the first ranges and in one of the second."""
    overlaps = {one.shared_with(other) for one in first for other in second}
    return sorted(overlap for overlap in overlaps if overlap.width_ghz)


def enclosing_range(ranges: Sequence[FrequencyRange]) -> FrequencyRange:
    return FrequencyRange(min(each.low_ghz for each in ranges), max(each.high_ghz for each in ranges))


def ranges_text(ranges: Iterable[FrequencyRange]) -> str:
    """Name the frequencies of the ranges, with those that touch joined.

    >>> ranges_text([FrequencyRange(192e3, 194e3), FrequencyRange(187e3, 190e3), FrequencyRange(193e3, 195e3)])
    '187 to 190 THz and 192 to 195 THz'
    """
    return " and ".join(map(str, joined_ranges(ranges))) or "no frequency"


def joined_ranges(ranges: Iterable[FrequencyRange]) -> list[FrequencyRange]:
    """Return the same frequencies as ranges that do not touch, lowest first."""
    joined: list[FrequencyRange] = []
    for each in sorted(ranges):
        if joined and each.low_ghz <= joined[-1].high_ghz:
            joined[-1] = enclosing_range([joined[-1], each])
        else:
            joined.append(each)
    return joined
