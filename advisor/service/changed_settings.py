"""Keeps a change of names or units in the settings from silently dropping or misreading what is stored."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from statistics import median

from advisor.field.errors import InputError
from advisor.field.snapshot import Snapshot
from advisor.field.units import Quantity, UnitSystem
from advisor.field.well_tests import WellTest
from advisor.settings.root import Settings
from advisor.store.renamed_wells import RenamedWells
from advisor.store.store import Store

_LOST_WELLS_NAMED = 10
_Figures = Mapping[str, float | None]


def lost_wells(settings: Settings, store: Store, tests: Sequence[WellTest], now: datetime) -> list[str]:
    """A warning for each well that has a lock or usable tests, and is not in the settings."""
    known, oldest = {well.name for well in settings.wells}, now - settings.calibration.max_test_age
    locks = {lock.well: lock for lock in store.locks.active(now) if lock.well not in known}
    counts = Counter(
        test.well
        for test in tests
        if test.well not in known and test.overruled != "reject" and test.time > oldest
    )
    routing = store.state.routing()
    names = [*locks, *sorted(counts.keys() - locks.keys())]
    warnings = []
    for name in names[:_LOST_WELLS_NAMED]:
        unused = [
            name in locks and f"a lock by {locks[name].user}",
            counts[name] and f"{counts[name]} well test{'s' * (counts[name] > 1)}",
            name in routing and f"a routing to {routing[name]}",
        ]
        warnings.append(
            f"{name} is not in the settings, so what is stored for it is not used: "
            f"{', '.join(part for part in unused if part)}. "
            f'If it was renamed, give the well former_names = ["{name}"].'
        )
    if len(names) > _LOST_WELLS_NAMED:
        warnings.append(f"The same goes for {len(names) - _LOST_WELLS_NAMED} more wells.")
    return warnings


def refuse_reload_of_units(settings: Settings, running: Settings, store: Store) -> None:
    old, new = running.field.units, settings.field.units
    if new != old and (store.cycles.latest_good() or store.well_tests.page(limit=1)):
        raise InputError(
            f"field.units cannot change from {old} to {new} by a reload, since the database holds data in "
            f"{old} units. Convert every figure in the settings, give each tag its unit, and restart"
        )


def check_change_of_units(settings: Settings, store: Store, snapshot: Snapshot | None = None) -> list[str]:
    """Until a cycle succeeds in the new units: refuses figures that were not converted, or else warns."""
    units = settings.field.units
    (old,) = set(UnitSystem) - {units}
    with store.reading():
        earlier = store.cycles.latest_settings()
        if earlier and earlier["field"]["units"] == units:
            return []
        inputs, tested = store.cycles.latest_inputs(), store.well_tests.highest_lift_gas(old)
    if not earlier and not tested:
        return []
    # With no earlier settings to go by, the rates that the wells were tested at give their scale.
    max_rates = {well["name"]: well["max_rate"] for well in earlier["wells"]} if earlier else tested
    present = {well.name: well.max_rate for well in settings.wells}
    figures: list[tuple[str, _Figures, _Figures, Quantity]] = [
        ("the wells' max_rate", max_rates, present, Quantity.GAS_RATE),
        *(_read_figures(inputs.snapshot, snapshot) if inputs and snapshot else ()),
    ]
    if same := [
        what
        for what, before, after, quantity in figures
        if _is_unconverted(before, after, store.names, old.factor_to(units, quantity))
    ]:
        raise InputError(
            f"field.units was changed from {old} to {units}, and the database holds data in {old} units. "
            f"These still have their {old} figures, and would be misread: {', '.join(same)}. Change "
            f"field.units back, or convert every figure in the settings and give each tag its unit. "
            f"If {old} was a mistake, start a new database"
        )
    return [
        f"The field's units were {old} and are now {units}. Stored well tests are converted. Check that "
        f"prices, curves, and tags with no unit of their own are in {units} units, such as {units.gas}."
    ]


def _read_figures(then: Snapshot, now: Snapshot) -> Iterator[tuple[str, _Figures, _Figures, Quantity]]:
    for what, rate in (("the setpoints", "setpoint"), ("the meters", "measured")):
        before, after = ({well.name: getattr(well, rate) for well in one.wells} for one in (then, now))
        yield what, before, after, Quantity.GAS_RATE
    limits = {limit.name: limit.limit for limit in now.limits}
    for limit in then.limits:
        yield f"the limit {limit.name}", {limit.name: limit.limit}, limits, limit.stream.quantity


def _is_unconverted(before: _Figures, after: _Figures, names: RenamedWells, factor: float) -> bool:
    """Whether the figures are nearer to what they were than to that times `factor`."""
    pairs = [(figure, after.get(names.current(name))) for name, figure in before.items()]
    changes = [math.log(new / old) for old, new in pairs if old and new and old > 0 < new]
    return bool(changes) and median(changes) / math.log(factor) < 0.5
