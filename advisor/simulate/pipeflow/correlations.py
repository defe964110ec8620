"""The flow correlations, by their names in the settings."""

from advisor.simulate.pipeflow.beggs_brill import beggs_brill
from advisor.simulate.pipeflow.drift_flux import drift_flux
from advisor.simulate.pipeflow.gray import gray
from advisor.simulate.pipeflow.hagedorn_brown import hagedorn_brown
from advisor.simulate.pipeflow.pipe import Correlation

CORRELATIONS: dict[str, Correlation] = {
    "drift-flux": drift_flux,
    "hagedorn-brown": hagedorn_brown,
    "beggs-brill": beggs_brill,
    "gray": gray,
}
