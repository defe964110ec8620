"""The only code that writes to a server. Nothing on the reading side imports it."""

from asyncua import ua

from connectors.opcua.errors import OpcUaError, ServiceRefused, explain
from connectors.opcua.number_types import NumberType
from connectors.opcua.samples import status_name
from connectors.opcua.session import Session


class NotWritten(OpcUaError):
    """The value was certainly not applied."""


class MaybeWritten(OpcUaError):
    """The value was sent and may have been applied, or may be yet. Only reading it back can tell."""


# Answers that a server gives before it touches the device. Any other, such as BadTimeout or
# BadCommunicationError from a gateway, leaves the outcome open.
_CERTAIN_REFUSALS = frozenset(
    {
        "BadAttributeIdInvalid",
        "BadIndexRangeInvalid",
        "BadInvalidArgument",
        "BadInvalidState",
        "BadLocked",
        "BadNodeIdInvalid",
        "BadNodeIdUnknown",
        "BadNotImplemented",
        "BadNotSupported",
        "BadNotWritable",
        "BadOutOfRange",
        "BadRequestNotAllowed",
        "BadRequiresLock",
        "BadSecurityModeInsufficient",
        "BadServiceUnsupported",
        "BadSessionIdInvalid",
        "BadSessionNotActivated",
        "BadTooManyOperations",
        "BadTypeMismatch",
        "BadUserAccessDenied",
        "BadWriteNotSupported",
    }
)


def write_number(session: Session, tag: str, value: float, number_type: NumberType) -> None:
    """Send one value, once. One node to a request, because a batch is not atomic."""
    node = session.resolve(tag)
    if isinstance(node, str):
        raise NotWritten(explain(node))
    try:
        held = number_type.hold(value)
    except ValueError as error:
        raise NotWritten(str(error)) from None
    # No timestamp and no status: Kepware and Siemens servers refuse a write that carries them.
    data = ua.DataValue(ua.Variant(held, number_type.variant_type), StatusCode=None)
    item = ua.WriteValue(NodeId=node, AttributeId=ua.AttributeIds.Value, Value=data)
    try:
        results = session.call(session.services.write(ua.WriteParameters(NodesToWrite=[item])), "writing")
        status = status_name(results[0]) if results else "BadUnknownResponse"
    except ServiceRefused as refusal:
        status = refusal.status
    except OpcUaError as error:
        raise MaybeWritten(str(error)) from None
    if status in _CERTAIN_REFUSALS:
        raise NotWritten(f"the server refused: {explain(status)}")
    if not status.startswith("Good"):
        raise MaybeWritten(f"the server answered {explain(status)}")
