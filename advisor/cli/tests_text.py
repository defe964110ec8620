"""Well tests as text and as JSON."""

from collections.abc import Iterable
from itertools import islice
from typing import TYPE_CHECKING, Any

from advisor.cli.common import print_table, say
from advisor.field.units import format_amount

if TYPE_CHECKING:
    from advisor.field.well_tests import WellTest
    from advisor.settings.root import FieldSettings

SHOWN_TESTS = 20
_JSON_KEYS = {"well", "time", "lift_gas", "oil", "gas", "water", "accepted", "reason"}
# A table is laid out whole in memory, so a very long one is printed in parts.
_ROWS_IN_A_TABLE = 10_000


def as_document(test: "WellTest") -> dict[str, Any]:
    return test.model_dump(mode="json", include=_JSON_KEYS)


def print_tests(tests: Iterable["WellTest"], field: "FieldSettings", of_how_many: int = 0) -> None:
    gas, liquid = field.units.gas, field.units.liquid
    headings = ("Well", "Time", f"Lift gas ({gas})", f"Oil ({liquid})", "Gas", "Water", "Verdict")
    rows = (
        (
            test.well,
            f"{test.time.astimezone(field.zone):%Y-%m-%d %H:%M %Z}",
            *(
                "-" if rate is None else format_amount(rate)
                for rate in (test.lift_gas, test.oil, test.gas, test.water)
            ),
            ": ".join(filter(None, ["accepted" if test.accepted else "rejected", test.reason])),
        )
        for test in tests
    )
    shown = 0
    while part := list(islice(rows, _ROWS_IN_A_TABLE)):
        print_table(headings, part, numeric=(2, 3, 4, 5))
        shown += len(part)
    if of_how_many > shown:
        say(f"and {of_how_many - shown:,} more; --json gives them all")
