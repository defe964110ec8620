import csv
from concurrent.futures import ThreadPoolExecutor

import pytest
import sqlalchemy as sa

from advisor.field.errors import Refusal
from advisor.store.database import DatabaseFailure
from tests.support.records import NOW


@pytest.fixture
def trail(store):
    for rate in (100.0, 200.0, 300.0):
        store.audit.append(NOW, "ana", "approve", advice_id=1, well="W1", old=50.0, new=rate)
    return store.audit


def tamper(store, statement):
    """As the database's owner could: triggers first."""
    drops = ["audit_update", "audit_delete"] if store.database.file else ["audit_append_only ON audit"]
    for sql in (*(f"DROP TRIGGER {name}" for name in drops), statement):
        store.database.change(sa.text(sql))


def test_the_database_refuses_to_change_it(store, trail):
    wholesale = "REPLACE INTO audit SELECT * FROM audit" if store.database.file else "TRUNCATE audit"
    for statement in ("UPDATE audit SET well = 'W2'", "DELETE FROM audit", wholesale):
        with pytest.raises(DatabaseFailure, match="append-only"):
            store.database.change(sa.text(statement))
    assert trail.verify()[0] == 3


@pytest.mark.parametrize(
    ("statement", "finding"),
    [
        ("UPDATE audit SET \"new\" = '999.0' WHERE id = 2", "entry 2 was changed"),
        ("DELETE FROM audit WHERE id = 1", "entry 1 is missing"),
        ("DELETE FROM audit WHERE id = 3", "entry 2 is not its recorded end"),
    ],
)
def test_tampering_is_found_and_later_entries_do_not_hide_it(store, trail, statement, finding):
    tamper(store, statement)
    with pytest.raises(Refusal, match=finding):
        trail.verify()
    trail.append(NOW, "ana", "reject")
    with pytest.raises(Refusal, match="is broken"):
        trail.verify()


def test_a_noted_hash_exposes_a_rebuilt_chain(store, trail):
    _, noted = trail.verify()
    trail.append(NOW, "ana", "reject")
    assert trail.verify(noted)[0] == 4
    tamper(store, "DELETE FROM audit")
    store.state.put("audit_head", None)
    trail.append(NOW, "ana", "reject")
    with pytest.raises(Refusal, match="no entry with that hash"):
        trail.verify(noted)


def test_threads_append_one_chain(store):
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda n: store.audit.append(NOW, "ana", "lock", f"\0é\udcff{n}"), range(30)))
    assert store.audit.verify()[0] == 30


def test_csv_keeps_formulas_as_text(store):
    texts = ["=1+1", "+1+1", "-1+1", "@SUM(A1)", "\t=1", " =1", "a;=1", 'a,"b"\nc']
    for text in texts:
        store.audit.append(NOW, "ana", "reject", text, well=text, old=-1.5)
    rows = list(csv.DictReader(store.audit.csv_lines()))
    expected = ["'=1+1", "'+1+1", "'-1+1", "'@SUM(A1)", "'\t'=1", "' =1", "a;'=1", 'a,"b"\nc']
    assert [row["outcome"] for row in rows] == [row["well"] for row in rows] == expected
    assert (rows[0]["old"], rows[0]["time"]) == ("-1.5", "2026-03-01T06:00:00.000000Z")
