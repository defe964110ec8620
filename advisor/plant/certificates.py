"""The certificates that the settings name: making, trusting and watching them."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from cryptography import x509

from advisor.field.errors import Refusal
from advisor.plant.servers import configured_server, configured_servers, endpoint_of, reporting_faults
from advisor.settings.root import Settings
from advisor.settings.tags import ServerName
from connectors.opcua.certificates import (
    CertificateFacts,
    create_identity,
    describe,
    load_chain,
    load_identity,
    require_in_date,
    save_certificate,
)
from connectors.opcua.endpoint import Endpoint
from connectors.opcua.errors import CertificateError
from connectors.opcua.session import fetch_server_chain
from connectors.opcua.trust import require_trusted, trusted_certificates


@dataclass(frozen=True)
class Inspection:
    facts: CertificateFacts | None
    # Why a connection could not use this certificate.
    problem: str | None


def create_client_certificate(
    settings: Settings, server: ServerName, lifetime: timedelta, replace: bool
) -> tuple[Path, CertificateFacts]:
    certificate, key = configured_server(settings, server).identity_files(settings.folder)
    try:
        if not replace and (existing := next((path for path in (certificate, key) if path.exists()), None)):
            raise Refusal(
                f"{existing} exists; --force replaces it, and the server must then trust the new one"
            )
        return certificate, describe(create_identity(certificate, key, "gaslift-advisor", lifetime))
    except (CertificateError, OSError) as error:
        raise Refusal(str(error)) from error


def inspect_client(settings: Settings, server: ServerName) -> Inspection:
    certificate, key = configured_server(settings, server).identity_files(settings.folder)
    facts = None
    try:
        facts = describe(load_chain(certificate, "the client certificate")[0])
        load_identity(certificate, key, "client")
    except CertificateError as error:
        return Inspection(facts, str(error))
    return Inspection(facts, None)


class PresentedCertificate:
    """The certificate that a server shows now. Looking at it trusts nothing and sends no login."""

    def __init__(self, settings: Settings, server: ServerName) -> None:
        self._endpoint = endpoint_of(settings, server, with_password=False)
        self._trust_folder = configured_server(settings, server).trust_folder(settings.folder)
        with reporting_faults(server):
            self._chain = fetch_server_chain(self._endpoint)
        self.facts = describe(self._chain[0])

    def inspect(self) -> Inspection:
        try:
            require_trusted(self._endpoint, self._chain)
        except CertificateError as error:
            return Inspection(self.facts, str(error))
        return Inspection(self.facts, None)

    def trust(self) -> Path:
        """Save it as the pinned certificate, or else in the trust store."""
        path = self._endpoint.pinned_certificate or self._trust_folder / f"{self.facts.sha256[:16]}.der"
        try:
            require_in_date(self._chain[0], "the server's certificate")
            save_certificate(self._chain[0], path)
        except CertificateError as error:
            raise Refusal(str(error)) from error
        return path


def certificate_expiries(settings: Settings) -> dict[str, datetime]:
    """When each certificate in use ends, by names such as "historian.client". Only reads files."""
    expiries = {}
    for server in configured_servers(settings) if settings.historian else ():
        endpoint = endpoint_of(settings, server, with_password=False)
        is_secured = endpoint.security != "none"
        files = {
            "client": endpoint.certificate if is_secured else None,
            "user": endpoint.user_certificate,
            "server": endpoint.pinned_certificate,
        }
        for role, path in files.items():
            with suppress(CertificateError):
                if path is not None:
                    expiries[f"{server}.{role}"] = load_chain(path, "")[0].not_valid_after_utc
        if is_secured and endpoint.pinned_certificate is None and (end := _end_of_trust(endpoint)):
            expiries[f"{server}.server"] = end
    return expiries


def _end_of_trust(endpoint: Endpoint) -> datetime | None:
    """The first subject in the trust store to run out. A renewal stands in for the one it replaced."""
    ends: dict[x509.Name, datetime] = {}
    with suppress(CertificateError):
        for certificate in trusted_certificates(endpoint.trust_store):
            end = certificate.not_valid_after_utc
            ends[certificate.subject] = max(end, ends.get(certificate.subject, end))
    return min(ends.values(), default=None)
