"""Stored figures are rounded, which keeps a calibration compact."""

from collections.abc import Iterable


def significant(numbers: Iterable[float], digits: int = 7) -> tuple[float, ...]:
    return tuple(rounded(number, digits) for number in numbers)


def rounded(number: float, digits: int = 7) -> float:
    return float(f"{number:.{digits}g}")
