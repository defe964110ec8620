"""Figures over time, at three resolutions, so that a year is as few points as a day.

Each cycle gives a point. Hours are worked out from cycles and UTC days from hours, and only days are kept
for good. Rates and pressures are stored in metric units, since the field's units may change.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from advisor.field.units import Quantity, UnitSystem
from advisor.store.database import Database
from advisor.store.tables import field_trend, well_trend

CYCLE, HOUR, DAY = 0, 3600, 86400
# In days that have data, so that a clock that jumps years ahead takes one day with it and not all.
DAYS_KEPT = {CYCLE: 14, HOUR: 90}
# About one for each pixel of a wide screen.
MOST_POINTS = 1500

_QUANTITIES = {
    **dict.fromkeys(("setpoint", "measured", "advised"), Quantity.GAS_RATE),
    **dict.fromkeys(("supply", "lowest_supply", "lift_gas"), Quantity.GAS_RATE),
    **dict.fromkeys(("wellhead_pressure", "casing_pressure", "downhole_pressure"), Quantity.PRESSURE),
    "oil": Quantity.LIQUID_RATE,
}
# Every other figure is averaged.
_AGGREGATES: dict[str, Any] = {"lowest_supply": sa.func.min, "gain_taken": sa.func.sum}

Figures = Mapping[str, float | None]


@dataclass(frozen=True)
class TrendPoint:
    time_s: int
    units: UnitSystem
    field: Figures
    wells: Mapping[str, Figures]


@dataclass(frozen=True)
class TrendColumns:
    period_s: int
    times_s: list[int]
    figures: dict[str, list[float | None]]


def _figures_of(table: sa.Table) -> list[str]:
    return [column.name for column in table.c if not column.primary_key]


def _factors(source: UnitSystem, target: UnitSystem, table: sa.Table) -> dict[str, float]:
    return {
        name: source.factor_to(target, _QUANTITIES[name]) if name in _QUANTITIES else 1.0
        for name in _figures_of(table)
    }


def _in_metric(figures: Figures, factors: Mapping[str, float]) -> dict[str, float | None]:
    return {
        name: None if (x := figures.get(name)) is None else x * factor for name, factor in factors.items()
    }


class Trends:
    def __init__(self, database: Database) -> None:
        self._database = database

    def add(self, points: Sequence[TrendPoint]) -> None:
        """Of two points in one second, the later stands."""
        by_time = {point.time_s: point for point in points}
        field_rows: list[dict[str, Any]] = []
        well_rows: list[dict[str, Any]] = []
        for time_s, point in by_time.items():
            key = {"period_s": CYCLE, "time_s": time_s}
            field_rows.append(
                key | _in_metric(point.field, _factors(point.units, UnitSystem.METRIC, field_trend))
            )
            factors = _factors(point.units, UnitSystem.METRIC, well_trend)
            well_rows += [key | {"well": name} | _in_metric(x, factors) for name, x in point.wells.items()]
        # Naming the wells lets the key find the rows, which spares an index on time.
        wells = well_trend.c.well.in_({row["well"] for row in well_rows})
        with self._database.write() as connection:
            kept_from_s = self._kept_from_s(CYCLE)
            for table, rows, own in ((field_trend, field_rows, sa.true()), (well_trend, well_rows, wells)):
                if rows:
                    same = (own, table.c.period_s == CYCLE, table.c.time_s.in_(by_time))
                    connection.execute(table.delete().where(*same))
                    connection.execute(table.insert(), rows)
                    self._roll_up(table, own, CYCLE, HOUR, list(by_time))
                    self._roll_up(table, own, HOUR, DAY, list(by_time))
            if self._kept_from_s(CYCLE) != kept_from_s:
                self._drop_old()

    def read(self, wells: Sequence[str], since_s: int, until_s: int, units: UnitSystem) -> TrendColumns:
        """Of one well under all its names or, with none, of the field; as finely as the period allows."""
        table = well_trend if wells else field_trend
        factors = _factors(UnitSystem.METRIC, units, table)
        with self._database.read() as connection:
            period_s = self._finest_period_s(since_s, until_s)
            query = sa.select(table.c.time_s, *(table.c[name] * factor for name, factor in factors.items()))
            query = query.where(_within(table, period_s, since_s, until_s))
            if wells:
                query = query.where(table.c.well.in_(wells))
            rows = connection.execute(query.order_by(table.c.time_s)).all()
        times_s, *columns = (
            map(list, zip(*rows, strict=True)) if rows else ([] for _ in range(len(factors) + 1))
        )
        return TrendColumns(period_s, times_s, dict(zip(factors, columns, strict=True)))

    def _finest_period_s(self, since_s: int, until_s: int) -> int:
        def has_more_than(count: int, period_s: int, last_s: int) -> bool:
            query = sa.select(field_trend.c.time_s).where(_within(field_trend, period_s, since_s, last_s))
            return self._database.scalar(query.offset(count).limit(1)) is not None

        for period_s in DAYS_KEPT:
            kept_from_s = self._kept_from_s(period_s)
            dropped = kept_from_s is not None and has_more_than(0, DAY, min(until_s, kept_from_s - 1))
            if not dropped and not has_more_than(MOST_POINTS, period_s, until_s):
                return period_s
        return DAY

    def _kept_from_s(self, period_s: int) -> int | None:
        days = sa.select(field_trend.c.time_s).where(field_trend.c.period_s == DAY)
        found: int | None = self._database.scalar(
            days.order_by(field_trend.c.time_s.desc()).offset(DAYS_KEPT[period_s]).limit(1)
        )
        return found

    def _roll_up(
        self,
        table: sa.Table,
        own: sa.ColumnElement[bool],
        finer_s: int,
        period_s: int,
        times_s: Sequence[int],
    ) -> None:
        """Works out again each period that holds one of the times."""
        keys, figures = [table.c.well] if "well" in table.c else [], _figures_of(table)
        aggregates = [_AGGREGATES.get(name, sa.func.avg)(table.c[name]) for name in figures]
        for start_s in {time_s - time_s % period_s for time_s in times_s}:
            parts = (
                own,
                table.c.period_s == finer_s,
                table.c.time_s.between(start_s, start_s + period_s - 1),
            )
            means = sa.select(sa.literal(period_s), sa.literal(start_s), *keys, *aggregates).where(*parts)
            self._database.change(
                table.delete().where(own, table.c.period_s == period_s, table.c.time_s == start_s)
            )
            self._database.change(
                table.insert().from_select(["period_s", "time_s", *keys, *figures], means.group_by(*keys))
            )

    def _drop_old(self) -> None:
        for period_s in DAYS_KEPT:
            if (kept_from_s := self._kept_from_s(period_s)) is not None:
                for table in (field_trend, well_trend):
                    old = (table.c.period_s == period_s, table.c.time_s < kept_from_s)
                    self._database.change(table.delete().where(*old))


def _within(table: sa.Table, period_s: int, since_s: int, until_s: int) -> sa.ColumnElement[bool]:
    """Includes the hour or day in which `since_s` falls."""
    first_s = since_s - since_s % period_s if period_s else since_s
    return (table.c.period_s == period_s) & table.c.time_s.between(first_s, until_s)
