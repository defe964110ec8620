from itertools import count

from tests.support.write_machine import explore
from tests.support.write_rig import rig_settings


def test_every_write_has_a_live_approval_happens_once_and_keeps_the_gas_limit(
    plant, tmp_path, database_url, request
):
    numbers = count()

    def new_settings():
        on_sqlite = database_url.startswith("sqlite")
        url = (
            f"sqlite:///{next(numbers)}.db"
            if on_sqlite
            else request.getfixturevalue("postgres").new_database()
        )
        return rig_settings(tmp_path, plant.url, url)

    seen = explore(plant, new_settings, runs=5, steps=25)
    assert all(
        seen[each] for each in ("applied", "partly_applied", "failed", "expired", "approvals refused")
    ), seen
