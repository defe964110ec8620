"""The simulator that does the work, in whichever process is to do it."""

from advisor.settings.root import Settings
from advisor.simulate.external import ExternalSimulator
from advisor.simulate.network.simulator import NetworkSimulator
from advisor.simulate.simulator import Simulator


def open_here(settings: Settings) -> Simulator:
    return NetworkSimulator(settings) if settings.simulator.kind == "network" else ExternalSimulator(settings)
