"""Certificates made for a test, and an asyncua server that uses them."""

import ipaddress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cache

from asyncua import ua
from asyncua.common.utils import ServiceError
from asyncua.crypto.permission_rules import User, UserRole
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa

from tests.support.opcua_servers import PlantServer

PASSWORD = "made-up pässword"


@cache
def _key(name):
    return rsa.generate_private_key(65537, 2048)


@dataclass(frozen=True)
class Identity:
    certificate: x509.Certificate
    key: rsa.RSAPrivateKey

    @property
    def der(self):
        return self.certificate.public_bytes(serialization.Encoding.DER)

    def save(self, folder, name):
        folder.mkdir(parents=True, exist_ok=True)
        (folder / f"{name}.der").write_bytes(self.der)
        form = (serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
        (folder / f"{name}.key").write_bytes(self.key.private_bytes(*form))
        return folder / f"{name}.der"


def identity(name, days=(-1, 30), issuer=None, is_authority=False, address="127.0.0.1"):
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    names = [x509.UniformResourceIdentifier(f"urn:{name}"), x509.IPAddress(ipaddress.ip_address(address))]
    start, end = (datetime.now(UTC) + timedelta(days=count) for count in days)
    certificate = (
        x509.CertificateBuilder()
        .subject_name(subject)
        .issuer_name(issuer.certificate.subject if issuer else subject)
        .public_key(_key(name).public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(start)
        .not_valid_after(end)
        .add_extension(x509.SubjectAlternativeName(names), critical=False)
        .add_extension(x509.BasicConstraints(ca=is_authority, path_length=None), critical=True)
        .sign(issuer.key if issuer else _key(name), hashes.SHA256())
    )
    return Identity(certificate, _key(name))


def revocation_list(authority, revoked):
    now = datetime.now(UTC)
    entry = (
        x509.RevokedCertificateBuilder().serial_number(revoked.certificate.serial_number).revocation_date(now)
    )
    return (
        x509.CertificateRevocationListBuilder()
        .issuer_name(authority.certificate.subject)
        .last_update(now)
        .next_update(now + timedelta(days=30))
        .add_revoked_certificate(entry.build())
        .sign(authority.key, hashes.SHA256())
        .public_bytes(serialization.Encoding.DER)
    )


class SecuredServer(PlantServer):
    """Takes the user "advisor" with PASSWORD, or `user_certificate`. `logins` lists every attempt."""

    def __init__(self, own, policies=("Basic256Sha256_SignAndEncrypt",), anonymous=True):
        self.own, self._policies, self._anonymous = own, policies, anonymous
        self.logins = []
        self.user_certificate = None
        self.trusts_clients = True
        super().__init__()

    async def configure(self):
        server = self.server
        server.set_security_policy([ua.SecurityPolicyType[policy] for policy in self._policies])
        if self.own is not None:
            server.iserver.certificate, server.iserver.private_key = self.own.certificate, self.own.key
        tokens = [ua.UserNameIdentityToken, ua.X509IdentityToken]
        server.set_identity_tokens(tokens + [ua.AnonymousIdentityToken] * self._anonymous)
        server.set_certificate_validator(self._check_client)
        server.iserver.set_user_manager(self)

    async def _check_client(self, certificate, description):
        if not self.trusts_clients:
            raise ServiceError(ua.StatusCodes.BadCertificateUntrusted)

    def get_user(self, iserver, username=None, password=None, certificate=None):
        self.logins.append((username, password))
        if username is not None:
            is_known = (username, password) == ("advisor", PASSWORD)
        else:
            is_known = self._anonymous or certificate == self.user_certificate
        return User(role=UserRole.User) if is_known else None
