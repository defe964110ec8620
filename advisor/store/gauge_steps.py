"""The steps that were found in the gauges' records. Each row keeps the units it came in."""

from collections.abc import Sequence
from datetime import datetime, timedelta

import sqlalchemy as sa

from advisor.field.gauge_steps import GaugeStep
from advisor.field.units import Quantity, UnitSystem
from advisor.gauges.sources import gauges_of, step_source
from advisor.settings.root import Settings, WellSettings
from advisor.store.database import Database
from advisor.store.tables import gauge_steps

# By then a well has changed too much for a step to tell of it.
_KEPT_FOR = timedelta(days=365)
# With more rows to go on, a step may be placed a little earlier or later. It is still the same step.
_SAME_STEP = timedelta(hours=2)


def _in_units(row: sa.RowMapping, well: str, units: UnitSystem) -> GaugeStep:
    figures = {name: row[name] for name in GaugeStep.model_fields}
    figures["well"] = well
    if (stored := UnitSystem(row["units"])) is not units:
        measured = Quantity.PRESSURE if row["gauge"] == "downhole_pressure" else Quantity.LIQUID_RATE
        for name in ("level", "change", "standard_error"):
            figures[name] *= stored.factor_to(units, measured)
        for name in ("lift_gas_before", "lift_gas_after"):
            figures[name] *= stored.factor_to(units, Quantity.GAS_RATE)
    return GaugeStep(**figures)


class GaugeSteps:
    def __init__(self, database: Database) -> None:
        self._database = database

    def read(
        self,
        settings: Settings,
        *,
        well: str | None = None,
        since: datetime | None = None,
        newest_usable: int | None = None,
    ) -> list[GaugeStep]:
        """By time, then by well; in the settings' units and under the wells' present names.

        Steps from a tag that the settings no longer give are left out, unless the well was renamed with it.
        `newest_usable` keeps so many of each gauge's, and none that is no evidence.
        """
        units = settings.field.units
        wells = [one for one in settings.wells if well in (None, one.name)]
        by_source = {step_source(one, gauge, units): one.name for one in wells for gauge in gauges_of(one)}
        by_former_name = {name: one.name for one in wells for name in one.former_names}
        query = gauge_steps.select()
        if well is not None:
            query = query.where(gauge_steps.c.source.in_(by_source) | gauge_steps.c.well.in_(by_former_name))
        if since is not None:
            query = query.where(gauge_steps.c.time >= since)
        if newest_usable is not None:
            column = gauge_steps.c
            rank = sa.func.row_number().over(partition_by=column.source, order_by=column.time.desc())
            ranked = query.add_columns(rank.label("rank")).where(column.left_out.is_(None)).subquery()
            query = sa.select(ranked).where(ranked.c.rank <= newest_usable)
        steps = [
            _in_units(row, name, units)
            for row in self._database.rows(query)
            if (name := by_source.get(row["source"]) or by_former_name.get(row["well"]))
        ]
        return sorted(steps, key=lambda step: (step.time, step.well, step.gauge))

    def replace(
        self, well: WellSettings, units: UnitSystem, steps: Sequence[GaugeStep], since: datetime
    ) -> None:
        """`steps` stand for all of the well's since that time. Older stored ones stay as they are."""
        sources = {gauge: step_source(well, gauge, units) for gauge in gauges_of(well)}
        column = gauge_steps.c
        with self._database.write() as connection:
            connection.execute(
                gauge_steps.delete().where(column.well == well.name, column.source.not_in(sources.values()))
            )
            for gauge, source in sources.items():
                connection.execute(gauge_steps.delete().where(column.source == source, column.time >= since))
                newest = connection.scalar(sa.select(sa.func.max(column.time)).where(column.source == source))
                new = [
                    step
                    for step in steps
                    if step.gauge == gauge and (newest is None or step.time > newest + _SAME_STEP)
                ]
                if not new:
                    continue
                # Where the new tags have a history, it replaces what the well's former tags gave.
                former = (
                    column.well.in_(well.former_names) & (column.source != source) & (column.gauge == gauge)
                )
                connection.execute(
                    gauge_steps.delete().where(former, column.time >= new[0].time - _SAME_STEP)
                )
                rows = [step.model_dump() | {"source": source, "units": units.value} for step in new]
                connection.execute(gauge_steps.insert(), rows)

    def leave_out(self, source: str, reason: str) -> None:
        """All of one gauge's, also those whose rows are gone."""
        self._database.change(
            gauge_steps.update().where(gauge_steps.c.source == source).values(left_out=reason)
        )

    def forget_old(self, now: datetime) -> None:
        """Ages count from the newest step, so that a clock that jumps ahead takes none with it."""
        if newest := self._database.scalar(sa.select(sa.func.max(gauge_steps.c.time))):
            self._database.change(
                gauge_steps.delete().where(gauge_steps.c.time < min(newest, now) - _KEPT_FOR)
            )
