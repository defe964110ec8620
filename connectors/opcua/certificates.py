"""Reading, describing and making X.509 certificates."""

import codecs
import os
import socket
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from connectors.opcua.errors import CertificateError

_PEM_MARK = b"-----BEGIN"
_COMMON_NAME_LENGTH = 64
# A server whose clock runs behind would otherwise reject a certificate made a minute ago.
_BACKDATE = timedelta(days=1)


@dataclass(frozen=True)
class CertificateFacts:
    subject: str
    issuer: str
    application_uri: str | None
    hosts: tuple[str, ...]
    valid_from: datetime
    valid_until: datetime
    sha256: str
    sha1: str
    """What most servers' consoles show as the thumbprint."""


def describe(certificate: x509.Certificate) -> CertificateFacts:
    try:
        names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    except (x509.ExtensionNotFound, ValueError):
        names = x509.SubjectAlternativeName([])
    addresses = [str(address) for address in names.get_values_for_type(x509.IPAddress)]
    return CertificateFacts(
        subject=certificate.subject.rfc4514_string(),
        issuer=certificate.issuer.rfc4514_string(),
        application_uri=next(iter(names.get_values_for_type(x509.UniformResourceIdentifier)), None),
        hosts=(*names.get_values_for_type(x509.DNSName), *addresses),
        valid_from=certificate.not_valid_before_utc,
        valid_until=certificate.not_valid_after_utc,
        sha256=certificate.fingerprint(hashes.SHA256()).hex(),
        sha1=certificate.fingerprint(hashes.SHA1()).hex(),
    )


def require_in_date(certificate: x509.Certificate, what: str) -> None:
    now = datetime.now(UTC)
    if now > certificate.not_valid_after_utc:
        raise CertificateError(f"{what} expired on {certificate.not_valid_after_utc:%Y-%m-%d %H:%M} UTC")
    if now < certificate.not_valid_before_utc:
        start = f"{certificate.not_valid_before_utc:%Y-%m-%d %H:%M} UTC"
        raise CertificateError(f"{what} is not valid until {start}: compare the clocks")


def parse_chain(data: bytes, what: str) -> list[x509.Certificate]:
    """PEM, or DER certificates laid end to end as servers send them, with the holder's own first."""
    try:
        if _PEM_MARK in data:
            return x509.load_pem_x509_certificates(data)
        chain: list[x509.Certificate] = []
        while data or not chain:
            length = 4 + int.from_bytes(data[2:4], "big")
            chain.append(x509.load_der_x509_certificate(data[:length]))
            data = data[length:]
    except (ValueError, x509.InvalidVersion):
        raise CertificateError(f"{what} is not a certificate in DER or PEM form") from None
    return chain


def read_file(path: Path, what: str) -> bytes:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise CertificateError(f"{what} {path} cannot be read: {error.strerror}") from None
    # PowerShell saves PEM text as UTF-16.
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return data.decode("utf-16", "replace").encode() if is_utf16 else data


def load_chain(path: Path, what: str) -> list[x509.Certificate]:
    return parse_chain(read_file(path, what), f"{what} {path}")


def load_identity(
    certificate_path: Path, key_path: Path, whose: str
) -> tuple[list[x509.Certificate], rsa.RSAPrivateKey]:
    """A certificate that is in date, with any issuers in its file, and the key that goes with it."""
    chain = load_chain(certificate_path, f"the {whose} certificate")
    require_in_date(chain[0], f"the {whose} certificate {certificate_path}")
    data = read_file(key_path, f"the {whose} key")
    load = serialization.load_pem_private_key if _PEM_MARK in data else serialization.load_der_private_key
    try:
        key = load(data, password=None)
    except (TypeError, ValueError, UnsupportedAlgorithm):
        raise CertificateError(f"the {whose} key {key_path} is not an unencrypted PEM or DER key") from None
    if not isinstance(key, rsa.RSAPrivateKey):
        raise CertificateError(f"the {whose} key {key_path} is not an RSA key")
    if key.public_key() != chain[0].public_key():
        raise CertificateError(f"the {whose} key {key_path} does not belong to {certificate_path}")
    return chain, key


def save_certificate(certificate: x509.Certificate, path: Path) -> None:
    is_pem = path.suffix.lower() == ".pem"
    encoding = serialization.Encoding.PEM if is_pem else serialization.Encoding.DER
    _replace_file(path, certificate.public_bytes(encoding), 0o644)


def create_identity(
    certificate_path: Path, key_path: Path, name: str, lifetime: timedelta
) -> x509.Certificate:
    """Write a self-signed application certificate (OPC 10000-6, 6.2.2) and a key only its owner can read."""
    host = socket.gethostname().encode("ascii", "ignore").decode() or "localhost"
    key = rsa.generate_private_key(public_exponent=65537, key_size=2048)
    certificate = _self_signed(key, name, host, lifetime)
    pem = key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    _replace_file(key_path, pem, 0o600)
    save_certificate(certificate, certificate_path)
    return certificate


def _self_signed(key: rsa.RSAPrivateKey, name: str, host: str, lifetime: timedelta) -> x509.Certificate:
    subject = x509.Name(
        [
            x509.NameAttribute(NameOID.COMMON_NAME, f"{name}@{host}"[:_COMMON_NAME_LENGTH]),
            x509.NameAttribute(NameOID.ORGANIZATION_NAME, name),
            x509.NameAttribute(NameOID.DOMAIN_COMPONENT, host),
        ]
    )
    usage = x509.KeyUsage(
        digital_signature=True,
        content_commitment=True,
        key_encipherment=True,
        data_encipherment=True,
        key_cert_sign=True,
        key_agreement=False,
        crl_sign=False,
        encipher_only=False,
        decipher_only=False,
    )
    names = [x509.UniformResourceIdentifier(f"urn:{host}:{name}"), x509.DNSName(host)]
    now = datetime.now(UTC)
    return (
        x509.CertificateBuilder()
        .subject_name(subject)
        .issuer_name(subject)
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(now - _BACKDATE)
        .not_valid_after(now + lifetime)
        .add_extension(x509.SubjectAlternativeName(names), critical=False)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(usage, critical=True)
        .add_extension(x509.ExtendedKeyUsage([ExtendedKeyUsageOID.CLIENT_AUTH]), critical=False)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
        .add_extension(x509.AuthorityKeyIdentifier.from_issuer_public_key(key.public_key()), critical=False)
        .sign(key, hashes.SHA256())
    )


def _replace_file(path: Path, data: bytes, mode: int) -> None:
    draft = path.with_name(f".{path.name}.new")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.unlink(missing_ok=True)
        with os.fdopen(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "wb") as file:
            file.write(data)
        draft.replace(path)
    except OSError as error:
        raise CertificateError(f"{path} cannot be written: {error.strerror}") from None
