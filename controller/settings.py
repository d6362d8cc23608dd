"""What a daemon is started with."""

import os
from dataclasses import dataclass
from pathlib import Path

from flexgrid.base import contract, limits


@dataclass(frozen=True, kw_only=True)
class DaemonSettings:
    table: Path
    listen: str = contract.DEFAULT_ADDRESS
    http: str | None = None
    restconf: str | None = None
    gbps_per_ghz: float | None = None
    default_gbps: float | None = None
    http_hosts: tuple[str, ...] = ()
    watch: bool = False
    restore: bool = False
    max_table_bytes: int = limits.MAX_DOCUMENT_BYTES

    durable: bool = True
    state: Path | None = None  # by default a folder for this network and address
    fsync: bool = False
    reset_table: bool = False

    tls_cert: Path | None = None
    tls_key: Path | None = None
    tls_client_ca: Path | None = None
    token_file: Path | None = None
    insecure: bool = False

    @property
    def table_name(self) -> str:
        """The table's path as text that can be stored and sent, whatever its bytes."""
        return os.fsencode(self.table).decode(errors="replace")
