"""Made fields.tar.xz, which is frozen: three made-up fields as release 0.1.0 left them after real use.

It runs only against that release:  cd CHECKOUT_OF_01e544d && PYTHONPATH=. python THIS_FILE fields.tar.xz

Each field's folder holds its settings, its database, a backup, and what the API answered at the end.
"""

import json
import sys
import tarfile
import tempfile
import tomllib
from datetime import UTC, datetime, timedelta
from pathlib import Path

import httpx
import numpy as np

from advisor.simulate.build import open_simulator
from advisor.simulate.simulator import Case
from tests.support.advice import field_document, log_well
from tests.support.cli import run_advisor
from tests.support.console import Page
from tests.support.daemons import ROOT, Daemon
from tests.support.opcua_servers import PlantServer, tag
from tests.support.waiting import wait_for

PASSWORD = "made-up password"
SIMULATOR = """
def simulate(request):
    lift = request["lift_gas"]
    pressure = 115 + 12 * (sum(lift.values()) / 1000) ** 2
    wells = {}
    for number, (name, rate) in enumerate(sorted(lift.items())):
        oil = (600 + 500 * number) * rate / (rate + 250 + 150 * number) * (1 - pressure / 1200)
        wells[name] = {"oil": oil, "gas": 0.3 * oil, "water": 0.6 * oil}
    return {"wells": wells, "manifolds": {"header": {"pressure": pressure}}}
"""
TEST_RATES = np.array([800.0, 350.0, 1300.0, 550.0, 1000.0, 1600.0])
STREAMS = {"test_lift_gas": "Lift", "test_oil": "Oil", "test_gas": "Gas", "test_water": "Water"}


def documents():
    yield "curves", field_document([log_well(f"W{n}", 70.0 * n) for n in (1, 2, 3)], 2400)
    yield "network", tomllib.loads((ROOT / "config/network.toml").read_text())
    wells = [{"name": f"Poço {n}", "min_rate": 200, "max_rate": 2000, "manifold": "header"} for n in "123"]
    simulator = {"kind": "python", "target": "made_up_simulator:simulate"}
    yield "external", field_document(wells, 2400, simulator=simulator)


def true_flows(settings, rates):
    """Oil, gas and water, a tenth below what the settings say."""
    if settings.simulator.kind == "curves":
        oil = np.array([well.curve.oil_at(rate) for well, rate in zip(settings.wells, rates, strict=True)])
        return 0.9 * np.array([oil, 0.3 * oil, 0.25 * oil])
    with open_simulator(settings) as simulator:
        flows = simulator.simulate(Case(rates))
    return 0.9 * np.array([flows.oil, flows.gas, flows.water])


def add_tests(plant, settings, time, rates, random, slip=1.0):
    flows = true_flows(settings, rates) * random.normal(1, 0.01, (3, len(rates)))
    flows[:, 0] *= slip
    for well, *figures in zip(settings.wells, rates, *flows, strict=True):
        for stream, figure in zip(STREAMS.values(), figures, strict=True):
            plant.add_history(f"{well.name}.{stream}", [(time, float(figure))])


def use(daemon, plant):
    def advisor(*arguments):
        return run_advisor(*arguments, "-c", daemon.config, stdin=PASSWORD + "\n").stdout

    names, random, now = (
        [well.name for well in daemon.settings.wells],
        np.random.default_rng(1),
        datetime.now(UTC),
    )
    plant.reset().add("Supply", 2400.0)
    for name, rate in zip(names, (1400.0, 500.0, 400.0), strict=True):
        plant.add(f"{name}.SP", rate, writable=True)
        for stream in STREAMS.values():
            plant.add(f"{name}.{stream}", history=[])
    for week in range(1, 8):
        rates = np.resize(np.roll(TEST_RATES, week), 3)
        add_tests(plant, daemon.settings, now - timedelta(weeks=week), rates, random, 10 if week == 4 else 1)
    advisor("user", "add", "engineer", "--role", "engineer", "--password-stdin")
    token = advisor("token", "add", "reader").strip()
    signed = ("--user", "engineer", "--password-stdin")
    with daemon:
        applied = daemon.pending().id
        advisor("approve", applied, *signed)
        wait_for(lambda: daemon.advice(applied).status == "applied", "the writes")
        daemon.fresh_cycle()
        written = np.array([plant.value(f"{name}.SP") for name in names])
        for days in (2, 4):
            add_tests(plant, daemon.settings, now + timedelta(days=days), written, random)
        now += timedelta(days=5)
        daemon.set_clock(now)
        with httpx.Client(base_url=daemon.url, trust_env=False, timeout=120) as browser:

            def post(path, **fields):
                csrf = Page(browser.get("/sign-in").text).values("csrf")[0]
                assert browser.post(path, data={"csrf": csrf} | fields).status_code == 303, path

            post("/sign-in", name="engineer", password=PASSWORD)
            plant.set("Supply", 0.9 * float(written.sum()))
            daemon.fresh_cycle()
            post(f"/recommendations/{daemon.store.cycles.latest().advice_id}/reject", reason="Not tonight.")
            plant.stop()
            daemon.cycle(failed=True)
            plant.start().set("Supply", 0.85 * float(written.sum()))
            post(f"/well/lock?name={names[1]}", reason="Wireline work.")
            first_test = daemon.store.well_tests.read()[0]
            post(f"/well/overrule?name={first_test.well}", time=first_test.time.isoformat(), verdict="accept")
            daemon.fresh_cycle()
            answers = api_answers(browser, names)
        assert daemon.stop() == 0
    advisor("backup", daemon.folder / "backup.db")
    facts = {"now": (now + timedelta(minutes=5)).isoformat(), "token": token, "answers": answers}
    (daemon.folder / "facts.json").write_text(json.dumps(facts))


def api_answers(browser, names):
    ids = [entry["id"] for entry in browser.get("/api/v1/recommendations").json()]
    paths = {
        route.replace("{advice_id}", str(advice_id)).replace("{name}", name)
        for route in browser.get("/api/v1").json()["paths"]
        for advice_id in ids
        for name in names
    }
    answers = {path: browser.get(path) for path in sorted(paths)}
    return {path: answer.json() for path, answer in answers.items() if answer.status_code == 200}


def main(archive):
    with (
        tempfile.TemporaryDirectory() as top,
        PlantServer() as plant,
        tarfile.open(archive, "x:xz") as packed,
    ):
        for kind, document in documents():
            for well in document["wells"]:
                nodes = STREAMS | {"setpoint": "SP"}
                well["tags"] = {role: tag(f"{well['name']}.{node}") for role, node in nodes.items()}
            document |= {
                "limits": {"lift_gas": {"tag": tag("Supply")}},
                "historian": {"url": plant.url, "security": "none", "stale_after": "never"},
                "web": {"listen": "127.0.0.1:0"},
                "writes": {"mode": "after_approval"},
                "logging": {"format": "json"},
            }
            daemon = Daemon(Path(top, kind), document, movable_clock=True)
            if kind == "external":
                (daemon.folder / "made_up_simulator.py").write_text(SIMULATOR)
            use(daemon, plant)
            for name in ("advisor.toml", "advisor.db", "backup.db", "facts.json", "made_up_simulator.py"):
                if (daemon.folder / name).exists():
                    packed.add(daemon.folder / name, f"{kind}/{name}")
            assert not (daemon.folder / "advisor.db-wal").exists()


if __name__ == "__main__":
    main(sys.argv[1])
