"""The commands, run in this process; tests/e2e runs them against the daemon."""

import csv
import io
import json
from datetime import UTC, datetime

import pytest
from typer.testing import CliRunner

from advisor.cli.app import build_app
from advisor.field.errors import InputError, Refusal
from advisor.settings.load import load_settings
from advisor.store.store import open_store
from tests.support.records import CURRENT, save_cycle

WELL = (
    '[[wells]]\nname = "{}"\nmin_rate = 80\nmax_rate = 4000\ngor = 286\nwater_cut_pct = 10\nmanifold = "M1"\n'
)
CURVE = "curve = { c1 = -756.7, c2 = -0.1791, c3 = 9.8e-6, c4 = 279.0 }\n"
AS_ANA = ("--user", "ana", "--password-stdin")


@pytest.fixture
def config(tmp_path):
    head = '[field]\nunits = "field"\n[prices]\noil = 20\n[limits]\nlift_gas = 3000\n'
    (tmp_path / "advisor.toml").write_text(head + "".join(WELL.format(name) + CURVE for name in CURRENT))
    return tmp_path / "advisor.toml"


@pytest.fixture
def advisor(config):
    app = build_app()

    def run(*arguments, password="long enough\r\n"):
        result = CliRunner().invoke(
            app, [*map(str, arguments), "-c", str(config)], input=password, catch_exceptions=False
        )
        assert result.exit_code == 0, result.output
        return result.stdout

    return run


@pytest.fixture
def advised(config, advisor):
    advisor("user", "add", "ana", "--role", "operator", "--password-stdin")
    settings = load_settings(config)
    with open_store(settings) as store:
        save_cycle(store, settings, now=datetime.now(UTC))


def test_reject_needs_no_reason_option(advisor, advised):
    assert json.loads(advisor("reject", 1, *AS_ANA, "--json"))["status"] == "rejected"
    with pytest.raises(Refusal, match="ana has already rejected it"):
        advisor("approve", 1, *AS_ANA)


def test_a_subset_is_simulated_and_shown_before_it_is_approved(advisor, advised):
    with pytest.raises(Refusal, match="pass the limit lift_gas"):
        advisor("approve", 1, *AS_ANA, "--well", "W1")
    assert "2,800 of 3,000 Mscf/d" in advisor("approve", 1, *AS_ANA, "--well", "W2", "--dry-run")
    assert "key these values in" in advisor("approve", 1, *AS_ANA, "--well", "W2")
    entry = list(csv.DictReader(io.StringIO(advisor("audit", "export"))))[-1]
    assert [entry[key] for key in ("user", "well", "old", "new")] == ["ana", "W2", "1000.0", "800.0"]


def test_deciding_needs_the_present_password_role_and_account(advisor, advised):
    def refused(why, kind=Refusal, arguments=AS_ANA, **options):
        with pytest.raises(kind, match=why):
            advisor("approve", 1, *arguments, **options)

    refused("use --password-stdin", InputError, AS_ANA[:2])
    advisor("user", "passwd", "ana", "--password-stdin", password="another one")
    refused("wrong name or password")
    advisor("user", "role", "ana", "--role", "viewer")
    refused("needs an operator", password="another one")
    advisor("user", "disable", "ana")
    refused("wrong name or password", password="another one")
    assert json.loads(advisor("user", "list", "--json"))[0]["disabled"]


def test_locks_tokens_and_routing(advisor, advised):
    advisor("lock", "W1", *AS_ANA, "--reason", "[red]wireline\x1b", "--for", "8h")
    assert "[red]wireline?" in advisor("locks")
    advisor("unlock", "W1", *AS_ANA)
    assert json.loads(advisor("locks", "--json")) == []
    secret = advisor("token", "add", "bi").strip()
    assert "bi" in advisor("token", "list") and secret not in advisor("token", "list", "--json")
    advisor("token", "revoke", "bi")
    assert json.loads(advisor("routing", "show", "--json")) == dict.fromkeys(CURRENT, "M1")
    with pytest.raises(Refusal, match="proposes no rerouting"):
        advisor("routing", "confirm", 1, *AS_ANA)


def test_backup_and_restore(advisor, advised, tmp_path):
    noted = json.loads(advisor("audit", "verify", "--json"))["hash"]
    advisor("backup", tmp_path / "copy.db")
    (tmp_path / "advisor.db").unlink()
    for command in (("backup", tmp_path / "empty.db"), ("audit", "verify")):
        with pytest.raises(Refusal, match="there is no database"):
            advisor(*command)
    advisor("restore", tmp_path / "copy.db")
    assert "intact: 2 entries" in advisor("audit", "verify", "--hash", noted)
