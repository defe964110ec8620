"""The administrator's guide, command by command, with real wheels and no extra. Only systemd is faked."""

import json
import os
import re
import shutil
import subprocess
import sys

import pytest
import tomli_w

from tests.support import plant_server_host
from tests.support.browser import open_tab, running_chromium, sign_in
from tests.support.daemons import daemon_document, lay_out
from tests.support.opcua_scripted import shared_server
from tests.support.opcua_secured import PASSWORD, SecuredServer, identity
from tests.support.plant_server_host import PROJECT, Host, commands_of
from tests.support.release_0_1_0 import source_of_0_1_0
from tests.support.waiting import wait_for

__all__ = ["source_of_0_1_0"]

GUIDE = commands_of("guide-administrator.md")
FIRST_DAY = ("Install", "Connect the historian", "Start", "Watch", "Back up, and try a restore")

pytestmark = pytest.mark.timeout(900)


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def packed(tmp_path_factory):
    clone = tmp_path_factory.mktemp("packing") / "clone"
    shutil.copytree(PROJECT, clone, ignore=shutil.ignore_patterns(".*", "build", "tests", "__pycache__"))
    (clone / "wheels").mkdir(exist_ok=True)
    (clone / "wheels/stale-1-py3-none-any.whl").touch()
    run("bash", "-ec", f"export MAKEFLAGS='VENV={sys.prefix} EXTRAS='\n{GUIDE['Pack']}", cwd=clone)
    return clone.with_name("advisor.tar.gz")


@pytest.fixture
def host(tmp_path):
    host = Host(tmp_path / "server")
    yield host
    host.run("systemctl stop gaslift-advisor")


def carried(folder):
    return {"-".join(wheel.name.lower().split("-")[:2]) for wheel in folder.iterdir()}


def settings_for(host, plant, **historian):
    database = {"url": f"sqlite:///{host.root}/var/lib/gaslift-advisor/advisor.db"}
    web = {"listen": f"127.0.0.1:{host.port}"}
    return tomli_w.dumps(daemon_document(plant.url, historian=historian, database=database, web=web))


def test_the_first_day(host, packed):
    assert set(GUIDE) == {"Pack", *FIRST_DAY, "Upgrade", "Go back"}
    shutil.copy(packed, host.home)
    with SecuredServer(identity("historian"), anonymous=False) as plant:
        account = {
            "security": "sign-and-encrypt",
            "user": "advisor",
            "password": {"env": "HISTORIAN_PASSWORD"},
        }
        (host.drafts / "advisor.toml").write_text(settings_for(host, lay_out(plant), **account))
        (host.drafts / "environment").write_text(f"HISTORIAN_PASSWORD='{PASSWORD}'\n")
        host.run(GUIDE["Install"])
        assert f"sqlite:///{host.root}/var/lib" in host.run("cat /etc/gaslift-advisor/advisor.toml")
        host.run("touch -d '16 days ago' /var/backups/gaslift-advisor/{20000101-000000,0-mine}.db")
        shown = "".join(host.run(GUIDE[step]) for step in FIRST_DAY[1:])
        assert '"status":"ready"' in shown and "The audit trail is intact" in shown
        assert "settings reloaded" in host.journal() and "Traceback" not in host.journal()
        assert "operator1" in host.run("gaslift-advisor user list")
        kept = sorted(file.name[:4] for file in (host.root / "var/backups/gaslift-advisor").iterdir())
        assert len(kept) == 3 and kept[0] == "0-mi" and "2000" not in kept
        assert host.metrics()("last_backup_age_seconds") < 600
        assert plant.writes == []
        if folder := os.environ.get("ADVISOR_PICTURES"):
            picture_health(host, f"{folder}/health.png")
    assert host.packages() == carried(host.home / "release/wheels")
    assert_the_demo_advises(host)
    if shutil.which("git") and (PROJECT / ".git").exists():
        pip = [host.prefix / "bin/pip", "install", "--quiet", "--force-reinstall", "--no-deps"]
        run(*pip, f"git+{PROJECT.as_uri()}")
        assert_the_demo_advises(host, "--field smooth32")


def picture_health(host, file):
    with running_chromium() as browser, open_tab(browser, f"http://127.0.0.1:{host.port}") as tab:
        tab.goto("/")
        sign_in(tab, "operator1", plant_server_host.PASSWORD)
        tab.get_by_role("link", name="Health", exact=True).click()
        tab.wait_for_url("**/health")
        tab.screenshot(path=file)


def assert_the_demo_advises(host, options=""):
    host.run(f"rm -rf demo; mkdir demo; cd demo; advisor demo --once --json {options} >../advice.json")
    advice = json.loads((host.home / "advice.json").read_text())
    assert advice["status"] == "pending"
    assert advice["value"]["recommended"] > advice["value"]["current"]
    assert not list((host.home / "demo").iterdir())


@pytest.fixture
def with_0_1_0(host, packed, source_of_0_1_0):
    """Installed as its own manual says, with an older library than this release pins."""
    host.run(f"mkdir new release; tar xzf {packed} -C new")
    pins = host.root / "pins.txt"
    pins.write_text(re.sub(r"Jinja2==.*", "Jinja2==3.1.4", (source_of_0_1_0 / "constraints.txt").read_text()))
    wheels = [
        "--constraint",
        pins,
        "--find-links",
        host.home / "new/wheels",
        "-w",
        host.home / "release/wheels",
    ]
    run(sys.executable, "-m", "pip", "wheel", "--quiet", *wheels, source_of_0_1_0)
    (host.drafts / "advisor.toml").write_text(settings_for(host, lay_out(shared_server())))
    host.run(f"""
        "$PYTHON" -m venv /opt/gaslift-advisor
        /opt/gaslift-advisor/bin/pip install --quiet --no-index --find-links release/wheels gaslift-advisor
        mkdir -p /etc/gaslift-advisor /etc/systemd/system /var/lib/gaslift-advisor
        "$EDITOR" /etc/gaslift-advisor/advisor.toml
        cp {source_of_0_1_0}/deploy/systemd/gaslift-advisor.service /etc/systemd/system/
        systemctl enable --now gaslift-advisor
    """)
    host.wait_for_a_cycle()


@pytest.mark.usefixtures("with_0_1_0")
def test_an_upgrade_from_0_1_0_and_back(host):
    def advisor(command, status=0, release=""):
        program = f"/opt/gaslift-advisor{release}/bin/python -m advisor"
        return host.run(f"{program} {command} -c /etc/gaslift-advisor/advisor.toml", status)

    def first_advice():
        document = json.loads(advisor("show 1 --json"))
        return [document[key] for key in ("status", "value", "decided_by")]

    plant = shared_server()
    advisor("user add before --role operator")
    advisor("approve 1 --user before")
    wait_for(lambda: host.metrics()("approvals_total", outcome="applied"), "the writes")
    applied, written = first_advice(), plant.applied()

    host.run(GUIDE["Upgrade"])
    host.wait_for_a_cycle()
    assert host.packages() == carried(host.home / "new/wheels") != carried(host.home / "release/wheels")
    assert host.metrics()("info", version="0.1.0") is None and first_advice() == applied
    assert "from a newer release" in advisor("show 1", status=1, release=".previous")
    advisor("user add after --role viewer")

    assert "add --back" in host.run(GUIDE["Go back"].replace("--back", ""), status=1)
    assert host.packages() == carried(host.home / "new/wheels") and host.metrics()("database_up") == 1

    assert "is kept in" in host.run(GUIDE["Go back"])
    host.wait_for_a_cycle()
    assert host.packages() == carried(host.home / "release/wheels") and "jinja2-3.1.4" in host.packages()
    assert host.metrics()("info", version="0.1.0") == 1 and first_advice() == applied
    assert [user["name"] for user in json.loads(advisor("user list --json"))] == ["before"]
    assert "intact" in advisor("audit verify")
    assert plant.applied() == written != [] and "Traceback" not in host.journal()


def test_a_folder_with_two_releases_in_it_is_refused(host):
    host.run("mkdir wheels; touch wheels/{gaslift_advisor-0.{1,2}.0,jinja2-3.1.6}-py3-none-any.whl")
    assert "several versions of: gaslift_advisor." in host.run(f"{PROJECT}/deploy/install wheels", status=2)
    assert not host.prefix.exists()
