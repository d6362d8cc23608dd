"""Flags that several commands share."""

import functools
import inspect
from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Annotated, Any

import typer


def request_count(text: str) -> int:
    """Counts of requests are large, so 1e6 is welcome too."""
    with suppress(ValueError):
        return int(text)
    with suppress(ValueError):
        if float(text).is_integer():
            return int(float(text))
    raise typer.BadParameter(f"{text!r} is not a whole number; write it as 1000000 or 1e6")


def output_file(text: str) -> Path:
    """Path drops a closing slash, so we would write a file where the user meant a folder."""
    if text.endswith("/"):
        raise typer.BadParameter(f"{text!r} names a folder; give a file name")
    return Path(text)


def requests_flag(help: str) -> Any:
    return typer.Option(parser=request_count, metavar="N", help=help)


def output_flag(*names: str, metavar: str, help: str) -> Any:
    return typer.Option(*names, parser=output_file, metavar=metavar, help=help)


Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Load = Annotated[float, typer.Option(metavar="ERLANG", help="Offered load over the whole network.")]
TableOutput = Annotated[
    Path, output_flag("--output", "-o", metavar="TABLE", help="The table file to write; gzipped if it ends in .gz.")
]
Requests = Annotated[int, requests_flag("Requests to count, after the warm-up.")]
Seed = Annotated[int, typer.Option(min=0, max=2**63 - 1, metavar="S", help="The same seed gives the same result.")]
Warmup = Annotated[
    int | None,
    requests_flag("Requests before counting starts. Default: ten times the load, at least 1,000."),
]
Workers = Annotated[int | None, typer.Option(min=1, max=1024, metavar="N", help="Threads. Default: one for each core.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers instead of local threads.")
]


def expand_flag_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Let a command take a dataclass of flags as one parameter; typer sees each of its fields as a flag."""
    signature = inspect.signature(command)
    annotations = {name: parameter.annotation for name, parameter in signature.parameters.items()}
    groups: dict[str, Any] = {name: each for name, each in annotations.items() if is_dataclass(each)}
    flags: list[inspect.Parameter] = []
    for name, parameter in signature.parameters.items():
        flags += inspect.signature(groups[name]).parameters.values() if name in groups else [parameter]

    @functools.wraps(command)
    def gather(**given: Any) -> None:
        grouped = {
            name: group(**{field.name: given.pop(field.name) for field in fields(group)})
            for name, group in groups.items()
        }
        command(**given, **grouped)

    keywords = [flag.replace(kind=inspect.Parameter.KEYWORD_ONLY) for flag in flags]
    gather.__dict__["__signature__"] = signature.replace(parameters=keywords)
    gather.__annotations__ = {flag.name: flag.annotation for flag in flags}
    return gather
