"""Prints a made-up database with rows in every table, as SQL: the fixture of the present schema version."""

import sqlite3
import tempfile
from contextlib import closing, suppress
from pathlib import Path

from advisor.approval.accounts import Accounts, SignInFailed
from advisor.approval.follow_up import note_followed
from advisor.approval.operator_actions import OperatorActions
from advisor.approval.service import ApprovalService
from advisor.field.well_tests import WellTest
from advisor.service.trend_recorder import record_trends
from advisor.store.store import open_store
from advisor.store.users import Role
from tests.support.records import ADVISED, NOW, make_run, make_settings, make_snapshot, restate, save_cycle

PASSWORD = "made-up password"


def fill(store, settings):
    accounts, approval_service, actions = (
        Accounts(store),
        ApprovalService(store, settings, restate),
        OperatorActions(store, settings),
    )
    accounts.add_user("ana", Role.ENGINEER, PASSWORD, NOW)
    accounts.add_token("dashboard", NOW)
    ana = accounts.session(accounts.sign_in("ana", PASSWORD, NOW), NOW)
    with suppress(SignInFailed):
        accounts.sign_in("ana", "wrong", NOW)
    tests = [WellTest(well="W1", time=NOW, lift_gas=400, oil=845, gas=242, water=121)]
    store.well_tests.upsert(tests, NOW)
    actions.overrule("W1", NOW, "accept", ana, NOW)
    approval_service.reject(save_cycle(store, settings, tests=tests).id, ana, "Not tonight.", NOW)
    approval_service.approve(save_cycle(store, settings).id, ana, NOW)
    note_followed(store, settings, make_snapshot(settings, ADVISED), NOW)
    save_cycle(store, settings, rates={})
    store.cycles.save_failed(make_run(settings), "read", "The historian did not answer.")
    save_cycle(store, settings)
    actions.lock("W3", ana, "Wireline work.", NOW)
    store.state.put_snapshot(make_snapshot(settings))
    record_trends(store, len(settings.wells))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        made_up = make_settings(Path(folder))
        with open_store(made_up) as filled:
            fill(filled, made_up)
        with closing(sqlite3.connect(filled.database.file)) as connection:
            print("-- Made-up data, from `python -m tests.support.filled_database`. Frozen once released.")
            print("\n".join(connection.iterdump()))
