import subprocess

import pytest

from tests.support.cli import ADVISOR, advisor_json, run_advisor
from tests.support.opcua_servers import PlantServer
from tests.support.waiting import wait_for

SETTINGS = """
field = {{ units = "field" }}
prices = {{ oil = 20, lift_gas = 1 }}
limits = {{ lift_gas = 2000 }}
historian = {{ url = "{url}", security = "none", timeout = "60s" }}
web = {{ listen = "127.0.0.1:0" }}
writes = {{ mode = "after_approval" }}
"""
WELL = """
[[wells]]
name = "{name}"
min_rate = 80
max_rate = 4000
gor = 286
water_cut_pct = 12.5
curve = {{ c1 = -756.7, c2 = -0.1791, c3 = 9.8e-6, c4 = 279.0 }}
tags = {{ setpoint = "nsu=urn:plant;s={name}" }}
"""


def test_the_daemon_writes_what_the_approve_command_recorded(tmp_path):
    config = tmp_path / "advisor.toml"
    with PlantServer() as plant:
        plant.add("W1", 200.0, "Float", writable=True)
        plant.add("W2", 1800, "Int32", writable=True)
        config.write_text(SETTINGS.format(url=plant.url) + WELL.format(name="W1") + WELL.format(name="W2"))
        run_advisor(
            "user", "add", "ana", "--role", "operator", "-c", config, "--password-stdin", stdin="long enough"
        )
        with subprocess.Popen([*ADVISOR, "run", "-c", config]) as daemon:
            try:
                (advice,) = wait_for(lambda: advisor_json("list", "-c", config), "the first cycle")
                approve = ("approve", advice["id"], "-c", config, "--user", "ana", "--password-stdin")
                run_advisor(*approve, stdin="a guess", status=1)
                assert plant.writes == []
                run_advisor(*approve, stdin="long enough")
                wait_for(lambda: advisor_json("show", advice["id"], "-c", config)["status"] == "applied")
            finally:
                daemon.terminate()
        first, second = (well["recommended"] for well in advice["wells"])
        assert plant.applied() == [("W2", second), ("W1", pytest.approx(first))]
