import json
import logging
import os
from datetime import UTC, datetime

import pytest

from advisor.daemon.logs import Logs, naming_cycle
from tests.support.records import make_settings

AWKWARD = "one\ntwo\r\x1b[31m \u2028 %s café"


@pytest.fixture
def write(tmp_path, capfd):
    """Logs a record before the settings are known, as loading them may. Returns the lines."""

    def write(message, form="text", error=None, level=logging.ERROR, **sections):
        logs = Logs()
        trouble = error and (type(error), error, None)
        logs.handle(logging.LogRecord("advisor.x", level, "", 0, "%s", (message,), trouble))
        logs.follow(make_settings(tmp_path, logging={"format": form}, **sections))
        return capfd.readouterr().err.splitlines()

    yield write
    logging.getLogger("advisor").setLevel(logging.NOTSET)


def test_text_stays_on_one_line_with_its_traceback(write):
    with naming_cycle(datetime(2026, 3, 1, 6, 15, 0, 7000, UTC)):
        (line,) = write(AWKWARD, error=ValueError("three\nfour"))
    assert line.partition("Z ")[2] == (
        r"ERROR cycle=20260301-061500.007 one\ntwo\r\x1b[31m \u2028 %s café ValueError: three\nfour"
    )


def test_json_keeps_the_text_as_it_was(write):
    (line,) = write(AWKWARD, "json")
    record = json.loads(line)
    assert datetime.fromisoformat(record.pop("time")).tzinfo == UTC
    assert record == {"level": "error", "logger": "advisor.x", "message": AWKWARD}


@pytest.mark.parametrize("form", ["text", "json"])
def test_no_secret_is_shown_wherever_it_is_kept(write, tmp_path, monkeypatch, form):
    monkeypatch.setenv("MADE_UP", 'first"secret')
    (tmp_path / "password").write_text("second secret\n")
    server = {"url": "opc.tcp://127.0.0.1", "user": "advisor"}
    historian = server | {
        "password": {"env": "MADE_UP"},
        "setpoint_server": server | {"password": {"file": "password"}},
    }
    told = 'first"secret second secret third/secret fourthsecret https://ana:fifthsecret@host/?password=sixthsecret'
    url = "postgresql://advisor:third%2Fsecret@127.0.0.1/advisor?sslpassword=fourthsecret"
    (line,) = write(told, form, ValueError(told), historian=historian, url=url)
    assert "secret" not in line
    assert line.count("*** *** *** *** https://ana:***@host/?password=***") == 2


def test_the_journal_is_told_each_priority(write, monkeypatch):
    stream = os.fstat(2)
    monkeypatch.setenv("JOURNAL_STREAM", f"{stream.st_dev}:{stream.st_ino}")
    assert write("x", level=logging.WARNING)[0].startswith("<4>20")
    monkeypatch.setenv("JOURNAL_STREAM", "0:0")
    assert write("x")[0].startswith("20")
