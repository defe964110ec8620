"""What can go wrong with a server, in words that name the cause."""


class OpcUaError(Exception):
    """A server could not be reached, trusted or understood."""


class ServiceRefused(OpcUaError):
    """The server answered, and turned the whole request down."""

    def __init__(self, message: str, status: str) -> None:
        super().__init__(message)
        self.status = status


class NoAnswer(OpcUaError):
    """The time allowed for a request ran out."""


class ConnectionLost(OpcUaError):
    """The server closed the connection."""


class CertificateError(OpcUaError):
    """A certificate or key is missing, unreadable, out of date or not trusted."""


class NotTrusted(CertificateError):
    """The server's certificate is neither the pinned one nor vouched for by the trust store."""


_SESSION_ENDED = frozenset(
    {
        "BadSessionNotActivated",
        "BadSessionIdInvalid",
        "BadSessionClosed",
        "BadSecureChannelClosed",
        "BadSecureChannelIdInvalid",
        "BadConnectionClosed",
    }
)
# Gateways fail a whole request with these when one device behind them is slow or broken.
_DEVICE_TROUBLE = frozenset(
    {
        "BadTimeout",
        "BadRequestTimeout",
        "BadInternalError",
        "BadUnexpectedError",
        "BadCommunicationError",
        "BadDeviceFailure",
        "BadResourceUnavailable",
    }
)
_CAUSES = {
    "BadUserAccessDenied": "access is denied: check the user, the password and the user's rights",
    "BadIdentityTokenRejected": "the login was rejected: check the user and the password or certificate",
    "BadIdentityTokenInvalid": "the login was rejected: check the user and the password or certificate",
    "BadSecurityChecksFailed": "the server does not accept the client certificate: trust it on the server",
    "BadCertificateUntrusted": "the server does not trust the client certificate: trust it on the server",
    "BadCertificateInvalid": "the server finds the client certificate invalid",
    "BadCertificateTimeInvalid": "the server finds the client certificate out of date: compare the clocks",
    "BadCertificateUriInvalid": "the server rejects the application URI in the client certificate",
    "BadCertificateRevoked": "the server holds the client certificate as revoked",
    "BadTooManySessions": "the server has no free session",
    "BadServiceUnsupported": "the server does not offer this service",
    "BadNodeIdUnknown": "the server has no such tag",
    "BadNodeIdInvalid": "the server has no such tag",
    "BadNamespaceUnknown": "the server has no such namespace",
    "BadNotReadable": "the tag may not be read",
    "BadNotWritable": "the tag may not be written",
    "BadAttributeIdInvalid": "the node is not a variable",
    "BadHistoryOperationUnsupported": "the server keeps no history of this tag",
    "BadConnectionClosed": "the server closed the connection",
    "BadTimeout": "no answer came in time",
    "BadWaitingForInitialData": "the server has yet to get a first value",
    "BadOutOfRange": "the value is outside the tag's range",
}


def explain(status: str) -> str:
    """A status code's name, with its meaning where the name alone would not help an administrator."""
    return f"{_CAUSES[status]} ({status})" if status in _CAUSES else status


def status_of(error: OpcUaError) -> str:
    if isinstance(error, ServiceRefused):
        return error.status
    return {NoAnswer: "BadTimeout", ConnectionLost: "BadConnectionClosed"}.get(type(error), "Bad")


def has_session_ended(error: OpcUaError) -> bool:
    return status_of(error) in _SESSION_ENDED


def may_be_one_tag(error: OpcUaError) -> bool:
    """Whether the same request, without one of its tags, might succeed."""
    return status_of(error) in _SESSION_ENDED | _DEVICE_TROUBLE
