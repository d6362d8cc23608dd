"""The `opdpp` command: gathers the subcommands and turns failures into exit codes."""

import atexit
import errno
import gc
import io
import os
import sys
import warnings
from typing import Annotated

import typer

from flexgrid.base.errors import InputError, Notice, OpdppError
from opdpp.cli import benchmark, demo, operate, optimize, plan, replay, serve, simulate, studies, table, topology
from opdpp.cli.console import tell
from opdpp.cli.help import SectionedCommands

app = typer.Typer(
    cls=SectionedCommands,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for commands in (demo, topology, optimize, plan, table, simulate, serve, replay, operate, studies, benchmark):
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


def _flush_results() -> None:
    """Meet a full disk or a closed pipe here. At exit, Python would print its own message and exit with 120."""
    try:
        print(end="", flush=True)
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise


def _explained(error: OSError) -> str:
    place = "" if error.filename is None else f"{error.filename}: "
    remedy = "; free some space, or write elsewhere" if error.errno in (errno.ENOSPC, errno.EDQUOT) else ""
    return f"{place}{error.strerror or error}{remedy}"


def main() -> None:
    # Our threads do the parallel work, and starting a BLAS pool only slows start-up.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    atexit.register(gc.freeze)  # the collections at exit would take a fifth of a short command's time
    warnings.showwarning = _show_warning
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for a name that the locale cannot spell
    try:
        try:
            app(prog_name="opdpp")
        finally:
            _flush_results()
    except BrokenPipeError:  # the reader, such as head, has seen enough
        sys.exit(1)
    except OSError as error:
        tell(f"error: {_explained(error)}")
        sys.exit(1)
    except OpdppError as error:
        tell(f"error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
