"""Where the daemon listens, and who may call it. All ports follow the same rules."""

import errno
import hmac
import socket
import ssl
from collections.abc import Awaitable, Callable, Hashable
from enum import Enum, auto
from pathlib import Path
from typing import Any, NamedTuple

import grpc

from controller.logs import log
from controller.settings import DaemonSettings
from flexgrid.base import credentials
from flexgrid.base.contract import TOKEN_VARIABLE
from flexgrid.base.errors import InputError, OpdppError

_BACKLOG = 4_096  # connections that wait in the kernel, where they take no descriptor


class Endpoint(NamedTuple):
    flag: str
    host: str  # as given
    ip: str
    port: int

    def __str__(self) -> str:
        return f"[{self.ip}]:{self.port}" if ":" in self.ip else f"{self.ip}:{self.port}"

    def bound_socket(self) -> socket.socket:
        family = socket.AF_INET6 if ":" in self.ip else socket.AF_INET
        try:
            address = (self.ip, self.port)
            return socket.create_server(address, family=family, backlog=_BACKLOG, dualstack_ipv6=self.ip == "::")
        except (OSError, ValueError) as error:
            if getattr(error, "errno", None) == errno.EADDRINUSE:
                raise self.busy() from None
            raise InputError(f"{self.flag} {self}: cannot listen there ({error}); choose another address") from None

    def busy(self) -> OpdppError:
        return OpdppError(f"{self.flag} {self}: the port is in use; stop what listens there, or choose another port")


class Rotation(Enum):
    """What has changed, which tells a port whose connections may stay."""

    TOKEN = auto()  # calls that the old one let in must end
    CERTIFICATE = auto()  # ours, or an authority was added; nobody loses access
    AUTHORITY = auto()  # one was withdrawn, so every client must show its certificate again


class _Tls(NamedTuple):
    files: tuple[bytes, ...]
    context: ssl.SSLContext
    for_grpc: grpc.ServerCertificateConfiguration
    authorities: frozenset[Hashable]
    date_fault: str | None


def _load_tls(certificate: Path, key_file: Path, authority_file: Path | None) -> _Tls:
    from flexgrid.base import certificates  # slow to import

    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    chain, key = credentials.load_identity(context, certificate, key_file)
    authority, authorities = None, frozenset[Hashable]()
    if authority_file:
        authority = credentials.load_authority(context, authority_file)
        authorities = certificates.usable_authorities(authority_file, authority)
        context.verify_mode = ssl.CERT_REQUIRED
    files = (chain, key, authority) if authority else (chain, key)
    for_grpc = grpc.ssl_server_certificate_configuration([(key, chain)], authority)
    return _Tls(files, context, for_grpc, authorities, certificates.date_fault(certificate, chain))


def _can_be_read_again(path: Path | None) -> bool:
    """A pipe, as from a shell's <(command), gives its content once."""
    return path is None or Path(path).is_file()


class ServerAccess:
    def __init__(self, settings: DaemonSettings) -> None:
        self._insecure = settings.insecure
        self._token = credentials.read_token(settings.token_file).encode()
        self._authenticated = bool(self._token or settings.tls_client_ca)
        self._token_file = settings.token_file if _can_be_read_again(settings.token_file) else None
        self._tls: _Tls | None = None
        self._tls_files: tuple[Path, Path, Path | None] | None = None
        self.followers: list[Callable[[Rotation], Awaitable[None]]] = []  # each port adds itself
        if settings.tls_cert and settings.tls_key:
            files = settings.tls_cert, settings.tls_key, settings.tls_client_ca
            self._tls = _load_tls(*files)
            self._tls_files = files if all(map(_can_be_read_again, files)) else None
            if self._tls.date_fault:  # no refusal: the clock may not be set yet, and a renewal is taken as it comes
                log.warning("clients will refuse the certificate", cause=self._tls.date_fault)
        elif settings.tls_cert or settings.tls_key or settings.tls_client_ca:
            raise InputError("TLS needs the controller's certificate and its key; give both --tls-cert and --tls-key")

    @property
    def has_files(self) -> bool:
        return bool(self._token_file or self._tls_files)

    def read_new_token(self) -> Rotation | None:
        token = credentials.read_token(self._token_file).encode() if self._token_file else self._token
        changed, self._token = token != self._token, token
        return Rotation.TOKEN if changed else None

    def read_new_certificates(self) -> Rotation | None:
        old, paths = self._tls, self._tls_files
        if not (old and paths) or old.files == tuple(credentials.read_credential(path) for path in paths if path):
            return None
        new = _load_tls(*paths)
        if new.date_fault and not old.date_fault and new.files[0] != old.files[0]:
            raise InputError(new.date_fault)
        self._tls = new
        return Rotation.CERTIFICATE if old.authorities <= new.authorities else Rotation.AUTHORITY

    @property
    def ssl_context(self) -> ssl.SSLContext | None:
        return self._tls.context if self._tls else None

    def grpc_credentials(self) -> grpc.ServerCredentials | None:
        """For one server, which asks before each handshake whether there are new certificates."""
        if (given := self._tls) is None:
            return None

        def newer() -> grpc.ServerCertificateConfiguration | None:
            nonlocal given
            before, given = given, self._tls
            return given.for_grpc if given and given is not before else None

        fetch: Any = newer  # the stubs do not know that None stands for no change
        return grpc.dynamic_ssl_server_credentials(given.for_grpc, fetch, bool(given.authorities))

    @property
    def needs_token(self) -> bool:
        return bool(self._token)

    def is_token(self, offered: str) -> bool:
        return hmac.compare_digest(offered.encode(errors="replace"), self._token)

    def is_bearer(self, authorization: str) -> bool:
        scheme, _, offered = authorization.partition(" ")
        return scheme.lower() == "bearer" and self.is_token(offered.strip())

    def endpoint(self, flag: str, address: str) -> Endpoint:
        """A name becomes one address: given several, gRPC is content when it can bind any of them."""
        host, port = credentials.split_address(flag, address, lowest_port=0)
        try:
            _, *_, (ip, *_) = min(socket.getaddrinfo(host, port, type=socket.SOCK_STREAM))  # IPv4 first
        except (OSError, UnicodeError):
            raise InputError(f"{flag} {address}: the host name is unknown; give an address of this machine") from None
        secured = self.ssl_context is not None and self._authenticated
        if not (secured or self._insecure or credentials.is_loopback(str(ip))):
            raise InputError(
                f"{flag} {address}: beyond loopback the controller needs encryption (--tls-cert, --tls-key) and"
                f" authentication (--token-file, {TOKEN_VARIABLE} or --tls-client-ca); add them, or give --insecure"
            )
        return Endpoint(flag, host, str(ip), port)
