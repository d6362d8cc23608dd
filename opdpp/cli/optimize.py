"""`opdpp optimize` searches for a table, and `opdpp front ...` makes other tables from the same search."""

from contextlib import nullcontext
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from flexgrid.base.errors import InputError
from flexgrid.tables.policy import Admission, Fit
from offline_optimizer.settings import GROOMED_HOLDOUT_REQUESTS, HOLDOUT_REQUESTS, MethodName, Ranking, SearchSettings
from opdpp.cli.console import blocking_text, print_columns, print_json, progress_bars, tell
from opdpp.cli.interrupts import gentle_interrupt, quit_at_once
from opdpp.cli.options import (
    Json,
    Load,
    Scheduler,
    Seed,
    TableOutput,
    Workers,
    expand_flag_groups,
    output_flag,
    request_count,
    requests_flag,
)
from opdpp.cli.scenario_flags import ScenarioFlags
from opdpp.cli.scores import mean_text, score_rows, table_keys

if TYPE_CHECKING:
    from flexgrid.simulation.scores import Scores
    from flexgrid.tables.model import Table
    from offline_optimizer.front import Front

front_commands = typer.Typer(
    no_args_is_help=True, help="Use the Pareto front of a search.\n\nExample: opdpp front show table.front.json.gz"
)
app = typer.Typer()
app.add_typer(front_commands, name="front")

MaxSqueeze = Annotated[
    float | None, Option(metavar="X", help="Choose the least blocking at or under this mean squeeze.")
]
Holdout = Annotated[
    int | None,
    requests_flag("Unseen requests that score the chosen table. Default: 10 million; with grooming, 500,000."),
]
FrontPath = Annotated[Path, typer.Argument(metavar="FRONT", help="The front file that optimize wrote.")]


@dataclass(frozen=True)
class SearchFlags:
    """Each is a field of Settings."""

    method: Annotated[MethodName, Option(help="Ours, or the paper's as a baseline.")] = "slot-aware"
    seed: Seed = 1
    admission: Annotated[
        Admission,
        Option(help="ranked takes the first option that fits; adaptive learns a cost function of the live spectrum."),
    ] = "ranked"
    fit: Annotated[
        Fit | None, Option(help="The free slots that ranked admission takes. Default: first; with grooming, best.")
    ] = None
    retune: Annotated[int, Option(help="When nothing fits, move up to N live flows to other slots.", metavar="N")] = 0
    unprotected: Annotated[bool, Option("--unprotected", help="Give each service one route, at its full rate.")] = False
    ranking: Annotated[
        Ranking | None,
        Option(help="priced ranks groups of all sizes together. Default: more-routes-first; with gn physics, priced."),
    ] = None
    max_overhead: Annotated[
        float | None,
        Option(help="Cap on a split over three or more routes. Default: 0.4; with gn physics, none.", metavar="X"),
    ] = None
    max_two_route_overhead: Annotated[
        float | None, Option(help="Cap on a split over two routes. The symmetric split is always allowed.", metavar="X")
    ] = None
    max_transceivers: Annotated[
        int | None, Option(help="Cap for one service; each carrier of each segment takes two.", metavar="N")
    ] = None
    max_regenerators: Annotated[int | None, Option(help="Cap for one service, over all its flows.", metavar="N")] = None
    max_mean_transceivers: Annotated[
        float | None,
        Option(
            help="Grooming: the most in use for each live service. Default: what the symmetric scheme needs.",
            metavar="X",
        ),
    ] = None
    transceiver_price: Annotated[
        float | None,
        Option(
            help="A transceiver costs as much as X slots on one fibre. Default: 0; with gn physics, 1;"
            " with grooming, learnt.",
            metavar="X",
        ),
    ] = None
    population: Annotated[
        int | None, Option(help="Tables in a generation. Default: 16; for the paper's method, 50.", metavar="N")
    ] = None
    generations: Annotated[
        int | None,
        Option(
            help="Default: 38; for the paper's method, 100; with adaptive admission, 19; with grooming, 24."
            " Fewer for a large table that is adaptive, unprotected or on gn physics.",
            metavar="N",
        ),
    ] = None
    evaluation_requests: Annotated[
        int | None,
        Option(
            help="Requests for each table in each generation; adaptive admission learns on 35 to 50 times as many."
            " Default: 400,000; for the paper's method, 100,000; with grooming, 25,000.",
            metavar="N",
            parser=request_count,
        ),
    ] = None
    holdout_requests: Annotated[
        int | None,
        Option(
            help="Unseen requests that score the chosen table; the finalists share up to twelve times as many."
            " Default: 10 million; with adaptive admission or retuning, 2 million; with grooming, 500,000.",
            metavar="N",
            parser=request_count,
        ),
    ] = None


@app.command()
@expand_flag_groups
def optimize(
    *,
    load: Load,
    output: TableOutput,
    max_squeeze: MaxSqueeze = None,
    flags: SearchFlags,
    time_budget: Annotated[
        float | None,
        Option(help="End in about this time. The groups and the first generation always complete.", metavar="SECONDS"),
    ] = None,
    resume: Annotated[bool, Option("--resume", help="Go on from the checkpoint of a search that was stopped.")] = False,
    front: Annotated[
        Path | None, output_flag(metavar="FILE", help="Default: beside the table, as .front.json.gz.")
    ] = None,
    report: Annotated[Path | None, output_flag(metavar="FILE.html", help="Also write a report with figures.")] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    json: Json = False,
    scenario: ScenarioFlags,
) -> None:
    """Search for a table with little blocking and little squeeze. Ctrl-C keeps the best so far.

    Example: opdpp optimize --topology cost239 --load 250 -o table.json
    """
    from flexgrid.base.files.atomic import check_writable, is_stream
    from flexgrid.base.parallel.pools import open_workers
    from flexgrid.tables.file import save_table
    from offline_optimizer.front_file import save_front
    from offline_optimizer.optimize import search

    check_writable(output)
    if is_stream(output):
        raise InputError(f"{output}: a search keeps its checkpoint beside the table; give the name of a plain file")
    stem = output.name.removesuffix(".gz").removesuffix(".json")
    front, checkpoint = front or output.with_name(f"{stem}.front.json.gz"), output.with_name(f"{stem}.checkpoint.npz")
    outputs = [path for path in (output, front, report, checkpoint) if path is not None]
    if len({path.resolve() for path in outputs}) < len(outputs):
        raise InputError("the table, the front and the report need a file each; give different names")
    for path in outputs:
        scenario.check_output(path)
    if checkpoint.exists() and not resume:
        tell(f"notice: this search will replace {checkpoint}; to go on from it, press Ctrl-C now and add --resume")

    loaded = scenario.load()
    settings = SearchSettings.of(loaded, load, **asdict(flags))

    with (
        open_workers(workers, scheduler) as pool,
        quit_at_once() if scheduler is None else nullcontext(),
        progress_bars() as progress,
        gentle_interrupt() as should_stop,
    ):
        found = search(
            loaded,
            settings,
            pool,
            max_squeeze=max_squeeze,
            time_budget=time_budget,
            checkpoint=checkpoint,
            resume=resume,
            should_stop=should_stop,
            progress=progress,
        )
        save_front(found.front, front)
        tell(f"the front is in {front}")
        result = found.result(max_squeeze)
        save_table(result.table, output)
    if found.finished:
        checkpoint.unlink()
    else:
        learning = ", before the policy was learnt in full" * (settings.admission == "adaptive")
        tell(
            f"stopped after {len(found.history)} of {settings.generations} generations{learning}; add --resume to go on"
        )
    if report is not None:
        from opdpp.reports.optimizer import write_optimizer_report

        write_optimizer_report(report, result)
    facts = {"front": str(front), "generations": len(found.history), "finished": found.finished}
    _print_choice(result.table, result.scores, found.front, result.point, facts if json else None)


def _print_choice(table: "Table", scores: "Scores", front: "Front", point: int, json: dict[str, object] | None) -> None:
    from flexgrid.tables.reach import physics_line

    baseline = front.points[-1].scores
    if json is not None:
        print_json(
            {
                "table_id": table.id,
                "point": point,
                **table_keys(table),
                **scores.for_file(),
                "symmetric": baseline.for_file(),
                **json,
            }
        )
        return
    blocking, squeeze = blocking_text(baseline.blocking, baseline.blocking_ci95), mean_text(baseline.mean_squeeze)
    print_columns(
        [
            ("table", f"{table.id}, point {point} of the front, scored on unseen traffic"),
            ("physics", physics_line(table.scenario)),
            ("admission", table.policy.describe()),
            *score_rows(scores),
            (
                "symmetric scheme" if table.protected else "ksp-ff",
                f"blocking {blocking}, mean squeeze {squeeze}, same admission, other traffic",
            ),
        ]
    )


@front_commands.command()
def show(path: FrontPath, json: Json = False) -> None:
    """List a front's points with their scores.

    Example: opdpp front show table.front.json.gz
    """
    from flexgrid.tables.reach import physics_line
    from offline_optimizer.front_file import load_front

    front = load_front(path)
    points = list(enumerate(front.points))
    if json:
        listed = [point.marks(number) | point.scores.for_file() for number, point in points]
        print_json({**table_keys(front.pool), "points": listed})
        return
    rows = [("point", "blocking", "mean squeeze", "mean overhead", "utilization", "transceivers")]
    baseline = " (symmetric)" if front.pool.protected else f" ({front.baseline_scheme})"
    for number, point in points:
        scores = point.scores
        name = f"{number}{baseline * point.symmetric}{' *' * point.worse_at_raised_load}"
        means = (mean_text(scores.mean_squeeze), mean_text(scores.mean_overhead), f"{scores.utilization:.4f}")
        transceivers = "-" if scores.mean_transceivers is None else f"{scores.mean_transceivers:.3f}"
        rows.append((name, blocking_text(scores.blocking, scores.blocking_ci95), *means, transceivers))
    print_columns(rows)
    print(f"physics: {physics_line(front.pool.scenario)}\nadmission: {front.pool.policy.describe()}")
    if any(point.worse_at_raised_load for _, point in points):
        print("* blocks more than the best point at a raised load; the real load could not tell")


@front_commands.command()
def pick(
    path: FrontPath,
    output: TableOutput,
    point: Annotated[int | None, Option(metavar="N", help="A point that `front show` lists.")] = None,
    max_squeeze: MaxSqueeze = None,
    holdout_requests: Holdout = None,
    json: Json = False,
) -> None:
    """Write another point of a front as a table, without a new search.

    Example: opdpp front pick table.front.json.gz --max-squeeze 0.05 -o gentle.json
    """
    from flexgrid.base.files.atomic import check_writable
    from flexgrid.tables.file import save_table
    from offline_optimizer.front_file import load_front

    if point is not None and max_squeeze is not None:
        raise InputError("--point and --max-squeeze both choose a point; give one of them")
    if output.resolve() == path.resolve():
        raise InputError(f"{output}: the table would replace the front; give another name")
    check_writable(output)
    front = load_front(path)
    if holdout_requests is None:
        holdout_requests = GROOMED_HOLDOUT_REQUESTS if front.pool.scenario.grooming else HOLDOUT_REQUESTS
    point = front.choose(max_squeeze) if point is None else point
    table, scores = front.scored_table(point, holdout_requests)
    save_table(table, output)
    _print_choice(table, scores, front, point, {} if json else None)
