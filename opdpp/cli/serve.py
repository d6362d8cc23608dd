"""`opdpp serve`: the controller."""

import gc
import json
import signal
import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from flexgrid.base import contract, limits
from flexgrid.base.errors import InputError, require_range

app = typer.Typer()

_MIB = 2**20
_OBJECTS_BETWEEN_EARLY_COLLECTIONS = 200_000
_OBJECTS_BETWEEN_COLLECTIONS = 10_000  # Python's 700 would look again and again at the calls under way


def _file(meaning: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(metavar="FILE", help=meaning)
    return option


@app.command()
def serve(
    table: Annotated[Path, _file("The table to serve. SIGHUP reads it again.")],
    listen: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="The gRPC address. Port 0 takes a free one.")
    ] = contract.DEFAULT_ADDRESS,
    http: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="Also serve the dashboard and /metrics here.")
    ] = None,
    restconf: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="Also serve T-API 2.1.3 here, as RESTCONF JSON.")
    ] = None,
    gbps_per_ghz: Annotated[
        float | None,
        typer.Option(metavar="X", help="Take a T-API capacity in GHz as X Gb/s for each GHz. Default: refuse it."),
    ] = None,
    default_gbps: Annotated[
        float | None,
        typer.Option(metavar="X", help="The rate of a T-API service that gives no capacity. Default: refuse it."),
    ] = None,
    http_host: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Another name that the HTTP ports answer to. Repeatable.")
    ] = None,
    watch: Annotated[bool, typer.Option("--watch", help="Reload the table when its file changes.")] = False,
    restore: Annotated[
        bool, typer.Option("--restore", help="After a cut, give hit services and new requests routes around it.")
    ] = False,
    state: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Keep state here. Default: a folder for this network and address."),
    ] = None,
    no_state: Annotated[bool, typer.Option("--no-state", help="Keep nothing on disk.")] = False,
    fsync: Annotated[bool, typer.Option("--fsync", help="Survive a power loss too, at a cost in speed.")] = False,
    reset_table: Annotated[
        bool, typer.Option("--reset-table", help="Serve --table even if the state holds a table pushed by RPC.")
    ] = False,
    tls_cert: Annotated[Path | None, _file("The controller's certificate, for TLS on every port.")] = None,
    tls_key: Annotated[Path | None, _file("The certificate's key.")] = None,
    tls_client_ca: Annotated[Path | None, _file("Demand client certificates from this authority.")] = None,
    token_file: Annotated[Path | None, _file(f"Demand this bearer token. Default: ${contract.TOKEN_VARIABLE}.")] = None,
    insecure: Annotated[
        bool, typer.Option("--insecure", help="Listen beyond loopback without TLS or without authentication.")
    ] = False,
    max_table_mib: Annotated[
        int,
        typer.Option(
            min=1,
            max=limits.MAX_DOCUMENT_BYTES // _MIB,
            metavar="N",
            help="The largest table to reload, also after decompression.",
        ),
    ] = limits.MAX_DOCUMENT_BYTES // _MIB,
    log_level: Annotated[
        Literal["debug", "info", "warning", "error"], typer.Option(help="debug adds a line for each change.")
    ] = "info",
) -> None:
    """Run the controller until SIGTERM or Ctrl-C. When it is ready, it prints one line of JSON with its addresses.

    Example: opdpp serve --table table.json --listen 127.0.0.1:50051 --http 127.0.0.1:8080
    """
    if no_state and (state or fsync):
        raise InputError(f"--no-state keeps nothing on disk; leave out either it or --{'state' if state else 'fsync'}")
    for flag, value, lowest, highest in (
        ("--gbps-per-ghz", gbps_per_ghz, 0.001, 1000),
        ("--default-gbps", default_gbps, limits.MIN_GBPS, limits.MAX_GBPS),
    ):
        if value is not None:
            if not restconf:
                raise InputError(f"{flag} is for T-API requests; add --restconf HOST:PORT")
            require_range(flag, value, lowest, highest)
    # The imports take a second, and until the daemon takes over these signals would kill it.
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: sys.exit(0))
    # Nearly all that start-up creates is kept, and looking for garbage in it would take a tenth of its time.
    gc.set_threshold(_OBJECTS_BETWEEN_EARLY_COLLECTIONS)

    from controller import daemon
    from controller.logs import configure_logs
    from controller.settings import DaemonSettings

    configure_logs(log_level)
    settings = DaemonSettings(
        table=table,
        listen=listen,
        http=http,
        restconf=restconf,
        gbps_per_ghz=gbps_per_ghz,
        default_gbps=default_gbps,
        http_hosts=tuple(http_host or ()),
        watch=watch,
        restore=restore,
        max_table_bytes=max_table_mib * _MIB,
        durable=not no_state,
        state=state,
        fsync=fsync,
        reset_table=reset_table,
        tls_cert=tls_cert,
        tls_key=tls_key,
        tls_client_ca=tls_client_ca,
        token_file=token_file,
        insecure=insecure,
    )

    def on_ready(ready: daemon.Ready) -> None:
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        print(json.dumps({"ready": True, **ready._asdict()}), flush=True)

    daemon.run(settings, on_ready)
