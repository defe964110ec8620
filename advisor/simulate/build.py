"""Opens the simulator that the settings describe."""

from advisor.settings.root import Settings
from advisor.simulate.external import ExternalSimulator
from advisor.simulate.network.simulator import NetworkSimulator
from advisor.simulate.simulator import Simulator


def open_simulator(settings: Settings) -> Simulator:
    """For every kind but "curves", which is built from fitted models. Raises InputError."""
    if settings.simulator.kind == "network":
        return NetworkSimulator(settings)
    return ExternalSimulator(settings)
