"""Three like wells on a real OPC UA server, with a database and the real cycle.

Their setpoints are 900, 300 and 400, and the limit is 1,600. With nothing amiss, each is advised 533.
"""

from datetime import timedelta

from advisor.daemon.wiring import historian_for
from advisor.service.continuity import Trigger
from advisor.service.cycle import Cycle, utc_now
from advisor.store.store import open_store
from tests.support.opcua_servers import plant_settings, tag, well

SETPOINTS = {"W1": 900.0, "W2": 300.0, "W3": 400.0}
SUPPLY_TAG = {"limits": {"lift_gas": {"tag": tag("Gas")}}}
_WELL = {
    "min_rate": 100,
    "max_rate": 1500,
    "gor": 500,
    "water_cut_pct": 10,
    "curve": {"c1": 0, "c2": -0.1, "c3": 0, "c4": 150},
}
_SECTIONS = {
    "prices": {"oil": 60},
    "limits": {"lift_gas": 1600},
    "advice": {"min_move": 0, "min_gain": 0, "resolution": 0},
}


def like_well(name, tags=None, **overrides):
    return well(name, tags, **_WELL | overrides)


def trend_rows(value_at, hours=5, step_min=10, shift=timedelta(0)):
    """Up to now, by a clock that is `shift` ahead. `value_at` takes a row's age in minutes."""
    end = utc_now() + shift
    return [(end - timedelta(minutes=age), float(value_at(age))) for age in range(hours * 60, -1, -step_min)]


class ThreeWells:
    def __init__(self, plant, folder):
        self.plant, self.folder, self.store = plant, folder, None
        for name, rate in SETPOINTS.items():
            plant.add(f"{name}.SP", rate, "Float", writable=True)
        self.configure()

    def configure(self, w2=None, historian=None, wells=None, **sections):
        """As a restart with new settings. `w2` are the tags of W2."""
        wells = wells or [like_well(name, w2 if name == "W2" else None) for name in SETPOINTS]
        self.settings = plant_settings(self.folder, self.plant.url, wells, historian, **_SECTIONS | sections)
        self.close()
        self.store = open_store(self.settings)
        self.historian = historian_for(self.settings, self.store)
        return self

    def close(self):
        if self.store:
            self.store.close()

    def snapshot(self):
        return self.historian.snapshot(utc_now())

    def problems(self):
        """What `advisor check` would report, by tag."""
        return {report.tag: report.problem for report in self.historian.check(utc_now()) if report.problem}

    def cycle(self):
        return Cycle(self.settings, self.store, self.historian, Trigger.SCHEDULE).run()

    def advise(self):
        """The advised rates, and the warnings as one text."""
        stored = self.cycle()
        assert stored.recommendation, stored.summary
        advice = stored.recommendation
        return [one.recommended for one in advice.wells], "\n".join(advice.warnings)
