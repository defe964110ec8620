"""The unit, the image and the compose file, as far as they can be checked without running them."""

import os
import re
import shutil
import subprocess
import sys

import pytest
import yaml

from advisor.settings.load import load_settings
from advisor.store.database import resolve_url
from tests.support.console import running_console
from tests.support.release_0_1_0 import OldField
from tests.support.waiting import free_port


@pytest.mark.parametrize("name", ["gaslift-advisor.service", "gaslift-advisor-backup.service"])
def test_systemd_accepts_the_units_and_rates_them_well_hardened(deploy, tmp_path, tool, name):
    # With this installation's command in place of the server's, since systemd looks for the file.
    for unit in deploy.glob("systemd/*.*"):
        text = unit.read_text().replace("/opt/gaslift-advisor/bin/advisor", f"{sys.executable} -m advisor")
        (tmp_path / unit.name).write_text(text)
    assert "gaslift-advisor" not in tool(
        "systemd-analyze", "verify", tmp_path / name, *tmp_path.glob("*.timer")
    )
    # On its scale of 0 to 100; a unit without hardening scores 96.
    tool("systemd-analyze", "security", "--offline=true", "--threshold=20", tmp_path / name)


def test_the_image_is_built_from_files_that_exist_and_does_not_run_as_root(deploy):
    dockerfile = (deploy / "container/Dockerfile").read_text()
    admitted = re.findall(r"^!(.+)", (deploy / "container/Dockerfile.dockerignore").read_text(), re.M)
    copied = [
        name for line in re.findall(r"^COPY (?!--from)(.+)", dockerfile, re.M) for name in line.split()[:-1]
    ]
    assert sorted(copied) == sorted(admitted)
    assert all((deploy.parent / name).exists() for name in copied)
    last_stage = dockerfile.rpartition("\nFROM ")[2]
    assert int(re.findall(r"^USER (\d+)", last_stage, re.M)[-1]) > 0


def test_the_health_check_follows_the_daemon(deploy, tmp_path):
    def status(port):
        return subprocess.run([sys.executable, deploy / "container/healthcheck.py", str(port)]).returncode

    with running_console(tmp_path) as console:
        port = console.url.rpartition(":")[2]
        assert (status(port), status(free_port())) == (0, 1)
        console.runtime.last_turn_s = -1e9
        assert status(port) == 1


@pytest.fixture
def prepared(deploy, tmp_path):
    """A copy of deploy/compose, after its `prepare`."""
    shutil.copytree(
        deploy, tmp_path / "deploy", ignore=shutil.ignore_patterns("secrets", "settings", "backups")
    )
    (tmp_path / "advisor").symlink_to(deploy.parent / "advisor")
    subprocess.run([tmp_path / "deploy/compose/prepare"], check=True, capture_output=True)
    return tmp_path / "deploy/compose"


def test_passwords_are_random_private_and_kept(prepared):
    def passwords():
        return sorted(file.read_text() for file in (prepared / "secrets").iterdir())

    first = passwords()
    assert len(set(first)) == 2 and all(len(password) >= 32 for password in first)
    assert (prepared / "secrets").stat().st_mode & 0o077 == 0
    (prepared / "settings/advisor.toml").write_text("edited")
    subprocess.run([prepared / "prepare"], check=True, capture_output=True)
    assert (passwords(), (prepared / "settings/advisor.toml").read_text()) == (first, "edited")


def test_compose_mounts_what_exists_publishes_on_loopback_and_holds_no_password(prepared):
    compose = yaml.safe_load((prepared / "compose.yaml").read_text())
    assert all((prepared / secret["file"]).is_file() for secret in compose["secrets"].values())
    for service in compose["services"].values():
        for source, _, *mode in (volume.split(":") for volume in service["volumes"]):
            is_safe = mode == ["ro"] or source == "./backups"
            assert source in compose["volumes"] or ((prepared / source).exists() and is_safe)
        assert all(re.match(r"(\$\{\w+:-)?127\.0\.0\.1\b", port) for port in service.get("ports", ()))
        given = [value for name, value in service.get("environment", {}).items() if "PASSWORD" in name]
        assert set(given) <= {f"/run/secrets/{name}" for name in service.get("secrets", ())}


def test_the_backups_of_compose_are_thinned_only_after_a_good_one(prepared, tmp_path):
    """Runs the service's script for one day, outside a container."""
    (script,) = yaml.safe_load((prepared / "compose.yaml").read_text())["services"]["backup"]["command"]
    old = OldField("curves", tmp_path)
    script = script.replace("$$", "$").replace("/var/backups/gaslift-advisor", "backups")
    script = script.replace("/etc/gaslift-advisor/advisor.toml", str(old.config))
    stand_ins = f'advisor() {{ "{sys.executable}" -m advisor "$@"; }}; sleep() {{ exit; }}'
    aged = prepared / "backups/20000101-000000.db"
    aged.touch()
    os.utime(aged, (0, 0))
    (tmp_path / "advisor.db").rename(tmp_path / "away.db")
    for is_good in (False, True):
        subprocess.run(["sh", "-c", f"{stand_ins}; {script}"], cwd=prepared, capture_output=True, timeout=120)
        assert [file == aged for file in aged.parent.iterdir()] == [not is_good]
        if not is_good:
            (tmp_path / "away.db").rename(tmp_path / "advisor.db")


def test_the_services_of_compose_find_each_other(prepared):
    services = yaml.safe_load((prepared / "compose.yaml").read_text())["services"]

    def reaches(one, other):
        return set(services[one]["networks"]) & set(services[other]["networks"])

    def mounted(service, folder):
        volumes = (volume.split(":") for volume in services[service]["volumes"])
        return next(prepared / source for source, place, *_ in volumes if place.startswith(folder))

    settings = load_settings(mounted("advisor", "/etc/gaslift-advisor") / "advisor.toml")
    url = resolve_url(settings.database.model_copy(update={"password": None}), prepared)
    postgres = services[url.host]["environment"]
    assert reaches("advisor", url.host) and reaches("backup", url.host)
    assert (url.username, url.database) == (postgres["POSTGRES_USER"], postgres["POSTGRES_DB"])
    assert str(settings.database.password.file) == postgres["POSTGRES_PASSWORD_FILE"]
    assert settings.historian.private_key.is_relative_to("/var/lib/gaslift-advisor")

    (targets,) = yaml.safe_load(mounted("prometheus", "/etc/prometheus/targets.yml").read_text())
    assert targets["targets"] == [f"advisor:{settings.web.port}"]
    assert settings.web.host == "0.0.0.0" and reaches("prometheus", "advisor")

    provisioning = "/etc/grafana/provisioning"
    (source,) = yaml.safe_load(mounted("grafana", f"{provisioning}/datasources").read_text())["datasources"]
    assert source["url"] == "http://prometheus:9090" and reaches("grafana", "prometheus")
    (provider,) = yaml.safe_load(mounted("grafana", f"{provisioning}/dashboards").read_text())["providers"]
    assert mounted("grafana", provider["options"]["path"]).name == "dashboard.json"
