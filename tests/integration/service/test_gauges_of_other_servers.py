"""Gauge steps from the demo's plant and from node-opcua, into both databases."""

from collections import Counter
from datetime import timedelta

import numpy as np
import pytest

from advisor.daemon.wiring import historian_for
from advisor.demo.launch import running_plant
from advisor.service.cycle import utc_now
from advisor.service.gauge_update import update_gauge_steps
from advisor.store.store import open_store
from tests.support.databases import database_url, postgres
from tests.support.gauge_historian import time_at
from tests.support.gauge_records import GAUGE, RATE, MadeUpWell
from tests.support.opcua_servers import PeerServer, peer_node, plant_settings, well

__all__ = ["database_url", "postgres"]
WELL = MadeUpWell(days=8, excursions=2)


def update(settings, store, now):
    return update_gauge_steps(settings, store, historian_for(settings, store), now, lambda: False)


def test_the_demo_plants_excursions_are_found_and_none_of_its_gauges_is_named():
    with running_plant("network16", rough=True) as demo, open_store(demo.settings) as store:
        assert update(demo.settings, store, utc_now()) == ()
        used = Counter(step.well for step in store.gauge_steps.read(demo.settings) if not step.left_out)
    assert len(used) == 16 and max(used.values()) == 8 and used.total() >= 0.9 * 16 * 8


@pytest.fixture(scope="module")
def peer():
    nodes = [peer_node("A.SP", RATE)]
    for role, (times_s, values) in WELL.samples(0).items():
        history = [(time_at(time_s), float(value)) for time_s, value in zip(times_s, values, strict=True)]
        nodes.append(peer_node(f"A.{role}", history[-1][1], history=history))
    with PeerServer(nodes, maxHistoryPage=50) as server:
        yield server


def test_another_stack_read_in_two_goes(peer, database_url, tmp_path):
    wells = [well("A", {role: f"A.{role}" for role in ("measured", GAUGE)}, max_rate=5 * RATE)]
    sections = {"field": {"units": "metric"}, "database": {"url": database_url}}
    settings = plant_settings(tmp_path, peer.url, wells, {"gauge_lookback": "10d"}, **sections)
    end = time_at(WELL.times_s[-1])
    with open_store(settings) as store:
        for now in (end - timedelta(days=4), end):
            assert update(settings, store, now) == ()
        store.apply_retention(end)
        steps = store.gauge_steps.read(settings)
        assert store.gauge_steps.read(settings, newest_usable=3) == steps[1:]
    assert [step.left_out for step in steps] == [None] * 4
    assert np.all(np.abs(WELL.z_scores(steps)[0]) < 3)
