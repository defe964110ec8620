"""The numeric type of a node, and the values that it can hold."""

import math
import struct
from collections.abc import Iterable

from asyncua import ua

from connectors.opcua.read import resolve_all
from connectors.opcua.session import Session, good_value

_INTEGER_RANGES = {
    ua.VariantType.SByte: range(-(2**7), 2**7),
    ua.VariantType.Byte: range(2**8),
    ua.VariantType.Int16: range(-(2**15), 2**15),
    ua.VariantType.UInt16: range(2**16),
    ua.VariantType.Int32: range(-(2**31), 2**31),
    ua.VariantType.UInt32: range(2**32),
    ua.VariantType.Int64: range(-(2**63), 2**63),
    ua.VariantType.UInt64: range(2**64),
}
_NUMERIC = (ua.VariantType.Float, ua.VariantType.Double, *_INTEGER_RANGES)
_BY_DATA_TYPE = {ua.NodeId(kind.value): kind for kind in _NUMERIC}


class NumberType:
    def __init__(self, variant_type: ua.VariantType) -> None:
        self.variant_type = variant_type
        self.is_integer = variant_type in _INTEGER_RANGES
        self.largest = float(_INTEGER_RANGES[variant_type][-1]) if self.is_integer else math.inf

    def hold(self, value: float) -> float:
        """The nearest value of this type."""
        if not math.isfinite(value):
            raise ValueError(f"{value} is not a finite number")
        does_not_fit = ValueError(f"{value:g} does not fit the tag's type, {self.variant_type.name}")
        if self.is_integer:
            whole = round(value)
            if whole not in _INTEGER_RANGES[self.variant_type]:
                raise does_not_fit
            return whole
        if self.variant_type == ua.VariantType.Double:
            return float(value)
        try:
            return float(struct.unpack("<f", struct.pack("<f", value))[0])
        except OverflowError:
            raise does_not_fit from None


def read_number_types(session: Session, tags: Iterable[str]) -> dict[str, NumberType]:
    """The type of each tag that holds one number."""
    nodes, _ = resolve_all(session, tags)
    attributes = (ua.AttributeIds.DataType, ua.AttributeIds.Value)
    answers = session.read_attributes(
        [(node, attribute) for node in nodes.values() for attribute in attributes]
    )
    types = {}
    for tag, declared, current in zip(nodes, answers[::2], answers[1::2], strict=True):
        held = current.Value or ua.Variant()
        # For an abstract or a vendor's data type, the value now held shows what the server takes.
        kind = _BY_DATA_TYPE.get(good_value(declared), held.VariantType)
        if kind in _NUMERIC and not isinstance(held.Value, list):
            types[tag] = NumberType(kind)
    return types
