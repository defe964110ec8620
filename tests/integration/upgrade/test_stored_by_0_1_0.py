"""What release 0.1.0 stored is all still there, and can still be worked with."""

import re
from contextlib import contextmanager
from datetime import timedelta
from itertools import product

import pytest
from fastapi.routing import iter_route_contexts

from advisor.approval.restore import restore_backup
from tests.support.console import Page, running_console
from tests.support.release_0_1_0 import KINDS, OldField

# These are worked out at each request, so a later release may give other figures and words.
COMPUTED = re.compile(r"/(health|proof|preview|replay)$")


@contextmanager
def opened(old, **sections):
    with running_console(old.folder, old.document | sections) as console:
        console.now = old.now
        yield console


@pytest.fixture(params=KINDS)
def old(request, tmp_path):
    return OldField(request.param, tmp_path)


def assert_kept(before, now, place, keys_only=False):
    """A document may gain keys, and nothing else."""
    if isinstance(before, dict) and isinstance(now, dict):
        for key, value in before.items():
            assert key in now, f"{place} has lost {key}"
            assert_kept(value, now[key], f"{place}.{key}", keys_only)
    elif isinstance(before, list) and isinstance(now, list):
        for number, pair in enumerate(zip(before, now, strict=not keys_only)):
            assert_kept(*pair, f"{place}[{number}]", keys_only)
    elif not keys_only:
        assert now == before, place


def addresses(console, old):
    """Every GET route of the app, for each stored entry and each well."""
    ids = [entry["id"] for entry in old.answers["/api/v1/recommendations"]]
    wells = [well["name"] for well in old.document["wells"]]
    for route in iter_route_contexts(console.app.routes):
        if "GET" in (route.methods or ()):
            needs_a_well = any(one.name == "name" for one in route.dependant.query_params)
            template = route.path.replace("{name:path}", "{name}") + "?name={name}" * needs_a_well
            yield route.path, {template.format(advice_id=id_, name=name) for id_, name in product(ids, wells)}


def test_every_page_and_document_shows(old):
    with opened(old) as console:
        engineer, answers = console.visitor("engineer"), {}
        for route, paths in addresses(console, old):
            given = {path: engineer.get(path, follow_redirects=True) for path in paths}
            statuses = {answer.status_code for answer in given.values()}
            # 409: a failed cycle, for one, has nothing to review or replay.
            assert 200 in statuses and statuses <= {200, 409}, (route, statuses)
            answers |= given
        assert len(answers) > 60
        for path, before in old.answers.items():
            assert answers[path].status_code == 200, answers[path].text
            assert_kept(before, answers[path].json(), path, keys_only=bool(COMPUTED.search(path)))
        replays = [one.json() for path, one in answers.items() if re.match("/api.*/replay$", path)]
        assert any("same" in replay for replay in replays)
        for replay in (replay for replay in replays if replay.get("same") is False):
            assert "An earlier release (0.1.0)" in replay["note"]
        assert console.store.audit.verify()[0] == len(old.answers["/api/v1/audit"])
        reader = console.visitor(headers={"Authorization": f"Bearer {old.token}"})
        assert [proof["outcome"] for proof in reader.api("/proof")] == ["gain"]
        assert "Wireline work." in engineer.page("/")
        for well in old.document["wells"]:
            page = Page.of(answers[f"/well?name={well['name']}"])
            assert all(label in page for label in ("Model", "80% band", "Accepted test"))


def test_the_pending_advice_can_be_approved_in_part_on_its_own_curves(old):
    before = old.answers["/api/v1/recommendations/latest"]
    with opened(old) as console:
        engineer = console.visitor("engineer")
        lowered = [well["name"] for well in before["wells"] if well["recommended"] < well["current"]]
        preview = engineer.api(f"/recommendations/{before['id']}/preview", well=lowered[:1])
        assert preview["value"]["current"] == pytest.approx(before["value"]["current"], rel=1e-3)
        console.store.state.beat(console.runtime.fingerprint, console.now)
        assert engineer.approve(before["id"]).status_code == 303
        assert console.entry(before["id"]).status == "approved"


def assert_a_new_cycle_advises(console, old):
    snapshot, before = console.store.state.snapshot(), old.answers["/api/v1/recommendations/latest"]
    console.plant.snapshot = lambda now: snapshot.model_copy(update={"time": now})
    console.now += timedelta(hours=2)
    entry = console.cycle()
    assert (entry.id, entry.status) == (before["id"] + 1, "pending"), entry.summary
    assert entry.recommendation.value.current == pytest.approx(before["value"]["current"], rel=0.03)
    assert [well.action for well in entry.recommendation.wells].count("hold") == 1
    assert {model.basis for model in console.store.cycles.latest_calibration().models} == {"fitted"}


def test_a_new_cycle_runs_on_it(old):
    with opened(old) as console:
        assert_a_new_cycle_advises(console, old)


def test_its_backup_restores_and_a_new_cycle_runs_on_that(tmp_path, database_url):
    (tmp_path / "old").mkdir()
    old = OldField("curves", tmp_path / "old")
    with opened(old, database={"url": database_url}) as console:
        restore_backup(console.store, old.folder / "backup.db", old.now)
        engineer = console.visitor("engineer")
        for path in ("/tests", "/cycles", "/recommendations/1"):
            assert_kept(old.answers[f"/api/v1{path}"], engineer.api(path), path)
        assert_a_new_cycle_advises(console, old)
