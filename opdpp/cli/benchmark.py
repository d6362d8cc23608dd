"""`opdpp benchmark` runs the field's unprotected benchmarks."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from opdpp.cli.console import print_columns, print_json, progress_bars, tell
from opdpp.cli.options import Json, Scheduler, Seed, Workers

if TYPE_CHECKING:
    from opdpp.studies.benchmarks import Benchmark

app = typer.Typer()


@app.command()
def benchmark(
    names: Annotated[
        list[str] | None,
        Argument(metavar="[NAME]...", help="deeprmsa- or ptrnet-, then nsfnet, cost239 or usnet. Default: all six."),
    ] = None,
    files: Annotated[bool, Option("--files", help="Only print the paths of their scenario files.")] = False,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="DIR", help="Also write the adaptive tables.")
    ] = None,
    quick: Annotated[bool, Option("--quick", help="A preview, with short searches and wide intervals.")] = False,
    seed: Seed = 1,
    workers: Workers = None,
    scheduler: Scheduler = None,
    json: Json = False,
) -> None:
    """Run the field's unprotected benchmarks: the Erlang carried at a blocking of 0.001, beside the published record.

    Each takes a minute or two. DeepRMSA's "250 Erlang" is 172 here, since its simulator redraws long holding times;
    the published loads are converted.

    Example: opdpp benchmark ptrnet-nsfnet --quick
    """
    from flexgrid.base.files.atomic import check_writable
    from flexgrid.base.parallel.pools import open_workers
    from flexgrid.tables.file import save_table
    from opdpp.studies.benchmarks import PUBLISHED, run_benchmark, scenario_file

    paths = {name: str(scenario_file(name)) for name in names or PUBLISHED}
    if files:
        print_json(paths) if json else print(*paths.values(), sep="\n")
        return
    outputs = {name: output / f"{name}.json.gz" for name in paths} if output else {}
    for path in outputs.values():
        path.parent.mkdir(parents=True, exist_ok=True)
        check_writable(path)
    results = []
    with open_workers(workers, scheduler) as pool, progress_bars() as progress:
        for name in paths:
            results.append(run_benchmark(name, pool, seed=seed, quick=quick, progress=progress))
            if outputs:
                save_table(results[-1].table, outputs[name])
    _print_results(results, quick, json)


def _share(result: "Benchmark") -> float:
    return result.adaptive.load_erlang / result.repacked_erlang


def _print_results(results: list["Benchmark"], quick: bool, json: bool) -> None:
    from opdpp.studies.benchmarks import PUBLISHED

    if json:
        rows = [
            {"name": each.name, "table_id": each.table.id, "published_erlang": PUBLISHED[each.name]._asdict()}
            | {"repacked_load_erlang": each.repacked_erlang, "share_of_repacked": _share(each)}
            | {
                key: {"load_erlang": found.load_erlang, "load_ci95": found.load_ci95}
                for key, found in (("first_fit", each.first_fit), ("adaptive", each.adaptive))
            }
            for each in results
        ]
        print_json({"quick": quick, "benchmarks": rows})
        return
    lines: list[tuple[object, ...]] = [
        (
            "Erlang",
            "published heuristic",
            "published transformer",
            "ksp-ff",
            "adaptive",
            "share of repacking's estimate",
        )
    ]
    for each in results:
        measured = (
            "{:.1f} (95%: {:.1f} to {:.1f})".format(found.load_erlang, *found.load_ci95)
            for found in (each.first_fit, each.adaptive)
        )
        lines.append((each.name, *PUBLISHED[each.name], *measured, f"{_share(each):.0%} of {each.repacked_erlang:.0f}"))
    print_columns(lines)
    tell("the published loads are read off Fig. 7 of arXiv:2605.02075, to about 2%; its runs have no warm-up")
    if quick:
        tell("this was a preview with short searches; drop --quick for results to quote")
