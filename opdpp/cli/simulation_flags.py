"""Flags of the commands that simulate: another policy for a table, the pattern of the traffic, and failures."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option

from flexgrid.base.errors import InputError

if TYPE_CHECKING:
    from flexgrid.simulation.failures import Failures
    from flexgrid.tables.model import Table


@dataclass(frozen=True)
class PolicyFlags:
    admission: Annotated[
        Literal["ranked", "adaptive"] | None,
        Option(help="The first option that fits, or the cheapest on the live spectrum. Default: the table's."),
    ] = None
    fit: Annotated[
        Literal["first", "last", "best", "exact", "random"] | None,
        Option(help="The slots that ranked admission takes. --seed seeds the random fit."),
    ] = None
    retune: Annotated[
        int | None,
        Option(metavar="N", help="When nothing fits, move up to N live protected flows."),
    ] = None
    band_order: Annotated[
        str | None,
        Option(metavar="BAND,...", help="The order in which a lightpath tries the bands. Default: the table's."),
    ] = None

    def applied(self, table: "Table", seed: int) -> "Table":
        if self == PolicyFlags():
            return table
        order = None if self.band_order is None else [name.strip() for name in self.band_order.split(",")]
        return table.with_policy(
            admission=self.admission, fit=self.fit, retune=self.retune, seed=seed, band_order=order
        )


@dataclass(frozen=True)
class PatternFlags:
    holding: Annotated[
        str | None,
        Option(
            metavar="LAW",
            help="Holding times: exponential (the default), constant, uniform, lognormal:SIGMA, pareto:SHAPE or"
            " weibull:SHAPE.",
        ),
    ] = None
    holding_hours: Annotated[
        float | None,
        Option(metavar="H", help="Their mean. Default: 24, or 1 with --daily-profile."),
    ] = None
    daily_profile: Annotated[
        str | None,
        Option(
            metavar="LIST",
            help="Relative arrival rates in equal parts of a day, such as 1,1,3,4. The load is the day's mean.",
        ),
    ] = None

    def keywords(self) -> dict[str, Any]:
        """Those that were given, as `simulate` and `Pattern.of` take them."""
        return {name: value for name, value in vars(self).items() if value is not None}


@dataclass(frozen=True)
class FailureFlags:
    cuts_per_km_year: Annotated[
        float | None,
        Option(metavar="RATE", help="Also run with links that fail, such as 0.003, and score availability. Slow."),
    ] = None
    repair_hours: Annotated[float | None, Option(metavar="H", help="The mean time to repair. Default: 12.")] = None
    restore: Annotated[bool, Option("--restore", help="Route around cuts, as `serve --restore` does.")] = False

    def failures(self) -> "Failures | None":
        from flexgrid.simulation.failures import Failures

        if self.cuts_per_km_year is not None:
            hours = Failures.repair_hours if self.repair_hours is None else self.repair_hours
            return Failures(self.cuts_per_km_year, hours, self.restore)
        if self != FailureFlags():
            raise InputError("--repair-hours and --restore need links that fail; add --cuts-per-km-year RATE")
        return None
