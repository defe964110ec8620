"""`advisor cert` and `advisor browse`."""

import json

import pytest
from typer.testing import CliRunner

from advisor.cli.opcua import commands
from advisor.field.errors import InputError, Refusal
from tests.support.cli import run_advisor
from tests.support.opcua_secured import SecuredServer, identity
from tests.support.opcua_servers import tag

SETTINGS = """
field.units = "field"
prices.oil = 20
limits.lift_gas = 3000
historian = {{ url = "{url}", timeout = "60s" {more} }}
[[wells]]
name = "W1"
min_rate = 80
max_rate = 4000
curve = {{ lift_gas = [0, 4000], oil = [100, 900] }}
gor = 286
water_cut_pct = 10
tags.setpoint = "nsu=urn:plant;s=W1.SP"
"""


def advisor_for(folder, url, more=""):
    (folder / "advisor.toml").write_text(SETTINGS.format(url=url, more=more))

    def advisor(*arguments, stdin=None):
        arguments = [*arguments, "-c", str(folder / "advisor.toml")]
        return CliRunner().invoke(commands, arguments, input=stdin, catch_exceptions=False)

    return advisor


@pytest.fixture(scope="module")
def secured():
    with SecuredServer(identity("server")) as server:
        server.add("W1.SP", 400.0)
        yield server


@pytest.mark.parametrize("more", ["", ', server_certificate = "pinned.pem"'])
def test_from_nothing_to_a_secured_connection(secured, tmp_path, more):
    advisor = advisor_for(tmp_path, secured.url, more)
    with pytest.raises(Refusal, match="advisor cert create"):
        advisor("browse")
    advisor("cert", "create")
    with pytest.raises(Refusal, match="--force"):
        advisor("cert", "create")
    shown = json.loads(advisor("cert", "show", "--json").stdout)
    assert shown["client"]["problem"] is None and shown["server"]["problem"]
    for refused in (["--fingerprint", "ab:cd"], []):
        with pytest.raises(Refusal, match="not trusted"):
            advisor("cert", "trust", *refused)
    with pytest.raises(Refusal, match="advisor cert trust"):
        advisor("browse")
    if more:
        advisor("cert", "trust", stdin="yes\n")
    else:
        advisor("cert", "trust", "--fingerprint", shown["server"]["sha1"].upper())
    assert "Server: trusted" in advisor("cert", "show").stdout
    assert tag("W1.SP") in advisor("browse").stdout


def test_browse_lists_searches_and_says_when_it_stops_short(plant, tmp_path):
    plant.add("W1.SP", 400.0, unit="Mscf/d")
    plant.add("W2.SP", float("nan"))
    plant.add("[bold]Note[1]", "a\x1b[2Jb", "String")
    advisor = advisor_for(tmp_path, plant.url, ', security = "none"')
    found = json.loads(advisor("browse", "--search", "w*.sp", "--json").stdout)
    assert [(one["tag"], one["value"], one["unit"]) for one in found] == [
        (tag("W1.SP"), 400, "Mscf/d"),
        (tag("W2.SP"), "nan", None),
    ]
    text = advisor("browse", "--search", "note[1]").stdout
    assert "[bold]Note[1]" in text and "\x1b" not in text
    assert "There is more" in advisor("browse", "--limit", "2").stderr
    with pytest.raises(Refusal, match="no such tag"):
        advisor("browse", tag("Nowhere"))
    with pytest.raises(InputError, match="not a node id"):
        advisor("browse", "W1.SP")
    with pytest.raises(InputError, match="setpoint_server"):
        advisor("browse", "--server", "setpoints")
    assert plant.writes == []


def test_the_real_command_reports_a_server_that_is_down_in_one_line(plant, tmp_path):
    advisor_for(tmp_path, plant.url, ', security = "none"')
    plant.stop()
    (line,) = run_advisor("browse", "-c", tmp_path / "advisor.toml", status=1).stderr.splitlines()
    assert "connection refused" in line
