"""The `opdpp` command: gathers the subcommands and turns failures into exit codes."""

import atexit
import gc
import os
import sys
import warnings
from typing import Annotated

import typer

from flexgrid.errors import InputError, Notice, OpdppError
from opdpp.cli import demo, operate, optimize, replay, serve, simulate, studies, table, topology
from opdpp.cli.console import tell

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for commands in (demo, topology, optimize, table, simulate, serve, replay, operate, studies):
    app.add_typer(commands.app)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"opdpp {version('opdpp')}")
        raise typer.Exit


@app.callback()
def opdpp(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Protected lightpaths in elastic optical networks: optimize a table, serve it, and load it with traffic.

    Example: opdpp demo
    """


def _show_warning(message: Warning | str, category: type[Warning], *_: object, **__: object) -> None:
    tell(f"{'notice' if category is Notice else 'warning'}: {message}")


def main() -> None:
    # Our threads do the parallel work, and starting a BLAS pool only slows start-up.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    atexit.register(gc.freeze)  # the collections at exit would take a fifth of a short command's time
    warnings.showwarning = _show_warning
    try:
        app(prog_name="opdpp")
    except (OpdppError, OSError) as error:
        tell(f"error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
