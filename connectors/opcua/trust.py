"""Whether a server's certificate is the one expected. With no pin and no trust store, none is."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from urllib.parse import urlparse

from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm

from connectors.opcua.certificates import describe, load_chain, read_file, require_in_date
from connectors.opcua.endpoint import Endpoint
from connectors.opcua.errors import CertificateError, NotTrusted

_CERTIFICATE_SUFFIXES = (".der", ".pem", ".crt", ".cer")
_LONGEST_CHAIN = 8


def require_trusted(endpoint: Endpoint, chain: Sequence[x509.Certificate]) -> None:
    """`chain` is what the server sent: its own certificate, then any issuers."""
    certificate = chain[0]
    fingerprint = describe(certificate).sha256
    require_in_date(certificate, "the server's certificate")
    if endpoint.pinned_certificate is not None:
        try:
            pinned = load_chain(endpoint.pinned_certificate, "the pinned server certificate")[0]
        except CertificateError as error:
            raise NotTrusted(f"the server's certificate is not trusted, since {error}") from None
        if pinned != certificate:
            raise NotTrusted(
                f"the server's certificate (SHA-256 {fingerprint}) is not the one pinned in "
                f"{endpoint.pinned_certificate} (SHA-256 {describe(pinned).sha256})"
            )
        return None
    paths = list(_paths_to_trust([certificate], chain[1:], trusted_certificates(endpoint.trust_store)))
    if not paths or endpoint.trust_store is None:
        raise NotTrusted(f"the server's certificate (SHA-256 {fingerprint}) is not trusted")
    # An authority's renewal has the name and key of the certificate it replaces: any valid path will do.
    faults = []
    for path in sorted(paths, key=lambda path: min(one.not_valid_after_utc for one in path), reverse=True):
        try:
            return _require_valid(path, endpoint.trust_store, endpoint.url)
        except CertificateError as fault:
            faults.append(fault)
    raise faults[0]


def _require_valid(path: Sequence[x509.Certificate], store: Path, url: str) -> None:
    for issuer in path[1:]:
        require_in_date(issuer, f"the certificate of its issuer {issuer.subject.rfc4514_string()}")
    _require_not_revoked(path, store)
    if len(path) > 1:
        _require_host(path[0], url)


def trusted_certificates(store: Path | None) -> list[x509.Certificate]:
    files = _files(store, _CERTIFICATE_SUFFIXES)
    return [certificate for file in files for certificate in load_chain(file, "the trusted certificate")]


def _files(store: Path | None, suffixes: Sequence[str]) -> list[Path]:
    if store is None:
        return []
    try:
        return sorted(file for file in store.iterdir() if file.suffix.lower() in suffixes)
    except FileNotFoundError:
        return []
    except OSError as error:
        raise CertificateError(f"the trust store {store} cannot be read: {error.strerror}") from None


def _paths_to_trust(
    path: list[x509.Certificate], sent: Sequence[x509.Certificate], trusted: Sequence[x509.Certificate]
) -> Iterator[list[x509.Certificate]]:
    if path[-1] in trusted:
        yield path
    elif len(path) < _LONGEST_CHAIN:
        # Few of those sent are tried, since the paths through them multiply.
        for issuer in dict.fromkeys((*trusted, *sent[: _LONGEST_CHAIN - 2])):
            if issuer not in path and _issued(issuer, path[-1]):
                yield from _paths_to_trust([*path, issuer], sent, trusted)


def _issued(issuer: x509.Certificate, certificate: x509.Certificate) -> bool:
    try:
        certificate.verify_directly_issued_by(issuer)
        return issuer.extensions.get_extension_for_class(x509.BasicConstraints).value.ca
    except (ValueError, TypeError, InvalidSignature, UnsupportedAlgorithm, x509.ExtensionNotFound):
        return False


def _require_not_revoked(path: Sequence[x509.Certificate], store: Path) -> None:
    # Only the administrator puts files in the store, so a list there needs no proof of its origin.
    for file in _files(store, (".crl",)):
        data = read_file(file, "the revocation list")
        try:
            revoked = x509.load_pem_x509_crl(data) if b"-----BEGIN" in data else x509.load_der_x509_crl(data)
        except ValueError:
            raise CertificateError(f"{file} is not a revocation list in DER or PEM form") from None
        for certificate in path:
            entry = revoked.get_revoked_certificate_by_serial_number(certificate.serial_number)
            if entry is not None and revoked.issuer == certificate.issuer:
                subject = certificate.subject.rfc4514_string()
                raise CertificateError(f"the certificate of {subject} is revoked by {file}")


def _require_host(certificate: x509.Certificate, url: str) -> None:
    """An authority signs for many machines, so its signature does not show that this is the right one."""
    host = urlparse(url).hostname
    hosts = describe(certificate).hosts
    if host not in {name.lower() for name in hosts}:
        raise CertificateError(f"the server's certificate is for {', '.join(hosts) or 'no host'}, not {host}")
