"""Looks at the gas supplies between cycles, so that a compressor trip gets advice at once."""

import logging
import time
from datetime import datetime

from advisor.approval.last_read import note_limits
from advisor.daemon.cycles import CycleRunner
from advisor.field.errors import AdvisorError
from advisor.field.limits import Stream
from advisor.service.runtime import Runtime

log = logging.getLogger(__name__)


class SupplyWatch:
    def __init__(self, runtime: Runtime, cycles: CycleRunner) -> None:
        self._runtime, self._cycles = runtime, cycles
        self._looked_s = time.monotonic()
        # The supplies that a cycle last read, or was last asked for: one change asks for one cycle.
        self._known: dict[str, float] = {}
        self._known_from: datetime | None = None

    def turn(self) -> None:
        settings = self._runtime.settings
        if time.monotonic() - self._looked_s < settings.schedule.watch_every.total_seconds():
            return
        self._looked_s = time.monotonic()
        if any(limit.is_gas_supply_tag for limit in settings.configured_limits()):
            try:
                self._look()
            except AdvisorError as error:
                # The next cycle meets the same fault, and stores it.
                log.debug("the gas supply could not be read: %s", error)

    def _look(self) -> None:
        self._learn_from_cycle()
        now = self._runtime.now()
        limits = self._cycles.historian.limits(now)
        # A loss too small to start a cycle still stops the approval of advice that needs the gas.
        note_limits(self._runtime.store, limits, now)
        if self._learn_from_cycle():
            # It read the plant while we did, and may have the later figure.
            return
        supplies = {limit.name: limit.limit for limit in limits if limit.stream is Stream.LIFT_GAS}
        changes = [
            f"{name} from {before:g} to {supplies[name]:g}"
            for name, before in self._known.items()
            if name in supplies and self._runtime.settings.schedule.is_sharp_change(before, supplies[name])
        ]
        if changes:
            log.warning("the gas supply has changed sharply: %s", ", ".join(changes))
            self._known = supplies
            self._cycles.supply_changed()

    def _learn_from_cycle(self) -> bool:
        """Whether a cycle has read the plant since the last call."""
        snapshot = self._runtime.store.state.snapshot()
        if snapshot is None or snapshot.time == self._known_from:
            return False
        self._known = {limit.name: limit.limit for limit in snapshot.limits}
        self._known_from = snapshot.time
        return True
