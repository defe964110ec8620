"""The promise that nothing is written without an approval, as far as the import graph can prove it."""

import grimp
import pytest

WRITE_PATH = [
    "connectors.opcua.write",
    "advisor.plant.writer",
    "advisor.approval.sequence",
    "advisor.approval.executor",
    "advisor.daemon.run",
]


@pytest.fixture(scope="module")
def graph():
    return grimp.build_graph("advisor", "connectors", include_external_packages=True, cache_dir=None)


@pytest.mark.parametrize("link", range(len(WRITE_PATH) - 1))
def test_each_link_of_the_write_path_has_one_user(graph, link):
    assert graph.find_modules_that_directly_import(WRITE_PATH[link]) == {WRITE_PATH[link + 1]}


@pytest.mark.parametrize("module", ["advisor.service.cycle", "advisor.daemon.schedule", "advisor.web.app"])
def test_neither_the_cycle_nor_the_console_can_reach_a_writer(graph, module):
    reachable = graph.find_upstream_modules(module)
    assert "advisor.plant.collected_tests" in reachable
    assert not reachable & set(WRITE_PATH)


def test_only_the_connector_and_the_demo_plant_speak_opc_ua(graph):
    speakers = {".".join(name.split(".")[:2]) for name in graph.find_modules_that_directly_import("asyncua")}
    assert speakers == {"connectors.opcua", "advisor.demo"}
