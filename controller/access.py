"""Where the daemon listens, and who may call it. Both ports follow the same rules."""

import errno
import hmac
import socket
import ssl
from typing import NamedTuple

import grpc

from controller.settings import Settings
from flexgrid import credentials
from flexgrid.contract import TOKEN_VARIABLE
from flexgrid.errors import InputError, OpdppError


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
            return socket.create_server((self.ip, self.port), family=family, dualstack_ipv6=self.ip == "::")
        except (OSError, ValueError) as error:
            if getattr(error, "errno", None) == errno.EADDRINUSE:
                raise self.busy() from None
            raise InputError(f"{self.flag} {self}: cannot listen there ({error}); choose another address") from None

    def busy(self) -> OpdppError:
        return OpdppError(f"{self.flag} {self}: the port is in use; stop what listens there, or choose another port")


class Access:
    def __init__(self, settings: Settings) -> None:
        self._insecure = settings.insecure
        self._token = credentials.read_token(settings.token_file).encode()
        self._authenticated = bool(self._token or settings.tls_client_ca)
        self.ssl_context: ssl.SSLContext | None = None
        self.grpc_credentials: grpc.ServerCredentials | None = None
        if settings.tls_cert and settings.tls_key:
            self.ssl_context = context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            chain, key = credentials.load_identity(context, settings.tls_cert, settings.tls_key)
            authority = None
            if settings.tls_client_ca:
                authority = credentials.load_authority(context, settings.tls_client_ca)
                context.verify_mode = ssl.CERT_REQUIRED
            self.grpc_credentials = grpc.ssl_server_credentials([(key, chain)], authority, authority is not None)
        elif settings.tls_cert or settings.tls_key or settings.tls_client_ca:
            raise InputError("TLS needs the controller's certificate and its key; give both --tls-cert and --tls-key")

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
