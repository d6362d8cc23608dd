"""Reaching a controller: its address, TLS, mutual TLS and the bearer token."""

import ssl
from dataclasses import dataclass, field

import grpc

from flexgrid.base import credentials
from flexgrid.base.contract import TOKEN_VARIABLE
from flexgrid.base.credentials import FilePath
from flexgrid.base.errors import InputError

_RECONNECT_QUICKLY = (
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 250),
    ("grpc.use_local_subchannel_pool", 1),  # or a new client would inherit another's back-off
)
_PING_EVERY_SECONDS, _PING_PATIENCE_SECONDS = 5, 10


def _keepalive(timeout: float) -> list[tuple[str, object]]:
    """gRPC sends no pings by default, and would wait on a dead connection for ever. Half of the timeout finds one."""
    return [
        ("grpc.keepalive_time_ms", round(1000 * max(min(timeout / 6, _PING_EVERY_SECONDS), 1))),
        *(
            (option, round(1000 * max(min(timeout / 3, _PING_PATIENCE_SECONDS), 1)))
            for option in ("grpc.keepalive_timeout_ms", "grpc.http2.ping_timeout_ms")
        ),
        ("grpc.keepalive_permit_without_calls", 1),
        ("grpc.http2.max_pings_without_data", 0),
    ]


@dataclass(frozen=True, kw_only=True)
class Access:
    """How to secure a `Client`'s connection. Any `tls_` argument turns TLS on. Files are PEM.

    Attributes:
        tls: Use TLS, trusting the public authorities unless `tls_ca` is given.
        tls_ca: The file of the authority that signed the controller's certificate.
        tls_cert: The file of the client's certificate, for mutual TLS.
        tls_key: The file of that certificate's key.
        tls_server_name: The name in the controller's certificate, where its address has another.
        token: The bearer token. Without it or `token_file`, $OPDPP_TOKEN is used.
        token_file: A file that holds the token. It is read again when the controller refuses the token.
        insecure: Allow the token to travel without TLS beyond loopback.
    """

    tls: bool = False
    tls_ca: FilePath | None = None
    tls_cert: FilePath | None = None
    tls_key: FilePath | None = None
    tls_server_name: str | None = None
    token: str | None = field(default=None, repr=False)
    token_file: FilePath | None = None
    insecure: bool = False

    @property
    def encrypted(self) -> bool:
        """Whether the connection uses TLS."""
        return bool(self.tls or self.tls_ca or self.tls_cert or self.tls_key or self.tls_server_name)

    def metadata(self, target: str) -> tuple[tuple[str, str], ...]:
        """What each call to `target` (HOST:PORT) carries: the token as it is now, if there is one."""
        local = _is_loopback(target)
        if self.token is None:
            token = credentials.read_token(self.token_file)
        else:
            token = credentials.checked_token("the token", self.token)
        if token and not (self.encrypted or self.insecure or local):
            raise InputError(
                f"the token would travel to {target} unencrypted; give --tls-ca, unset {TOKEN_VARIABLE},"
                " or accept that with --insecure"
            )
        return (("authorization", f"Bearer {token}"),) if token else ()

    def channel(self, target: str, timeout: float = 30) -> grpc.aio.Channel:
        """A channel that drops a connection which stays silent for half of `timeout` seconds, or 15 at most."""
        options = [*_RECONNECT_QUICKLY, *_keepalive(timeout)]
        if _is_loopback(target):
            options.append(("grpc.enable_http_proxy", 0))
        if self.tls_server_name:
            options.append(("grpc.ssl_target_name_override", self.tls_server_name))
        address = f"dns:///{target}"  # or a host named like a scheme, such as unix, would be read as one
        if self.encrypted:
            return grpc.aio.secure_channel(address, self._credentials(), options)
        return grpc.aio.insecure_channel(address, options)

    def _credentials(self) -> grpc.ChannelCredentials:
        checker = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        authority = credentials.load_authority(checker, self.tls_ca) if self.tls_ca else None
        if self.tls_cert and self.tls_key:
            chain, key = credentials.load_identity(checker, self.tls_cert, self.tls_key)
            return grpc.ssl_channel_credentials(authority, key, chain)
        if self.tls_cert or self.tls_key:
            raise InputError("mutual TLS needs a certificate and its key; give both --tls-cert and --tls-key")
        return grpc.ssl_channel_credentials(authority)


def _is_loopback(target: str) -> bool:
    host, _ = credentials.split_address("the target", target)
    return credentials.is_loopback(host)
