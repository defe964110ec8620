"""The pre-write check: reads the plant before the first write, and again before each one."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import ceil

from advisor.approval import checks
from advisor.approval.journal import Clock, Journal
from advisor.field.snapshot import Snapshot
from advisor.plant.errors import PlantUnavailable
from advisor.plant.historian import Historian
from advisor.plant.read_back import SetpointReader
from advisor.plant.well_states import write_block
from advisor.settings.root import Settings
from advisor.store.records import Approval, Step
from advisor.store.store import Store

# Up to this many wells, every setpoint is read before each increase. A larger field is read whole before
# every second, third... increase, so that a sequence's time grows only in proportion to its wells.
_SETPOINTS_PER_INCREASE = 50


@dataclass(frozen=True)
class PreWriteReading:
    """None stands for a value that cannot be trusted."""

    setpoints: dict[str, float | None]
    # Only the limits that are read from tags.
    limits: dict[str, float | None]
    # The limits whose tags are overridden or clamped.
    doubted: set[str]
    # Why the wells that were asked about must not be written now.
    blocks: list[str]


class PreWriteReader(SetpointReader):
    """Reads no history, and keeps one session for the whole sequence."""

    def read(
        self, wells: Collection[str], *, with_limits: bool = False, whole_field: bool = False
    ) -> PreWriteReading:
        """These wells' setpoints, states and permissives; with `whole_field`, every other setpoint too."""
        tags = self._points.wells
        setpoints = {well: tags[well]["setpoint"] for well in (tags if whole_field else wells)}
        limits = self._points.limits if with_limits else {}
        states = [tags[well][role] for well in wells for role in ("shut_in", "on_test") if role in tags[well]]
        permits = [
            tags[well][role] for well in wells for role in ("permissive", "mode") if role in tags[well]
        ]
        permits += [self._points.permissive] if self._points.permissive else []
        readings = self._take([*setpoints.values(), *limits.values(), *states, *permits])
        blocks = [(point, readings[point].problem) for point in (*map(setpoints.__getitem__, wells), *states)]
        blocks += [(point, f"{point} is set") for point in states if readings[point].holds]
        blocks += [(point, write_block(readings[point])) for point in permits]
        return PreWriteReading(
            setpoints={well: readings[point].amount for well, point in setpoints.items()},
            limits={name: readings[point].amount for name, point in limits.items()},
            doubted={name for name, point in limits.items() if readings[point].doubt},
            blocks=[f"{point.owner}: {block}" if point.owner else block for point, block in blocks if block],
        )


class PreWriteCheck:
    """Serves one write sequence. Each method reads the plant, and yields its objections."""

    def __init__(
        self,
        store: Store,
        settings: Settings,
        approval: Approval,
        historian: Historian,
        reader: PreWriteReader,
        journal: Journal,
        clock: Clock,
    ) -> None:
        self._store, self._settings, self._approval = store, settings, approval
        self._historian, self._reader, self._journal, self._clock = historian, reader, journal, clock
        self._limits: checks.LimitCheck | None = None
        self._written: dict[str, Step] = {}
        self._increases_checked = 0
        # Other wells whose meters `field` found still coming down: from the meter to the setpoint.
        self.earlier_cuts: list[Step] = []

    def wells(self, steps: Sequence[Step]) -> Iterator[str]:
        """All that a cut needs: its well is as the advice found it, and may be written."""
        reading = self._reader.read([step.well for step in steps])
        yield from reading.blocks
        yield from checks.moved_setpoints(steps, reading.setpoints)

    def field(self, steps: Sequence[Step], to_send: Mapping[str, float]) -> Iterator[str]:
        """The whole plant, as a cycle would read it, for the steps that are still to be written."""
        approval, now = self._approval, self._clock()
        plant = self._historian.snapshot(now)
        # Going back is allowed for a well that has turned unsteady, since that is when it is wanted.
        if self._store.advice.get(approval.advice_id, now).kind == "revert":
            yield from _bad_meters(steps, plant)
        else:
            yield from checks.held_wells(steps, plant)
        self.earlier_cuts = [
            Step(well=well.name, old=well.measured, new=well.setpoint)
            for well in plant.wells
            if well.settling and well.name not in to_send and well.setpoint is not None
            if well.measured is not None and well.measured > well.setpoint
        ]
        advised_from = self._store.advice.snapshot(approval.advice_id)
        self._limits = limits = checks.LimitCheck(approval.plan, advised_from, plant, to_send)
        for step in self._written.values():
            self._count_written(step, step.read_back)
        for earlier in self._store.approvals.in_doubt():
            for step in earlier.steps:
                # A write that may yet land keeps its gas.
                if step.in_doubt_until and earlier.plan.units == approval.plan.units:
                    limits.count_at_least(self._store.names.current(step.well), step.sent or 0.0)
        yield from limits.objections([step.well for step in steps if step.new > step.old])

    def increase(self, step: Step) -> Iterator[str]:
        """An increase also needs its gas, so it comes after `field`."""
        assert self._limits is not None
        whole_field = self._increases_checked % ceil(len(self._settings.wells) / _SETPOINTS_PER_INCREASE) == 0
        self._increases_checked += 1
        reading = self._reader.read([step.well], with_limits=True, whole_field=whole_field)
        yield from reading.blocks
        yield from checks.moved_setpoints([step], reading.setpoints)
        for well, setpoint in reading.setpoints.items():
            # A gateway may show what was sent at first, and the register's rounding only after its next scan.
            if (written := self._written.get(well)) is None:
                continue
            if self._journal.has_landed(written, setpoint, accepted=True):
                self._count_written(written, setpoint)
            else:
                yield checks.describe_move(well, written.new, setpoint)
        figures = {name: figure for name, figure in reading.limits.items() if figure is not None}
        yield from (
            f"the limit {name} can no longer be read" for name in reading.limits if name not in figures
        )
        self._limits.note_setpoints(reading.setpoints)
        self._limits.note_limits(figures, reading.doubted)
        yield from self._limits.objections([step.well])

    def supply(self) -> list[str]:
        """While the meters are awaited: a trip must not have to wait for them too."""
        try:
            figures = self._reader.read([], with_limits=True).limits
        except PlantUnavailable:
            return []
        return list(checks.lost_gas(self._approval.plan, figures))

    def note_written(self, step: Step) -> None:
        self._written[step.well] = step
        self._count_written(step, step.read_back)

    def _count_written(self, step: Step, setpoint: float | None) -> None:
        assert step.sent is not None and setpoint is not None
        if self._limits:
            self._limits.note_read_back(step.well, step.sent, setpoint)


def _bad_meters(steps: Sequence[Step], plant: Snapshot) -> Iterator[str]:
    moving = {step.well for step in steps}
    for reading in plant.tags:
        if reading.role == "measured" and reading.well in moving and reading.quality != "good":
            yield f"{reading.well}: {reading.problem}"
