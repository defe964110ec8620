"""Messages through the real Apprise, to web hooks on loopback."""

import sys

import pytest

from advisor.approval.outcomes import close
from advisor.daemon.notifications import notifier as notifier_module
from advisor.daemon.notifications.notifier import Notifier
from advisor.daemon.notifications.receivers import check_receivers, receivers_of
from advisor.field.errors import InputError, Refusal
from advisor.settings.load import parse_settings
from advisor.store.records import ApprovalState
from tests.support.console import console_document, running_console
from tests.support.daemons import Daemon, daemon_document
from tests.support.message_receivers import TOKEN, web_hook
from tests.support.waiting import wait_for

CONSOLE = "https://plant.example/gaslift"


@pytest.fixture
def hook():
    with web_hook() as hook:
        yield hook


@pytest.fixture
def console(tmp_path, hook, monkeypatch):
    """`told()` gives the titles of the new messages, as a restarted daemon sends them."""
    monkeypatch.setattr(notifier_module, "_LOOK_EVERY_S", 0)
    document = console_document(notifications={"to": [hook.address], "console_url": f"{CONSOLE}/"})
    with running_console(tmp_path, document) as console:
        console.runtime.database_writable = True

        def told(notifier=None):
            notifier, before = notifier or Notifier(console.runtime), len(hook.messages)
            notifier.turn()
            notifier.stop(60)
            return hook.titles[before:]

        console.told = told
        yield console


def test_advice_is_told_once_with_its_gain_and_a_link(console, hook):
    assert console.told() == []
    entry = console.cycle()
    assert console.told() == ["new advice"]
    text = hook.messages[0]["message"]
    assert f"Predicted gain: +{entry.gain:,.0f}\u00a0$/d" in text
    assert text.endswith(f"{CONSOLE}/recommendations/{entry.id}")

    assert console.cycle().id == entry.id
    assert console.told() == []
    console.wait(hours=5)
    assert console.cycle().id != entry.id
    assert console.told() == []

    console.plant.rates["W1"] = 300.0
    changed = console.cycle()
    assert console.told() == ["new advice"]
    console.visitor("operator").post(f"/recommendations/{changed.id}/reject", reason="Not now.")
    console.cycle("schedule")
    assert console.told() == []
    console.wait(hours=13)
    console.cycle("schedule")
    assert console.told() == ["new advice"]


def test_a_step_test_and_its_end_are_told_as_what_they_are(console, hook):
    console.cycle()
    console.propose_step_test("step", {"W1": 400.0, "W4": 600.0})
    assert console.told() == ["a step test is proposed"]
    assert "Expected benefit: +1,500\u00a0$/d, for a cost of 240 $" in hook.messages[0]["message"]
    console.plant.rates |= {"W1": 400.0, "W4": 600.0}
    console.propose_step_test("return", {"W1": 500.0, "W4": 500.0})
    assert console.told() == ["a step test is due to end"]


@pytest.mark.parametrize(
    ("state", "title"),
    [
        (ApprovalState.FAILED, ["approved advice failed"]),
        (ApprovalState.PARTLY_APPLIED, ["approved advice was partly applied"]),
        (ApprovalState.APPLIED, []),
    ],
)
def test_a_write_is_told_only_if_it_went_wrong(console, hook, state, title):
    entry = console.cycle()
    console.visitor("operator").approve(entry.id)
    close(console.store, entry.id, state, "Check W2 in the control system.", console.now)
    assert [console.told(), console.told()] == [title, []]
    assert all("Check W2" in message["message"] for message in hook.messages)


def test_cycles_that_keep_failing_are_told_once_and_so_is_their_end(console, hook):
    console.cycle()
    console.told()
    console.plant.fault = Refusal(f"opc.tcp://ana:hunter22@plant and {hook.address} did not answer")
    assert [console.cycle() and console.told() for _ in range(4)] == [[], [], ["cycles keep failing"], []]
    assert "opc.tcp://ana:***@plant and *** did not answer" in hook.messages[-1]["message"]
    console.plant.fault = None
    assert [console.cycle() and console.told() for _ in range(2)] == [["cycles work again"], []]


def test_a_lost_database_is_told_and_a_standby_tells_nothing_else(console, monkeypatch):
    runtime, notifier = console.runtime, Notifier(console.runtime)
    console.cycle()
    runtime.leader, runtime.database_writable = False, None
    assert console.told(notifier) == []
    runtime.database_writable = False
    assert console.told(notifier) == []
    monkeypatch.setattr(notifier_module, "_DATABASE_LOST_AFTER_S", 0)
    assert [console.told(notifier), console.told(notifier)] == [["the database cannot be used"], []]
    runtime.leader = runtime.database_writable = True
    assert console.told(notifier) == ["cycles work again", "new advice"]


def test_a_receiver_that_was_down_hears_only_what_still_holds(console, hook, monkeypatch, caplog):
    monkeypatch.setattr(notifier_module, "_FIRST_RETRY_S", 0)
    caplog.set_level("DEBUG", "apprise")
    hook.status, notifier = 500, Notifier(console.runtime)
    console.cycle()
    assert [console.told(notifier), console.told(notifier)] == [[], []]
    health = console.visitor("viewer").get("/health").text
    assert "Messages do not get through to notifications.to[0]." in health
    assert "notifications.to[0] did not take a message" in caplog.text
    assert TOKEN not in health + caplog.text

    hook.status, console.plant.rates["W1"] = 200, 300.0
    newer = console.cycle()
    assert [console.told(notifier), console.told(notifier)] == [["new advice"], []]
    assert hook.messages[0]["message"].endswith(f"/{newer.id}")
    assert console.runtime.health().problems == ()


def test_a_trial_and_errors_that_name_the_receiver_but_not_its_address(tmp_path, hook, monkeypatch):
    def settings(to):
        return parse_settings(console_document(notifications={"to": to}), tmp_path)

    (tmp_path / "address").write_text(hook.address + "\n")
    good = settings([{"file": "address"}, hook.address])
    assert good.fingerprint() == settings([]).fingerprint()
    assert check_receivers(good, send_trial=False).startswith("1 set") and hook.messages == []
    assert check_receivers(good, send_trial=True) == "1 took the trial message"
    hook.status = 403
    with pytest.raises(Refusal, match=r"^notifications.to\[0\] did not take the trial message$"):
        check_receivers(good, send_trial=True)
    for bad in (f"pigeon://{TOKEN}", TOKEN, "", f"{hook.address}, {hook.address}x", [TOKEN], {"url": TOKEN}):
        with pytest.raises(InputError, match=r"notifications\.to\[1\]") as refused:
            receivers_of(settings([hook.address, bad]))
        assert TOKEN not in str(refused.value)
    monkeypatch.setitem(sys.modules, "apprise", None)
    assert receivers_of(settings([])) == []
    with pytest.raises(InputError, match="needs Apprise"):
        receivers_of(good)


def test_a_daemon_tells_of_a_trip_and_a_hung_receiver_holds_up_nothing(tmp_path, plant, hook):
    with web_hook() as hung:
        hung.answering.clear()
        document = daemon_document(
            plant.url,
            notifications={"to": [hung.address, {"env": "HOOK"}]},
            schedule={"every": "1h", "watch_every": "200ms"},
            logging={"format": "json", "level": "debug"},
        )
        with Daemon(tmp_path, document, environment={"HOOK": hook.address}) as daemon:
            wait_for(lambda: hook.titles == ["new advice"] and hung.calls == 1)
            assert hook.messages[0]["message"].endswith(f"{daemon.url}/recommendations/1")
            assert daemon.stop() == 0
            daemon.start().cycle()
            wait_for(lambda: hung.calls == 2, "the news to be looked at again")

            plant.set("Gas", 1500.0)
            wait_for(lambda: len(hook.titles) == 3)
            assert sorted(hook.titles[1:]) == ["new advice", "the gas supply has tripped"]
            assert any("to 1,500\u00a0Mscf/d" in message["message"] for message in hook.messages)
            approved = daemon.approve(daemon.pending().id)
            wait_for(lambda: daemon.advice(approved.id).status == "applied")
            assert daemon.stop() == 0
            assert not [line for line in daemon.lines if TOKEN in line]
