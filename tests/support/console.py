"""The real console on a loopback port, over a made-up plant and a clock that the test moves."""

import re
from contextlib import ExitStack, contextmanager
from datetime import timedelta
from html.parser import HTMLParser
from itertools import cycle, islice

import httpx
import numpy as np

from advisor.approval.accounts import Accounts
from advisor.field.gauge_steps import GaugeStep
from advisor.field.recommendation import FieldValue, StepTest
from advisor.field.snapshot import TagReading
from advisor.field.well_tests import WellTest
from advisor.plant.collected_tests import CollectedTests
from advisor.service.cycle import Cycle
from advisor.service.runtime import Runtime
from advisor.service.trend_recorder import record_trends
from advisor.service.what_if import imagined_snapshot
from advisor.settings.load import parse_settings
from advisor.store.store import open_store
from advisor.store.users import Role
from advisor.web.app import create_app
from advisor.web.server import WebServer
from tests.support.advice import NOW, field_document, log_well
from tests.support.records import make_recommendation, make_run

PASSWORD = "made-up password"
STEP = GaugeStep(
    well="W1",
    time=NOW - timedelta(days=3),
    gauge="downhole_pressure",
    lift_gas_before=400,
    lift_gas_after=500,
    level=2000,
    change=-12.5,
    standard_error=1.25,
)
_TESTED_RATES = (500.0, 150.0, 900.0, 300.0, 1200.0, 650.0)
# Making a context reads every system certificate, which is slower than the request.
_PLAIN_HTTP = httpx.create_ssl_context()


def console_document(names=("W1", "W2", "W3", "W4"), **sections):
    """Wells that grow from the first to the last, so that equal shares are poor."""
    sizes = np.linspace(40, 200, len(names))
    wells = [log_well(name, float(size)) for name, size in zip(names, sizes, strict=True)]
    web = {"listen": "127.0.0.1:0", **sections.pop("web", {})}
    # The trip table is most of the cost of a small cycle.
    sections.setdefault("advice", {"trip_table": False})
    return field_document(wells, 500 * len(names), web=web, **sections)


class MadeUpPlant:
    def __init__(self, settings):
        self.settings = settings
        self.rates = {well.name: 500.0 for well in settings.wells}
        self.fault = None
        self.bad_tag = None

    def snapshot(self, now):
        if self.fault:
            raise self.fault
        tags = [
            TagReading(tag=f"{name}.SP", role="setpoint", well=name, quality="good") for name in self.rates
        ]
        tags += [self.bad_tag] if self.bad_tag else []
        return imagined_snapshot(self.settings, now, self.rates).model_copy(update={"tags": tuple(tags)})

    def well_tests(self, now, cursor):
        return CollectedTests((), now, {}, {}, ())

    def test_round(self, time, rates):
        """Every well tested once, with 1% of noise."""
        noise = np.random.default_rng(int(time.timestamp()))
        tests = []
        for well in self.settings.wells:
            rate = rates[well.name]
            oil = float(well.curve.oil_at(np.array(rate)) * noise.normal(1, 0.01))
            tests.append(
                WellTest(well=well.name, time=time, lift_gas=rate, oil=oil, gas=0.3 * oil, water=oil / 4)
            )
        return tests


class Console:
    def __init__(self, folder, document, stack):
        self.folder, self.document, self.now, self._stack = folder, document, NOW, stack
        settings = parse_settings(document, folder)
        self.store = stack.enter_context(open_store(settings))
        self.runtime = Runtime(settings, self.store, lambda: self.now)
        self.runtime.leader = True
        self.plant = MadeUpPlant(settings)
        self.app = create_app(self.runtime)
        self.server = WebServer(self.app, settings.web)
        stack.callback(self.server.stop)
        self.url = self.server.url

    def wait(self, **span):
        self.now += timedelta(**span)

    def reload(self, **sections):
        self.document = self.document | sections
        self.runtime.settings = self.plant.settings = parse_settings(self.document, self.folder)
        self.store.reconfigure(self.runtime.settings)

    def plan_for_trips(self):
        self.reload(advice={"trip_table": True})

    def add_past_tests(self, rounds=6):
        for weeks, rate in enumerate(islice(cycle(_TESTED_RATES), rounds), start=1):
            tests = self.plant.test_round(
                self.now - timedelta(weeks=weeks), dict.fromkeys(self.plant.rates, rate)
            )
            self.store.well_tests.upsert(tests, self.now)

    def add_gauges(self):
        """Downhole gauges for W1 and W2, and a step that W1's saw. No historian is ever asked."""
        wells = [
            well | {"tags": {"setpoint": f"ns=2;s={well['name']}.SP"}} for well in self.document["wells"]
        ]
        for well in wells[:2]:
            well["tags"]["downhole_pressure"] = f"ns=2;s={well['name']}.PDG"
        self.reload(wells=wells, historian={"url": self.url.replace("http", "opc.tcp"), "security": "none"})
        settings = self.runtime.settings
        self.store.gauge_steps.replace(settings.wells[0], settings.field.units, [STEP], STEP.time)

    def cycle(self, trigger="command"):
        self.wait(seconds=1)
        entry = Cycle(self.runtime.settings, self.store, self.plant, trigger, clock=lambda: self.now).run()
        record_trends(self.store, len(self.plant.rates))
        return entry

    def propose_step_test(self, stage, rates):
        """Made-up advice, stored with the inputs of the last cycle. It loses 240 a day."""
        self.wait(seconds=1)
        settings, inputs = self.runtime.settings, self.store.cycles.latest_inputs()
        inputs = inputs.model_copy(update={"snapshot": self.plant.snapshot(self.now)})
        test = StepTest(stage=stage, wells=tuple(rates), hold_hours=24, cost=240, benefit=1500)
        advice = make_recommendation(inputs.snapshot, rates).model_copy(
            update={"step_test": test, "value": FieldValue(current=50_000, recommended=49_760)}
        )
        return self.store.cycles.save(make_run(settings, self.now), advice, inputs, (), settings)

    def entry(self, advice_id):
        return self.store.advice.get(advice_id, self.now)

    def add_user(self, role, name=None):
        if self.store.users.get(name or role) is None:
            Accounts(self.store).add_user(name or role, Role(role), PASSWORD, self.now)
        return name or role

    def visitor(self, role=None, name=None, verify=_PLAIN_HTTP, **options):
        client = httpx.Client(base_url=self.url, trust_env=False, timeout=120, verify=verify, **options)
        visitor = Visitor(self._stack.enter_context(client))
        if role:
            assert visitor.sign_in(self.add_user(role, name)).status_code == 303
        return visitor

    def token_holder(self):
        token = Accounts(self.store).add_token(f"reader{len(self.store.users.tokens())}", self.now)
        return self.visitor(headers={"Authorization": f"Bearer {token}"})


class Visitor:
    """Sends forms as a browser without JavaScript does."""

    def __init__(self, client):
        self.client = client
        self.get = client.get

    def csrf(self):
        return Page(self.get("/sign-in").text).values("csrf")[0]

    def post(self, path, files=None, **fields):
        return self.client.post(path, data={"csrf": self.csrf()} | fields, files=files)

    def sign_in(self, name, password=PASSWORD, **fields):
        return self.post("/sign-in", name=name, password=password, **fields)

    def page(self, path, **query):
        return Page.of(self.get(path, params=query or None))

    def api(self, path, **query):
        response = self.get(f"/api/v1{path}", params=query or None)
        assert response.status_code == 200, response.text
        return response.json()

    def confirm(self, advice_id, review):
        fields = {"digest": review.values("digest"), "well": review.values("well")}
        return self.post(f"/recommendations/{advice_id}/approve", **fields)

    def approve(self, advice_id):
        return self.confirm(advice_id, self.page(f"/recommendations/{advice_id}/review"))


class Page(HTMLParser):
    """`in` looks in the text that a reader would see."""

    def __init__(self, html):
        super().__init__()
        self.elements, self.rows, self._parts, self._cell = [], [], [], None
        self.feed(html)
        self.text = _tidy(self._parts)

    @classmethod
    def of(cls, response, status=200):
        assert response.status_code == status, cls(response.text).text
        return cls(response.text)

    def handle_starttag(self, tag, attrs):
        self.elements.append((tag, dict(attrs)))
        if tag == "tr":
            self.rows.append([])
        if tag in ("td", "th"):
            self._cell = len(self._parts)

    def handle_endtag(self, tag):
        if tag in ("td", "th"):
            self.rows[-1].append(_tidy(self._parts[self._cell :]))

    def handle_data(self, data):
        self._parts.append(data)

    def __contains__(self, text):
        return text in self.text

    def __repr__(self):
        return self.text

    def values(self, name):
        return [attrs.get("value") for _, attrs in self.elements if attrs.get("name") == name]

    def row(self, cell):
        return next(row for row in self.rows if cell in row)

    def older(self):
        return next((attrs["href"] for _, attrs in self.elements if attrs.get("rel") == "next"), None)


def _tidy(parts):
    return re.sub(r"\s+", " ", "".join(parts)).strip()


@contextmanager
def running_console(folder, document=None):
    with ExitStack() as stack:
        yield Console(folder, document or console_document(), stack)
