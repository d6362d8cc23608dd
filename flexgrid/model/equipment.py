"""The equipment of the `gn` physics, as a table stores it: all that decides where a transceiver's mode closes.

Signal-to-noise ratios are in dB, in a band of 0.1 nm (12.5 GHz).
"""

from itertools import pairwise
from typing import Literal

from msgspec import Struct

from flexgrid.base import limits
from flexgrid.base.errors import InputError, require_range

NOISELESS_DB = 100.0
PROFILE_POINTS = 13

Penalty = tuple[tuple[float, float], ...]
"""Points of (impairment, dB), with straight lines between them. Beyond the last, the mode does not work."""

Source = Literal["stated", "gnpy", "closed-form"]


class _Record(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    pass


class Mode(_Record, frozen=True):
    """One setting of a transceiver: a single carrier."""

    name: str
    rate_gbps: float
    baud_gbd: float
    width_ghz: float
    osnr_db: float  # what its receiver needs
    transmitter_osnr_db: float | None = None  # None: the scenario's
    dispersion_penalty: Penalty = ()  # by ps/nm
    pmd_penalty: Penalty = ()  # by ps of polarisation mode dispersion
    pdl_penalty: Penalty = ()  # by dB of polarisation-dependent loss
    gnpy: tuple[str, str] | None = None  # its transceiver's type and its format in a GNPy equipment file
    cost: float | None = None  # of one transceiver, in any unit
    power_w: float | None = None  # that one transceiver draws

    def __post_init__(self) -> None:
        if not (0 < len(self.name) <= limits.MAX_NAME_LENGTH and self.name.isprintable()):
            raise InputError(f"mode name {self.name[:40]!r} must be 1 to {limits.MAX_NAME_LENGTH} printable letters")
        require_range("rate_gbps", self.rate_gbps, 1, limits.MAX_GBPS)
        require_range("width_ghz", self.width_ghz, 1, 10_000)
        require_range("baud_gbd", self.baud_gbd, 1, self.width_ghz)
        require_range("osnr_db", self.osnr_db, 0, 60)
        if self.transmitter_osnr_db is not None:
            require_range("transmitter_osnr_db", self.transmitter_osnr_db, 0, NOISELESS_DB)
        require_range("cost", self.cost or 0, 0, 10**12)
        require_range("power_w", self.power_w or 0, 0, 10**6)
        for name in ("dispersion_penalty", "pmd_penalty", "pdl_penalty"):
            _check_penalty(name, getattr(self, name))


def _check_penalty(name: str, points: Penalty) -> None:
    for impairment, decibels in points:
        require_range(f"an impairment in {name}", impairment, -(10**9), 10**9)
        require_range(f"a penalty in {name}", decibels, 0, 60)
    if any(first[0] > second[0] for first, second in pairwise(points)):
        raise InputError(f"the points of {name} are out of order; list them by rising impairment")


class FibreQuality(_Record, frozen=True):
    """What one direction of a link does to a signal in a full band, from its booster to its preamplifier."""

    gsnr_db: float  # of the worst reference channel
    source: Source
    dispersion_ps_nm: float = 0.0
    pmd_ps: float = 0.0
    pdl_db: float = 0.0
    mode_gsnr_db: tuple[float, ...] = ()  # of each mode; none: a mode's power is the reference's, scaled by its width
    gnpy_uid: str = ""  # an element on it, by which a request to GNPy names it
    profile_db: tuple[float, ...] = ()  # within a listed band: the GSNR at even steps from its lower edge to its upper

    def __post_init__(self) -> None:
        require_range("the length of profile_db", len(self.profile_db) or PROFILE_POINTS, *[PROFILE_POINTS] * 2)
        for decibels in (self.gsnr_db, *self.mode_gsnr_db, *self.profile_db):
            require_range("a fibre's GSNR in dB", decibels, -NOISELESS_DB, NOISELESS_DB)
        require_range("dispersion_ps_nm", self.dispersion_ps_nm, -(10**9), 10**9)
        require_range("pmd_ps", self.pmd_ps, 0, 10**6)
        require_range("pdl_db", self.pdl_db, 0, 10**6)


class Roadm(_Record, frozen=True):
    """What a node does to a signal that it adds, drops or passes on."""

    add_osnr_db: float = NOISELESS_DB
    drop_osnr_db: float = NOISELESS_DB
    express_osnr_db: float = NOISELESS_DB
    pmd_ps: float = 0.0
    pdl_db: float = 0.0
    regenerates: bool = True
    gnpy_uid: str = ""
    gnpy_transceiver_uid: str = ""

    def __post_init__(self) -> None:
        for decibels in (self.add_osnr_db, self.drop_osnr_db, self.express_osnr_db):
            require_range("a ROADM's OSNR in dB", decibels, 0, NOISELESS_DB)
        require_range("pmd_ps", self.pmd_ps, 0, 10**6)
        require_range("pdl_db", self.pdl_db, 0, 10**6)


class BandEquipment(_Record, frozen=True):
    modes: tuple[int, ...]  # the numbers of those whose lasers tune over the band
    fibres: tuple[FibreQuality | None, ...]  # by fibre number; None where the link lacks the band


class Equipment(_Record, frozen=True):
    catalogue: str  # where the modes came from
    modes: tuple[Mode, ...]
    roadms: tuple[Roadm, ...]  # by node number
    fibres: tuple[FibreQuality, ...]  # by fibre number; with bands, each in its worst
    bands: tuple[BandEquipment, ...] = ()  # as the spectrum lists them

    def __post_init__(self) -> None:
        check_modes(self.modes)
        if any(len(band.fibres) != len(self.fibres) for band in self.bands):
            raise InputError(f"a band's figures do not match the {len(self.fibres)} fibres; give one for each")
        every_fibre = [*self.fibres, *(fibre for band in self.bands for fibre in band.fibres if fibre)]
        if any(len(fibre.mode_gsnr_db) not in (0, len(self.modes)) for fibre in every_fibre):
            raise InputError(f"a fibre's mode_gsnr_db does not match the {len(self.modes)} modes; give one for each")


def check_modes(modes: tuple[Mode, ...]) -> None:
    require_range("the number of modes", len(modes), 1, limits.MAX_FORMATS)
    names = [mode.name for mode in modes]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"two modes are named {repeated[0]!r}; give each its own name")
