"""What the commands that call a controller share: the flags that reach it, and its replies as plain data."""

from collections.abc import Awaitable, Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

from typer import Option

from flexgrid.base.contract import DEFAULT_ADDRESS, TOKEN_VARIABLE

if TYPE_CHECKING:
    from flexgrid.client.client import Client

Reply = TypeVar("Reply")

RequestId = Annotated[
    str, Option(metavar="ID", show_default=False, help="Repeat the command with the same id and it acts only once.")
]


@dataclass(frozen=True)
class ControllerFlags:
    address: Annotated[str, Option("--target", metavar="HOST:PORT", envvar="OPDPP_TARGET", help="The controller.")] = (
        DEFAULT_ADDRESS
    )
    wait: Annotated[float, Option(metavar="SECONDS", help="Wait this long for the controller to start.")] = 0
    timeout: Annotated[float, Option(metavar="SECONDS", help="Wait this long for an answer or a restart.")] = 30
    tls: Annotated[bool, Option("--tls", help="Use TLS and trust the public authorities.")] = False
    tls_ca: Annotated[Path | None, Option(metavar="FILE", help="Use TLS and trust this authority (PEM).")] = None
    tls_cert: Annotated[Path | None, Option(metavar="FILE", help="Our certificate, for mutual TLS.")] = None
    tls_key: Annotated[Path | None, Option(metavar="FILE", help="The key of --tls-cert.")] = None
    tls_server_name: Annotated[
        str | None, Option(metavar="NAME", help="The name in the controller's certificate, if not the target's.")
    ] = None
    token_file: Annotated[
        Path | None, Option(metavar="FILE", help=f"The bearer token. Default: ${TOKEN_VARIABLE}.")
    ] = None
    insecure: Annotated[bool, Option("--insecure", help="Send the token without TLS beyond loopback.")] = False

    def run(self, work: "Callable[[Client], Awaitable[Reply]]") -> Reply:
        import asyncio
        import os
        import selectors

        os.environ.setdefault("GRPC_VERBOSITY", "NONE")  # it would log each failed handshake beside our message
        from flexgrid.client.access import Access
        from flexgrid.client.client import Client

        access = asdict(self)
        address, wait, timeout = (access.pop(name) for name in ("address", "wait", "timeout"))

        async def connected() -> Reply:
            async with Client(address, Access(**access), timeout=timeout, wait=wait) as client:
                return await work(client)

        # epoll rounds every sleep up to a millisecond, which a paced replay would report as latency.
        with asyncio.Runner(loop_factory=lambda: asyncio.SelectorEventLoop(selectors.SelectSelector())) as runner:
            return runner.run(connected())


def plain(message: Any) -> dict[str, Any]:
    """Every field of a reply, for JSON: numbers as numbers, an enum by its short name, an absent field as None."""
    fields: dict[str, Any] = {}
    for field in message.DESCRIPTOR.fields:
        value = getattr(message, field.name)
        key = "class" if field.name == "service_class" else field.name  # which is no name in Python
        if field.is_repeated:
            fields[key] = [_plain_value(field, each) for each in value]
        else:
            absent = field.has_presence and not message.HasField(field.name)
            fields[key] = None if absent else _plain_value(field, value)
    return fields


def _plain_value(field: Any, value: Any) -> Any:
    if field.enum_type:
        known = field.enum_type.values_by_number.get(value)
        return known.name.partition("_")[2].lower() if known else value
    return plain(value) if field.message_type else value


def shown(text: str) -> str:
    """Another client's text, made safe for a terminal."""
    return text if text.isprintable() else ascii(text)


def harm_text(counts: dict[str, Any]) -> str:
    squeezed, down, broken = (counts[f"{harm}_services"] for harm in ("squeezed", "down", "sla_broken"))
    return f"{squeezed:,} squeezed, {down:,} down, {broken:,} with a broken SLA"
