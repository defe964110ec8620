"""The rules, the dashboard and the manual, against a real Prometheus that scrapes the demo."""

import json
import re
import shutil
import subprocess
from contextlib import ExitStack, suppress

import httpx
import jsonschema
import pytest
import yaml

from tests.support.cli import ADVISOR, run_advisor
from tests.support.waiting import free_port, wait_for

# The demo has no certificates. tests/integration/daemon/test_metrics.py covers them.
NOT_IN_THE_DEMO = {
    "advisor_certificate_expiry_timestamp_seconds",
    "advisor_compression_co2_tonnes_per_day",
    "advisor_compression_fuel",
    "advisor_compression_power_watts",
}


@pytest.fixture(scope="module")
def dashboard(deploy):
    return json.loads((deploy / "grafana/dashboard.json").read_text())


@pytest.fixture(scope="module")
def rules(deploy):
    return yaml.safe_load((deploy / "prometheus/alerts.yml").read_text())["groups"][0]["rules"]


@pytest.fixture(scope="module")
def manual(deploy):
    return (deploy.parent / "docs/monitoring.md").read_text()


class Watched:
    def __init__(self, client, console, prometheus):
        self._client, self._console, self._prometheus = client, console, prometheus

    def scrape(self):
        return self._client.get(f"{self._console}/metrics").text

    def ask(self, path, **parameters):
        answer = self._client.get(f"{self._prometheus}/api/v1/{path}", params=parameters)
        return answer.raise_for_status().json()["data"]

    def query(self, expression):
        return self.ask("query", query=expression)["result"]

    def has_advice(self):
        with suppress(httpx.HTTPError):
            return self.query("count_over_time(advisor_gain_per_day[1h]) > 2")


def launch(stack, command, **options):
    process = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL, **options))
    stack.callback(process.terminate)
    return process


@pytest.fixture(scope="module")
def watched(deploy, tmp_path_factory, tool):
    """Prometheus has the shipped settings, but for the demo's port and a quicker pace."""
    tool("prometheus", "--version")
    folder, address = tmp_path_factory.mktemp("monitoring"), f"127.0.0.1:{free_port()}"
    config = shutil.copytree(deploy / "prometheus", folder / "prometheus") / "prometheus.yml"
    config.write_text(config.read_text().replace("_interval: 30s", "_interval: 1s"))
    with ExitStack() as stack:
        demo = [
            *ADVISOR,
            "demo",
            "--field=smooth32",
            "--clean",
            "--dir",
            folder / "demo",
            "--port=0",
            "--json",
        ]
        console = json.loads(launch(stack, demo, stdout=subprocess.PIPE).stdout.readline())["console"]
        run_advisor("backup", folder / "backup.db", "-c", folder / "demo/advisor.toml")
        config.with_name("targets.yml").write_text(f"- targets: [{console.removeprefix('http://')}]")
        options = [f"--web.listen-address={address}", f"--storage.tsdb.path={folder}/data"]
        launch(stack, ["prometheus", f"--config.file={config}", *options])
        client = stack.enter_context(httpx.Client(trust_env=False, timeout=60))
        watched = Watched(client, console, f"http://{address}")
        wait_for(watched.has_advice, "Prometheus to scrape advice", seconds=200)
        yield watched


def names_in(text):
    return set(re.findall(r"\badvisor_[a-z_]+", text))


def test_promtool_accepts_the_settings_and_the_rules_pass_their_tests(deploy, tool):
    tool("promtool", "check", "config", deploy / "prometheus/prometheus.yml")
    tool("promtool", "test", "rules", deploy / "prometheus/alerts_test.yml")


def test_every_alert_is_seen_to_fire_and_has_a_runbook_entry(deploy, rules, manual):
    tests = yaml.safe_load((deploy / "prometheus/alerts_test.yml").read_text())["tests"]
    fired = {case["alertname"] for test in tests for case in test["alert_rule_test"] if "exp_alerts" in case}
    assert {rule["alert"] for rule in rules} == fired
    entries = re.findall(r"^\| (Advisor\w+) \| (\w+) \|", manual, re.M)
    assert entries == [(rule["alert"], rule["labels"]["severity"]) for rule in rules]


def test_the_dashboard_fits_the_schema_of_grafana(dashboard, reference_data):
    jsonschema.validate(dashboard, json.loads((reference_data / "grafana_dashboard.schema.json").read_text()))


def test_no_two_panels_overlap(dashboard):
    places = [panel["gridPos"] for panel in dashboard["panels"]]
    cells = [(at["x"] + x, at["y"] + y) for at in places for x in range(at["w"]) for y in range(at["h"])]
    assert len(cells) == len(set(cells)) and max(cells)[0] < 24


def test_promtool_finds_no_fault_in_the_metrics(watched, tool):
    assert tool("promtool", "check", "metrics", stdin=watched.scrape()) == ""


def test_every_query_of_the_dashboard_returns_data(watched, dashboard):
    def filled(query):
        return query.replace("$job", "gaslift-advisor").replace("$well", ".*")

    for variable in dashboard["templating"]["list"][1:]:
        series, label = re.fullmatch(r"label_values\((.+), (\w+)\)", variable["query"]).groups()
        assert watched.ask(f"label/{label}/values", **{"match[]": filled(series)})
    queries = [target["expr"] for panel in dashboard["panels"] for target in panel.get("targets", ())]
    assert len(queries) > 25
    for query in queries:
        wait_for(lambda query=query: watched.query(filled(query)), query, seconds=30)


def test_the_rules_run_on_real_metrics_and_a_sound_daemon_raises_none(watched, rules):
    exported = names_in(watched.scrape()) | NOT_IN_THE_DEMO
    assert names_in(" ".join(rule["expr"] for rule in rules)) <= exported
    holding = {rule["alert"] for rule in rules if watched.query(rule["expr"])}
    # Nobody has decided on the demo's advice, which counts only after hours.
    assert holding == {"AdvisorAdviceWaiting"}


def test_the_manual_lists_every_metric(watched, manual):
    exported = set(re.findall(r"^# TYPE advisor_(?!process_)(\w+)", watched.scrape(), re.M))
    table = manual.partition("\n## Metrics")[2].partition("\n## ")[0]
    listed = {
        name for cell in re.findall(r"^\| (.+?) \|", table, re.M) for name in re.findall(r"`(\w+)`", cell)
    }
    assert listed == exported | {name.removeprefix("advisor_") for name in NOT_IN_THE_DEMO}
