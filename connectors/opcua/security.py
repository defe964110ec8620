"""Builds a client that talks only to a trusted server, and never sends a password in clear."""

from collections.abc import Sequence

from asyncua import Client, ua
from asyncua.crypto import security_policies
from cryptography import x509

from connectors.opcua.certificates import describe, load_identity, parse_chain
from connectors.opcua.endpoint import Endpoint, Security
from connectors.opcua.errors import CertificateError, OpcUaError
from connectors.opcua.trust import require_trusted

_MODES: dict[Security, ua.MessageSecurityMode] = {
    "none": ua.MessageSecurityMode.None_,
    "sign": ua.MessageSecurityMode.Sign,
    "sign-and-encrypt": ua.MessageSecurityMode.SignAndEncrypt,
}
# Strongest first. Basic128Rsa15 and Basic256 rest on SHA-1, and the standard has withdrawn them.
_POLICIES = (
    security_policies.SecurityPolicyAes256Sha256RsaPss,
    security_policies.SecurityPolicyBasic256Sha256,
    security_policies.SecurityPolicyAes128Sha256RsaOaep,
)
# asyncua's watchdog drops a client whose server stalls for one interval. Every request has its own
# time-out and no session is kept for long, so the watchdog is set never to fire.
_WATCHDOG_NEVER_S = 1e7
_LOGIN_NAMES = {
    ua.UserTokenType.Anonymous: "anonymous",
    ua.UserTokenType.UserName: "user name",
    ua.UserTokenType.Certificate: "certificate",
    ua.UserTokenType.IssuedToken: "issued token",
}


class _GuardedClient(Client):  # type: ignore[misc]
    def __init__(self, endpoint: Endpoint) -> None:
        super().__init__(endpoint.url, timeout=endpoint.timeout_s, watchdog_intervall=_WATCHDOG_NEVER_S)
        self.name = self.description = "gaslift-advisor"
        self.application_uri = self.product_uri = "urn:gaslift-advisor"
        self.session_timeout = round(1000 * endpoint.idle_s)
        self._endpoint = endpoint

    async def activate_session(
        self,
        username: str | None = None,
        password: str | None = None,
        certificate: x509.Certificate | None = None,
    ) -> ua.ActivateSessionResult:
        # Judged here, on what this very session was told, since discovery is not authenticated.
        if password and self.security_policy.Mode != ua.MessageSecurityMode.SignAndEncrypt:
            self._require_password_encryption()
        return await super().activate_session(username, password, certificate)

    def _require_password_encryption(self) -> None:
        policy = self.server_policy(ua.UserTokenType.UserName).SecurityPolicyUri
        peer = self.security_policy.peer_certificate
        if not peer or policy == security_policies.SecurityPolicyNone.URI:
            raise OpcUaError('the password would travel in clear, so it was not sent: use "sign-and-encrypt"')
        if self.security_policy.Mode == ua.MessageSecurityMode.None_:
            require_trusted(self._endpoint, parse_chain(peer, "the server's certificate"))


async def offered_endpoints(endpoint: Endpoint) -> list[ua.EndpointDescription]:
    """Discovery needs no certificate, and nothing secret is sent."""
    offers = await _GuardedClient(endpoint).connect_and_get_server_endpoints()
    return [offer for offer in offers or [] if (offer.EndpointUrl or "").startswith("opc.tcp")]


def presented_chain(endpoint: Endpoint, offers: Sequence[ua.EndpointDescription]) -> list[x509.Certificate]:
    """The certificate, with any issuers, that a connection with these settings would meet."""
    for offer in (*_usable(endpoint, offers), *offers):
        if offer.ServerCertificate:
            return parse_chain(offer.ServerCertificate, "the server's certificate")
    raise CertificateError("the server presents no certificate")


def build_client(endpoint: Endpoint, offers: Sequence[ua.EndpointDescription]) -> Client:
    usable = _usable(endpoint, offers)
    if not usable:
        raise OpcUaError(f'the server does not offer security "{endpoint.security}"; {_list_offers(offers)}')
    client = _GuardedClient(endpoint)
    if endpoint.security != "none":
        _secure(client, endpoint, usable[0])
    _log_in(client, endpoint, usable[0])
    return client


def _usable(endpoint: Endpoint, offers: Sequence[ua.EndpointDescription]) -> list[ua.EndpointDescription]:
    in_mode = [offer for offer in offers if offer.SecurityMode == _MODES[endpoint.security]]
    if endpoint.security == "none":
        return in_mode
    return [offer for policy in _POLICIES for offer in in_mode if offer.SecurityPolicyUri == policy.URI]


def _list_offers(offers: Sequence[ua.EndpointDescription]) -> str:
    names = {mode: name for name, mode in _MODES.items()}
    current = {security_policies.SecurityPolicyNone.URI, *(policy.URI for policy in _POLICIES)}
    described = set()
    for offer in offers:
        uri = offer.SecurityPolicyUri or ""
        note = "" if uri in current else f" with the unsupported policy {uri.rpartition('#')[2]}"
        described.add(f'"{names.get(offer.SecurityMode, "invalid")}"{note}')
    return f"it offers {', '.join(sorted(described)) or 'nothing'}"


def _secure(client: Client, endpoint: Endpoint, offer: ua.EndpointDescription) -> None:
    if endpoint.certificate is None or endpoint.private_key is None:
        raise CertificateError("a secured connection needs a client certificate and its key")
    own, key = load_identity(endpoint.certificate, endpoint.private_key, "client")
    server = presented_chain(endpoint, [offer])
    require_trusted(endpoint, server)
    policy = next(policy for policy in _POLICIES if offer.SecurityPolicyUri == policy.URI)
    client.application_uri = describe(own[0]).application_uri or client.application_uri
    client.security_policy = policy(server[0], own[0], key, offer.SecurityMode, host_cert_chain=own[1:])
    client.uaclient.set_security(client.security_policy)


def _log_in(client: Client, endpoint: Endpoint, offer: ua.EndpointDescription) -> None:
    kind = ua.UserTokenType.Anonymous
    if endpoint.user_certificate is not None and endpoint.user_private_key is not None:
        kind = ua.UserTokenType.Certificate
        chain, key = load_identity(endpoint.user_certificate, endpoint.user_private_key, "user")
        client.user_certificate, client.user_certificate_chain = chain[0], chain[1:]
        client.user_private_key = key
    elif endpoint.user is not None:
        kind = ua.UserTokenType.UserName
        client.set_user(endpoint.user)
        client.set_password(endpoint.password or "")
    accepted = {token.TokenType for token in offer.UserIdentityTokens or []}
    if accepted and kind not in accepted:
        others = " or ".join(sorted(_LOGIN_NAMES[other] for other in accepted))
        raise OpcUaError(f"the server takes no {_LOGIN_NAMES[kind]} login, only {others}")
