"""Reaching a controller: its address, TLS, mutual TLS and the bearer token."""

import ipaddress
import os
import re
import ssl
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

import grpc

from flexgrid.contract import TOKEN_VARIABLE
from flexgrid.errors import InputError

FilePath = str | PathLike[str]

_ADDRESS = re.compile(r"(?:\[(?P<ipv6>[0-9A-Fa-f:.%\w]+)\]|(?P<name>[\w.-]+)):(?P<port>\d{1,5})", re.ASCII)
_MAX_FILE_BYTES = 2**20
_RECONNECT_QUICKLY = (
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 250),
    ("grpc.use_local_subchannel_pool", 1),  # or a new client would inherit another's back-off
)


@dataclass(frozen=True, kw_only=True)
class Access:
    """How to secure the connection. Any `tls_` field turns TLS on. The token defaults to $OPDPP_TOKEN."""

    tls: bool = False  # with the public authorities, unless `tls_ca` is given
    tls_ca: FilePath | None = None
    tls_cert: FilePath | None = None
    tls_key: FilePath | None = None
    tls_server_name: str | None = None  # the name in the controller's certificate, where the address has another
    token: str | None = field(default=None, repr=False)
    token_file: FilePath | None = None
    insecure: bool = False  # allow a token without TLS beyond loopback

    @property
    def encrypted(self) -> bool:
        return bool(self.tls or self.tls_ca or self.tls_cert or self.tls_key or self.tls_server_name)

    def metadata(self, target: str) -> tuple[tuple[str, str], ...]:
        token, local = self._token(), _is_loopback(target)
        if token and not (self.encrypted or self.insecure or local):
            raise InputError(
                f"the token would travel to {target} unencrypted; give --tls-ca, unset {TOKEN_VARIABLE},"
                " or accept that with --insecure"
            )
        return (("authorization", f"Bearer {token}"),) if token else ()

    def channel(self, target: str) -> grpc.aio.Channel:
        options: list[tuple[str, object]] = [*_RECONNECT_QUICKLY]
        if _is_loopback(target):
            options.append(("grpc.enable_http_proxy", 0))
        if self.tls_server_name:
            options.append(("grpc.ssl_target_name_override", self.tls_server_name))
        address = f"dns:///{target}"  # or a host named like a scheme, such as unix, would be read as one
        if self.encrypted:
            return grpc.aio.secure_channel(address, self._credentials(), options)
        return grpc.aio.insecure_channel(address, options)

    def _token(self) -> str:
        if self.token is not None:
            place, token = "the token", self.token
        elif self.token_file is not None:
            place, token = str(self.token_file), _read(self.token_file).decode("utf-8-sig", "replace")
        elif not (token := os.environ.get(place := TOKEN_VARIABLE, "")):
            return ""
        if not re.fullmatch(r"[ -~]{1,4096}", token.strip()):
            raise InputError(f"{place}: a token is one line of 1 to 4,096 printable ASCII characters; correct it")
        return token.strip()

    def _credentials(self) -> grpc.ChannelCredentials:
        """gRPC would report a bad file only as a failed connection, so the ssl module reads each one first."""
        authority, chain, key = (_read(path) if path else None for path in (self.tls_ca, self.tls_cert, self.tls_key))
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        if authority is not None:
            try:
                context.load_verify_locations(cadata=authority.decode("ascii", "ignore"))
            except (ssl.SSLError, ValueError):
                raise InputError(f"{self.tls_ca}: no certificate here; give the authority's, in PEM form") from None
        if self.tls_cert and self.tls_key:
            try:
                context.load_cert_chain(self.tls_cert, self.tls_key, password=lambda: b"")
            except ssl.SSLError:
                raise InputError(
                    f"{self.tls_cert} and {self.tls_key} are not a certificate and its key;"
                    " give both in PEM form, the key without a password"
                ) from None
        elif self.tls_cert or self.tls_key:
            raise InputError("mutual TLS needs a certificate and its key; give both --tls-cert and --tls-key")
        return grpc.ssl_channel_credentials(authority, key, chain)


def _is_loopback(target: str) -> bool:
    address = _ADDRESS.fullmatch(target)
    if not address or not 0 < int(address["port"]) < 2**16:
        raise InputError(f"the target is {target[:100]!r}; give HOST:PORT, such as 127.0.0.1:50051 or [::1]:50051")
    host = address["ipv6"] or address["name"]
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.casefold() == "localhost"


def _read(path: FilePath) -> bytes:
    try:
        with Path(path).open("rb") as file:
            return file.read(_MAX_FILE_BYTES)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path") from None
