"""The figures of each well that calibration may vary."""

from typing import NamedTuple

import numpy as np

from advisor.field.completion import Completion
from advisor.field.value import Array
from advisor.field.wells import Well
from advisor.settings.root import Settings
from advisor.simulate.pipeflow.traverse import Rows


class WellParameters(NamedTuple):
    """In the field's units, named as in the settings."""

    productivity_index: Array
    water_cut_pct: Array
    gor: Array
    friction_factor: Array
    reservoir_pressure: Array
    # Measured. Past the foot of the well is at its foot.
    valve_depth: Array
    hydrostatic_factor: Array

    def take(self, rows: Rows) -> "WellParameters":
        return WellParameters(*(column[rows] for column in self))


def completion_of(well: Well) -> Completion:
    assert well.completion is not None, "the settings' loader requires it of a network"
    return well.completion


def configured_parameters(settings: Settings) -> WellParameters:
    def figures(well: Well) -> list[float]:
        completion = completion_of(well)
        given = dict(well) | dict(completion) | {"valve_depth": completion.valve_depth or _foot(completion)}
        return [given[name] for name in WellParameters._fields]

    return WellParameters(*np.array([figures(well) for well in settings.wells], dtype=float).T.copy())


def with_parameters(settings: Settings, parameters: WellParameters) -> Settings:
    """The settings of the tuned network, for `open_simulator`. One element a well."""
    wells = []
    for well, figures in zip(settings.wells, np.array(parameters).T.tolist(), strict=True):
        tuned, completion = dict(zip(WellParameters._fields, figures, strict=True)), completion_of(well)
        fluid = {name: tuned.pop(name) for name in ("water_cut_pct", "gor")}
        tuned["valve_depth"] = min(tuned["valve_depth"], _foot(completion))
        wells.append(well.model_copy(update={**fluid, "completion": completion.model_copy(update=tuned)}))
    return settings.model_copy(update={"wells": tuple(wells)})


def _foot(completion: Completion) -> float:
    return completion.stations[-1][0]
