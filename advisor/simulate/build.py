"""Opens the simulator that the settings describe."""

from importlib.util import find_spec

from advisor.field.errors import InputError
from advisor.settings.root import Settings
from advisor.simulate.local import open_here
from advisor.simulate.network.checks import check_network
from advisor.simulate.parallel.processes import NetworkInProcesses
from advisor.simulate.simulator import Simulator


def open_simulator(settings: Settings) -> Simulator:
    """For every kind but "curves", which is built from fitted models.

    Raises InputError for bad settings, and Refusal for a cluster that does not answer.
    """
    section = settings.simulator
    if section.cluster:
        if find_spec("distributed") is None:
            raise InputError("simulator.cluster needs Dask: install gaslift-advisor[cluster]")
        from advisor.simulate.parallel.cluster import ClusterSimulator

        if section.kind == "network":
            check_network(settings)
        return ClusterSimulator(settings, section.cluster)
    if section.kind == "network" and section.workers > 1:
        return NetworkInProcesses(settings)
    return open_here(settings)
