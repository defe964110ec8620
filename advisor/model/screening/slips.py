"""Slipped decimals and units that the fit of oil cannot see: in lift gas, produced gas and water."""

from collections.abc import Sequence
from itertools import pairwise
from math import log10
from statistics import median

from advisor.field.well_tests import WellTest
from advisor.field.wells import Well
from advisor.model.screening.verdict import AWAITS_REPEAT, SLIPPED, ScreeningVerdict, reject

_NEIGHBOURS = 3
_FAR = 6.0
# A figure that is within this many of its neighbours' own steps of one of them follows a trend.
_STEPS_OF_TREND = 2.0


def power_of_ten(factor: float, within: float = 0.08) -> int:
    """The power of ten that a factor is close to, or 0."""
    if factor <= 0:
        return 0
    power = round(log10(factor))
    return power if abs(log10(factor) - power) <= within else 0


def find_slips(well: Well, tests: Sequence[WellTest]) -> dict[int, ScreeningVerdict]:
    """The tests with one figure far from that of every neighbour in time, where the neighbours agree."""
    verdicts = {}
    for index, test in enumerate(tests):
        others = [*tests[max(index - _NEIGHBOURS, 0) : index], *tests[index + 1 : index + 1 + _NEIGHBOURS]]
        if len(others) >= 2 and test.overruled != "accept":
            reason = _slipped_rate(well, test, others) or _slipped_stream(
                test, others, index == len(tests) - 1
            )
            if reason:
                verdicts[index] = reject(f"{SLIPPED}: {reason}")
    return verdicts


def _slipped_rate(well: Well, test: WellTest, others: Sequence[WellTest]) -> str | None:
    if test.lift_gas <= 0 or well.min_rate <= test.lift_gas <= well.max_rate:
        return None
    factor = _odd_one_out(test.lift_gas, [other.lift_gas for other in others])
    usual_oil = median(other.oil for other in others)
    if factor and abs(test.oil - usual_oil) < 0.25 * usual_oil:
        return f"lift gas is {factor:.3g} times that of the neighbouring tests, with the same oil"
    return None


def _slipped_stream(test: WellTest, others: Sequence[WellTest], newest: bool) -> str | None:
    for stream in ("gas", "water"):
        rate = getattr(test, stream)
        measured = [other for other in others if getattr(other, stream) is not None and other.oil > 0]
        if not rate or test.oil <= 0 or len(measured) < 2:
            continue
        usual = [getattr(other, stream) for other in measured]
        # A trickle of water varies tenfold by itself.
        if stream == "water" and max(rate, median(usual)) < 0.1 * test.oil:
            continue
        factor = None if _follows_trend(rate, usual) else _odd_one_out(rate, usual)
        if factor and _odd_one_out(
            rate / test.oil, [r / o.oil for r, o in zip(usual, measured, strict=True)]
        ):
            pending = AWAITS_REPEAT if newest else ""
            return f"{stream} is {factor:.3g} times that of the neighbouring tests{pending}"
    return None


def _odd_one_out(figure: float, others: Sequence[float]) -> float | None:
    usual = median(others)
    if usual <= 0 or 1 / _FAR < figure / usual < _FAR:
        return None
    has_company = any(figure / 2 < other < figure * 2 for other in others)
    return None if has_company else figure / usual


def _follows_trend(figure: float, others: Sequence[float]) -> bool:
    """Whether it is about as near to them as they are to each other, by difference or by ratio."""
    nearest, steps = min(others, key=lambda other: abs(other - figure)), list(pairwise(others))
    if abs(figure - nearest) <= _STEPS_OF_TREND * median(abs(later - earlier) for earlier, later in steps):
        return True
    ratios = [abs(log10(later / earlier)) for earlier, later in steps if earlier > 0 and later > 0]
    return nearest > 0 and abs(log10(figure / nearest)) <= _STEPS_OF_TREND * median(ratios or [0.0])
