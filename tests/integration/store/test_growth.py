import sqlalchemy as sa

from advisor.store.store import open_store
from tests.support.copied_cycles import everyday_reads, lengthen_history
from tests.support.records import NOW, make_settings, save_cycle


def test_everyday_reads_do_no_more_work_on_a_long_history(tmp_path):
    """Work is counted in steps of SQLite's virtual machine, which no load on the computer changes."""
    settings, steps = make_settings(tmp_path), []

    def work(read):
        steps.clear()
        read()
        return len(steps)

    with open_store(settings) as store:
        sa.event.listen(
            store.database.engine,
            "checkout",
            lambda connection, *_: connection.set_progress_handler(lambda: steps.append(1), 10),
        )
        measured = []
        save_cycle(store, settings)
        for count in (200, 4000):
            lengthen_history(store, count)
            save_cycle(store, settings)
            reads = everyday_reads(store, NOW) | {"saving": lambda: save_cycle(store, settings)}
            measured.append({name: work(read) for name, read in reads.items()})
    short, long = measured
    assert sum(short.values()) > 100
    assert {name: (short[name], long[name]) for name in short if long[name] > 1.5 * short[name] + 5} == {}
