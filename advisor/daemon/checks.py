"""Tries every part that the daemon depends on. Writes nothing to the plant."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from advisor.daemon.notifications.receivers import check_receivers
from advisor.daemon.wiring import historian_for
from advisor.field.errors import AdvisorError, Refusal
from advisor.field.units import format_amount
from advisor.model.factory import open_untested_model
from advisor.plant.tag_report import TagReport
from advisor.service.changed_settings import check_change_of_units
from advisor.service.what_if import even_shares
from advisor.settings.root import Settings
from advisor.simulate.simulator import Case
from advisor.store.store import open_store
from advisor.web.server import tls_context


@dataclass
class Checkup:
    settings: Settings
    now: datetime
    send_trial: bool = False
    # What each part answered, or the error that it gave.
    parts: dict[str, str | AdvisorError] = field(default_factory=dict)
    tags: list[TagReport] = field(default_factory=list)

    def run(self) -> None:
        checks: dict[str, Callable[[], str]] = {
            "settings": self._settings,
            "database": self._database,
            "simulator": self._simulator,
            "console": self._console,
            "historian": self._historian,
            "notifications": lambda: check_receivers(self.settings, self.send_trial),
        }
        for part, check in checks.items():
            try:
                self.parts[part] = check()
            except AdvisorError as error:
                self.parts[part] = error

    def _settings(self) -> str:
        return f"{len(self.settings.wells)} wells, fingerprint {self.settings.fingerprint()}"

    def _database(self) -> str:
        with open_store(self.settings) as store:
            store.ping()
            check_change_of_units(self.settings, store)
            return store.database.name

    def _simulator(self) -> str:
        settings = self.settings
        fixed = [x.at(x.source) for x in settings.configured_limits() if isinstance(x.source, float)]
        rates = np.array(list(even_shares(settings, fixed).values()))
        with open_untested_model(settings, self.now) as model:
            flows = model.simulator.simulate(Case(rates))
        oil = f"{format_amount(flows.oil.sum())} {settings.field.units.liquid}"
        return f"{settings.simulator.kind}: {oil} of oil at even shares, before calibration"

    def _console(self) -> str:
        return f"{'https' if tls_context(self.settings.web) else 'http'} on {self.settings.web.listen}"

    def _historian(self) -> str:
        if self.settings.historian is None:
            return "none is set, so only `advisor solve` can run"
        self.tags = historian_for(self.settings, None).check(self.now)
        if faults := [f"{report.tag} {report.problem}" for report in self.tags if report.problem]:
            raise Refusal(f"{len(faults)} of {len(self.tags)} tags have a problem; the first: {faults[0]}")
        return f"{len(self.tags)} tags answer"
