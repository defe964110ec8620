"""The four figures of each well that calibration tunes."""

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

    def take(self, rows: Rows) -> "WellParameters":
        return WellParameters(*(column[rows] for column in self))


def completion_of(well: Well) -> Completion:
    assert well.completion is not None, "the settings' loader requires it of a network"
    return well.completion


def configured_parameters(settings: Settings) -> WellParameters:
    rows = [
        (
            completion_of(well).productivity_index,
            well.water_cut_pct,
            well.gor,
            completion_of(well).friction_factor,
        )
        for well in settings.wells
    ]
    return WellParameters(*np.array(rows, dtype=float).T.copy())


def with_parameters(settings: Settings, parameters: WellParameters) -> Settings:
    """The settings of the tuned network, for `open_simulator`. One element a well."""
    wells = []
    for well, (productivity, cut, gor, friction) in zip(
        settings.wells, np.array(parameters).T.tolist(), strict=True
    ):
        tuned = {"productivity_index": productivity, "friction_factor": friction}
        completion = completion_of(well).model_copy(update=tuned)
        wells.append(well.model_copy(update={"water_cut_pct": cut, "gor": gor, "completion": completion}))
    return settings.model_copy(update={"wells": tuple(wells)})
