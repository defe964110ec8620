"""Counts the database's own steps, which unlike a time is the same on every machine."""

import sqlalchemy as sa

from tests.support.console import running_console
from tests.support.long_history import PAGES, add_history


def database_steps(folder, days):
    folder.mkdir()
    with running_console(folder) as console:
        add_history(console, days, cycles_a_day=4)
        operator, steps, found = console.visitor("operator"), [], {}

        @sa.event.listens_for(console.store.database.engine, "checkout")
        def count(connection, *_):
            connection.set_progress_handler(lambda: steps.append(1), 1)

        for path in PAGES:
            operator.get(path)
            steps.clear()
            assert operator.get(path).status_code == 200, path
            found[path] = len(steps)
        return found


def test_no_page_reads_more_of_a_longer_history(tmp_path):
    shorter, longer = database_steps(tmp_path / "shorter", 51), database_steps(tmp_path / "longer", 102)
    assert min(shorter.values()) > 0
    assert {path: (shorter[path], longer[path]) for path in PAGES if longer[path] > 1.1 * shorter[path]} == {}
