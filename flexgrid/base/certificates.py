"""What the ssl module accepts in a certificate and gRPC, whose TLS is BoringSSL, then fails on without a word."""

import datetime

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric import ec

from flexgrid.base.errors import InputError

_KEY_NAMES = {
    x509.PublicKeyAlgorithmOID.RSAES_PKCS1_v1_5: "RSA",
    x509.PublicKeyAlgorithmOID.RSASSA_PSS: "RSA-PSS",
    x509.PublicKeyAlgorithmOID.ED25519: "Ed25519",
    x509.PublicKeyAlgorithmOID.ED448: "Ed448",
    x509.PublicKeyAlgorithmOID.DSA: "DSA",
}
_CURVE_NAMES = {"secp256r1": "P-256", "secp384r1": "P-384", "secp521r1": "P-521"}
_HANDSHAKE_KEYS = ("RSA", "P-256", "P-384")
_AUTHORITY_KEYS = (*_HANDSHAKE_KEYS, "P-521", "Ed25519")


def check_chain(place: object, pem: bytes) -> None:
    """Refuse a certificate, followed by those of its issuers, with which every handshake would fail."""
    own, *issuers = _parsed(place, pem)
    _require_key(f"{place}: the certificate", own, _HANDSHAKE_KEYS)
    for issuer in issuers:
        _require_key(f"{place}: an issuer's certificate", issuer, _AUTHORITY_KEYS)


def usable_authorities(place: object, pem: bytes) -> frozenset[x509.Certificate]:
    """The authorities in a file whose signatures gRPC can check. There must be one."""
    listed = _parsed(place, pem)
    usable = frozenset(each for each in listed if _key_name(each) in _AUTHORITY_KEYS)
    if not usable:
        _require_key(f"{place}: the authority", listed[0], _AUTHORITY_KEYS)
    return usable


def date_fault(place: object, pem: bytes) -> str | None:
    """Why clients would not accept the first certificate today, if its dates are the cause."""
    own = _parsed(place, pem)[0]
    start, end = own.not_valid_before_utc, own.not_valid_after_utc
    if start <= datetime.datetime.now(datetime.UTC) <= end:
        return None
    return f"{place}: the certificate is valid only from {start:%F %T} to {end:%F %T} UTC; renew it, or set the clock"


def _parsed(place: object, pem: bytes) -> list[x509.Certificate]:
    try:
        return x509.load_pem_x509_certificates(pem)
    except (ValueError, x509.InvalidVersion) as error:
        raise InputError(f"{place}: no certificate here ({error}); give one in PEM form") from None


def _require_key(what: str, certificate: x509.Certificate, allowed: tuple[str, ...]) -> None:
    if (name := _key_name(certificate)) not in allowed:
        raise InputError(f"{what} has a key of type {name}, which gRPC cannot use; use one of {', '.join(allowed)}")


def _key_name(certificate: x509.Certificate) -> str:
    try:
        key = certificate.public_key()
    except (UnsupportedAlgorithm, ValueError):
        key = None
    if isinstance(key, ec.EllipticCurvePublicKey):
        return _CURVE_NAMES.get(key.curve.name, key.curve.name)
    algorithm = certificate.public_key_algorithm_oid
    return _KEY_NAMES.get(algorithm, algorithm.dotted_string)
