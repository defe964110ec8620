"""Real `advisor run` processes, and a small made-up plant for them to advise on."""

import json
import os
import re
import signal
import subprocess
import sys
import threading
from datetime import UTC, datetime, timedelta
from pathlib import Path

import httpx
import tomli_w
from prometheus_client.parser import text_string_to_metric_families

from advisor.approval.roles import Principal
from advisor.approval.service import ApprovalService
from advisor.field.curves import FormulaCurve
from advisor.service.restate import Restater
from advisor.settings.load import parse_settings
from advisor.store.store import open_store
from advisor.store.users import Role
from tests.support.cli import ADVISOR
from tests.support.opcua_servers import plant_document, tag, well
from tests.support.records import CURVE, add_person
from tests.support.waiting import wait_for

ROOT = Path(__file__).parents[2]
POOR_RATES = {"W1": 300.0, "W2": 900.0, "W3": 1800.0}
TEST_RATES = (200.0, 1500.0, 600.0, 2200.0, 1000.0)


def lay_out(plant, rates=POOR_RATES):
    plant.reset()
    plant.add("Gas", sum(rates.values()))
    days = [datetime.now(UTC) - timedelta(days=age) for age in (50, 40, 30, 20, 10)]
    oils = [float(FormulaCurve(**CURVE).oil_at(rate)) for rate in TEST_RATES]
    for number, (name, rate) in enumerate(rates.items()):
        plant.add(f"{name}.SP", rate, writable=True)
        plant.add(f"{name}.Lift", history=list(zip(days, TEST_RATES, strict=True)))
        scale = 1 + number % 17 / 100
        plant.add(f"{name}.Oil", history=[(day, oil * scale) for day, oil in zip(days, oils, strict=True)])
    return plant


def daemon_document(url, names=POOR_RATES, historian=None, **sections):
    """Writes are on, so that a test which finds none has shown something."""
    wells = [well(name, {"test_lift_gas": f"{name}.Lift", "test_oil": f"{name}.Oil"}) for name in names]
    usual = {
        "limits": {"lift_gas": {"tag": tag("Gas")}},
        "web": {"listen": "127.0.0.1:0"},
        "writes": {"mode": "after_approval"},
        "logging": {"format": "json"},
        "schedule": {"every": "1h"},
    }
    return plant_document(url, wells, {"stale_after": "never"} | (historian or {}), **usual | sections)


class Samples:
    """A scrape, by names without their prefix: `samples("cycles_total", outcome="ok")`. None is absent."""

    def __init__(self, text):
        self.text = text
        self.all = [sample for family in text_string_to_metric_families(text) for sample in family.samples]

    def __call__(self, name, **labels):
        found = [
            sample.value
            for sample in self.all
            if sample.name == f"advisor_{name}" and labels.items() <= sample.labels.items()
        ]
        return sum(found) if found else None


class Daemon:
    def __init__(self, folder, document, *, movable_clock=False, environment=None):
        folder.mkdir(exist_ok=True)
        self.folder, self.config, self.lines = folder, folder / "advisor.toml", []
        self.command = [sys.executable, "-m", "tests.support.movable_clock"] if movable_clock else ADVISOR
        self._environment = os.environ | {"PYTHONPATH": str(ROOT)} | (environment or {})
        self._client = httpx.Client(trust_env=False, timeout=60, verify=False)
        self.process = self._store = None
        self.document = {}
        self.write_settings(**document)

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.__exit__(True)
            raise

    def __exit__(self, failure=None, *_):
        self.kill()
        self._client.close()
        if self._store:
            self._store.close()
        if failure:
            print("\n".join(self.lines[-60:]))

    def launch(self):
        self.since = len(self.lines)
        self.process = subprocess.Popen(
            [*self.command, "run", "-c", self.config],
            cwd=self.folder,
            env=self._environment,
            stderr=subprocess.PIPE,
            text=True,
        )
        # A pipe, since a limit on the size of the daemon's files would also cut a log file short.
        self._reader = threading.Thread(target=self._read_log, args=(self.process.stderr,), daemon=True)
        self._reader.start()
        return self

    def start(self):
        self.launch()
        self.url = re.search(r'http[^"\s]+', self.logged("the console is at"))[0]
        return self

    def stop(self):
        self.process.send_signal(signal.SIGTERM)
        return self.exit_status()

    def kill(self):
        if self.process:
            self.process.kill()
            self.exit_status()

    def exit_status(self):
        status = self.process.wait(timeout=120)
        self._reader.join()
        return status

    def write_settings(self, **sections):
        self.document = self.document | sections
        self.config.write_text(tomli_w.dumps(self.document))

    def reload(self, **sections):
        """Returns the log's line on how it went."""
        self.write_settings(**sections)
        return self.hang_up()

    def hang_up(self):
        self.forget_log()
        self.process.send_signal(signal.SIGHUP)
        return self.logged("settings reloaded|the old settings stay")

    def set_clock(self, time):
        (self.folder / "clock.new").write_text(str(time.timestamp()))
        (self.folder / "clock.new").rename(self.folder / "clock")
        wait_for(lambda: not (self.folder / "clock").exists(), "the clock to be set")

    def forget_log(self):
        self.since = len(self.lines)

    def logged(self, pattern):
        """Waits for a matching line, among those since the start or since `forget_log`."""

        def found():
            has_ended = not self._reader.is_alive()
            line = next((line for line in self.lines[self.since :] if re.search(pattern, line)), None)
            assert line or not has_ended, f"the daemon ended without logging {pattern!r}: {self.lines[-5:]}"
            return line

        return wait_for(found, f"the log to say {pattern!r}")

    def records(self):
        return [json.loads(line) for line in self.lines if line.startswith("{")]

    def get(self, path):
        return self._client.get(self.url + path)

    def metrics(self):
        return Samples(self.get("/metrics").raise_for_status().text)

    def shows(self, value, name, **labels):
        wait_for(lambda: self.metrics()(name, **labels) == value, f"{name} {labels} to be {value}")

    @property
    def settings(self):
        return parse_settings(self.document, self.folder.resolve())

    @property
    def store(self):
        self._store = self._store or open_store(self.settings)
        return self._store

    def cycle(self, failed=False, ask=True, seconds=90):
        """Waits for a cycle with that outcome to be stored from now on, and returns it."""
        last = self.store.cycles.latest()
        if ask:
            self.store.state.request_cycle("command")

        def newer():
            found = self.store.cycles.page(limit=1, failed=failed)
            return found and found[0].id > (last.id if last else 0) and found[0]

        return wait_for(newer, f"a {'failed' if failed else 'good'} cycle", seconds)

    def fresh_cycle(self):
        """A good cycle that began after this call, as the next one to end may not have."""
        self.cycle()
        return self.cycle()

    def pending(self):
        return wait_for(lambda: self.store.advice.pending(datetime.now(UTC)), "pending advice")

    def advice(self, advice_id):
        return self.store.advice.get(advice_id, datetime.now(UTC))

    def approve(self, advice_id, settings=None):
        if self.store.users.get("ana") is None:
            add_person(self.store, "ana")
        settings = settings or self.settings
        approval_service = ApprovalService(self.store, settings, Restater(settings))
        return approval_service.approve(
            advice_id, Principal(name="ana", role=Role.OPERATOR), datetime.now(UTC)
        )

    def _read_log(self, pipe):
        with pipe:
            for line in pipe:
                self.lines.append(line.rstrip("\n"))
