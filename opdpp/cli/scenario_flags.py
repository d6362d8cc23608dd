"""The SCENARIO flags: a TOML file, and flags that override it."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Option

from flexgrid.base.errors import InputError
from opdpp.cli.console import progress_bars

if TYPE_CHECKING:
    from flexgrid.model.scenario import Scenario

_KEYWORDS = {"scenario": "path", "rates": "rates_gbps", "reserved_slots": "reserved"}
TOPOLOGY_HELP = "cost239, nsfnet, deeprmsa-cost239, deeprmsa-nsfnet, topohub:GROUP/NAME or a topology file."
RouteFactor = Annotated[
    float | None, Option(help="Fibre km for each great-circle km, where only coordinates are given. Default: 1.")
]
DefaultKm = Annotated[float | None, Option(help="The length of links that have neither a length nor coordinates.")]
LengthUnit = Annotated[
    Literal["km", "m", "mi"] | None, Option(help="The unit of a topology file's bare lengths. Default: km.")
]
Columns = Annotated[
    str | None,
    Option(
        metavar="SOURCE,TARGET[,LENGTH]",
        help="The columns of a list of links, by header or by number from 1. Or name their roles, as in"
        " source=2,target=3,risk=Duct; the others are length, back_length, gsnr and back_gsnr.",
    ),
]
Sheet = Annotated[
    str | None, Option(metavar="NAME", help="The sheet of a workbook that holds the links, by name or number.")
]
Encoding = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="The encoding of topology and demand files that are not Unicode, such as gbk. Default: guessed.",
    ),
]


@dataclass(frozen=True)
class ScenarioFlags:
    scenario: Annotated[Path | None, Option(metavar="FILE.toml", help="A scenario file. Flags override it.")] = None
    topology: Annotated[str | None, Option(metavar="NAME_OR_FILE", help=TOPOLOGY_HELP)] = None
    beta: Annotated[float | None, Option(help="Share of its rate that a cut may cost a service. Default: 0.2.")] = None
    guard_slots: Annotated[int | None, Option(help="Guard slots for each flow. Default: 0.")] = None
    slots: Annotated[int | None, Option(help="Slots on each fibre. Default: 128.")] = None
    start_thz: Annotated[
        float | None,
        Option(help="The lower edge of slot 0. Default: centred on 193.4 THz, or under gn where the equipment works."),
    ] = None
    bands: Annotated[
        str | None,
        Option(metavar="C|C+L|S+C+L", help="Bands of 4.8 THz each, with Raman scattering between them. It implies gn."),
    ] = None
    best_launch: Annotated[
        bool | None, Option(help="Bands: search for each band's launch power, in place of the stated one.")
    ] = None
    reserved_slots: Annotated[
        str | None, Option(metavar="0-7,...", help="Slots that no service may use on any link, ends included.")
    ] = None
    rates: Annotated[
        str | None, Option(metavar="GBPS,...", help="The rates that requests ask for. Default: 100,200,400.")
    ] = None
    groups: Annotated[int | None, Option(help="K, the groups of each size for a pair. Default: 10.")] = None
    max_paths: Annotated[int | None, Option(help="Most routes in a group. Default: 3.")] = None
    physics: Annotated[
        Literal["standard", "published", "gn"] | None,
        Option(
            help="The paper's text; what its simulator computes; or nonlinear noise, real transceivers and"
            " regenerators, as GNPy judges them. Default: standard."
        ),
    ] = None
    equipment: Annotated[
        str | None,
        Option(metavar="FILE", help="gn: a GNPy equipment file. With a GNPy network, GNPy gives each link's noise."),
    ] = None
    transceivers: Annotated[
        str | None,
        Option(
            metavar="NAME_OR_FILE",
            help="gn: the modes, as openroadm, openzr+, a TOML file or a spreadsheet."
            " Default: the equipment's, or else openroadm.",
        ),
    ] = None
    regenerators: Annotated[
        str | None,
        Option(metavar="any|none|NODE,...", help="gn: where a flow beyond reach may be regenerated. Default: any."),
    ] = None
    margin_db: Annotated[
        float | None, Option(help="gn: GSNR to spare beyond a mode's need. Default: the equipment's, or else 2.")
    ] = None
    grooming: Annotated[
        bool | None, Option(help="Services share lightpaths, and each flow pays only for its Gb/s. It implies gn.")
    ] = None
    switches: Annotated[
        str | None,
        Option(metavar="any|none|NODE,...", help="Grooming: where a flow may change lightpath. Default: any."),
    ] = None
    granularity_gbps: Annotated[
        float | None, Option(help="Grooming: a flow takes a multiple of this rate. Default: 5.")
    ] = None
    switch_latency_ms: Annotated[
        float | None, Option(help="Grooming: the delay that each change of lightpath adds. Default: 0.01.")
    ] = None
    transceivers_per_node: Annotated[
        str | None,
        Option(metavar="N|FILE", help="Each node's transceivers, or a file of nodes and numbers. Default: no limit."),
    ] = None
    group_order: Annotated[
        Literal["hop-sum", "shortest-first"] | None,
        Option(help="The paper's Algorithm 3, or its simulator's order. Default: hop-sum."),
    ] = None
    route_order: Annotated[
        Literal["km", "hops"] | None, Option(help="What ranks single, unprotected routes. Default: km.")
    ] = None
    route_factor: RouteFactor = None
    default_km: DefaultKm = None
    length_unit: LengthUnit = None
    columns: Columns = None
    sheet: Sheet = None
    encoding: Encoding = None
    demands: Annotated[
        str | None,
        Option(metavar="FILE", help="A demand file, uniform or topology. Default: the topology's own, if it has any."),
    ] = None
    mirror_demands: Annotated[
        bool | None, Option(help="Count each demand in both directions. Default: only SNDlib's undirected demands.")
    ] = None
    node_disjoint: Annotated[bool | None, Option(help="The routes of a group share no node but their ends.")] = None
    include_unservable: Annotated[
        bool | None, Option(help="Also draw requests that no option can serve, and count them as blocked.")
    ] = None
    bidirectional: Annotated[
        bool | None, Option(help="Two-way services, which hold the same slots in both directions.")
    ] = None

    def given(self) -> list[str]:
        return [f"--{name.replace('_', '-')}" for name, value in asdict(self).items() if value is not None]

    def load(self) -> "Scenario":
        from flexgrid.inputs.scenario.file import load_scenario

        keywords = {_KEYWORDS.get(flag, flag): value for flag, value in asdict(self).items()}
        with progress_bars() as progress:
            return load_scenario(**keywords, progress=progress)

    def check_output(self, output: Path) -> None:
        """Refuse a path that cannot be written, or that holds one of the scenario's own files."""
        from flexgrid.base.files.atomic import check_writable
        from flexgrid.inputs.network.sources import is_network_name
        from flexgrid.inputs.scenario.file import named_files

        check_writable(output)
        if not output.is_file():
            return
        names = (self.topology, self.demands, self.equipment, self.transceivers, self.transceivers_per_node)
        inputs = [Path(name) for name in names if name and not is_network_name(name)]
        if self.scenario is not None and self.scenario.is_file():  # a pipe can be read only once
            inputs += [self.scenario, *named_files(self.scenario)]
        if any(path.is_file() and path.samefile(output) for path in inputs):
            raise InputError(f"{output}: the scenario is read from this file, which would be lost; give another name")
