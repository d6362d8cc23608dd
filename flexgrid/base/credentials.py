"""Addresses, tokens and certificates, read the same way by the controller and its clients.

gRPC reports a bad certificate only as a failed connection, so the ssl module reads each one first.
"""

import ipaddress
import os
import re
import ssl
from os import PathLike
from pathlib import Path

from flexgrid.base.contract import TOKEN_VARIABLE
from flexgrid.base.errors import InputError

FilePath = str | PathLike[str]

_ADDRESS = re.compile(r"(?:\[(?P<ipv6>[0-9A-Fa-f:.%\w]+)\]|(?P<name>[\w.-]+)):(?P<port>\d{1,5})", re.ASCII)
_MAX_FILE_BYTES = 2**20


def split_address(what: str, address: str, lowest_port: int = 1) -> tuple[str, int]:
    """
    >>> split_address("the target", "[::1]:50051")
    ('::1', 50051)
    """
    parts = _ADDRESS.fullmatch(address)
    if not parts or not lowest_port <= int(parts["port"]) < 2**16:
        raise InputError(f"{what} is {address[:100]!r}; give HOST:PORT, such as 127.0.0.1:50051 or [::1]:50051")
    return parts["ipv6"] or parts["name"], int(parts["port"])


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.casefold() == "localhost"


def read_token(token_file: FilePath | None) -> str:
    """The token in the file, or else in the environment, or else ''."""
    if token_file is not None:
        return checked_token(str(token_file), read_credential(token_file).decode("utf-8-sig", "replace"))
    token = os.environ.get(TOKEN_VARIABLE, "")
    return token and checked_token(TOKEN_VARIABLE, token)


def checked_token(place: str, token: str) -> str:
    if not re.fullmatch(r"[ -~]{1,4096}", token.strip()):
        raise InputError(f"{place}: a token is one line of 1 to 4,096 printable ASCII characters; correct it")
    return token.strip()


def load_authority(context: ssl.SSLContext, path: FilePath) -> bytes:
    """Make the context trust a certificate authority, and return the file's bytes."""
    authority = read_credential(path)
    try:
        context.load_verify_locations(cadata=authority.decode("ascii", "ignore"))
    except (ssl.SSLError, ValueError):
        raise InputError(f"{path}: no certificate here; give the authority's, in PEM form") from None
    return authority


def load_identity(context: ssl.SSLContext, certificate: FilePath, key: FilePath) -> tuple[bytes, bytes]:
    """Give the context a certificate and its key, and return the bytes of both."""
    contents = read_credential(certificate), read_credential(key)
    try:
        context.load_cert_chain(certificate, key, password=lambda: b"")
    except ssl.SSLError:
        raise InputError(
            f"{certificate} and {key} are not a certificate and its key;"
            " give both in PEM form, the key without a password"
        ) from None
    from flexgrid.base.certificates import check_chain  # slow to import, and most clients have no certificate

    check_chain(certificate, contents[0])
    return contents


def read_credential(path: FilePath) -> bytes:
    try:
        with Path(path).open("rb") as file:
            return file.read(_MAX_FILE_BYTES)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path") from None
