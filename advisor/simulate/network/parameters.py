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
    # Measured. Past the foot of the well is at its foot. On a lift table it needs a table_valve_depth.
    valve_depth: Array
    hydrostatic_factor: Array

    def take(self, rows: Rows) -> "WellParameters":
        return WellParameters(*(column[rows] for column in self))


def completion_of(well: Well) -> Completion:
    assert well.completion is not None, "the settings' loader requires it of a network"
    return well.completion


def stations_of(settings: Settings, completion: Completion) -> list[tuple[float, float]]:
    """(measured, true vertical) depths down to the reservoir. A table's well with none ends at its datum."""
    if completion.stations or completion.lift_table is None:
        return completion.stations
    datum = settings.lift_tables[completion.lift_table.key].datum
    return [(0.0, 0.0), (datum, datum)]


def configured_parameters(settings: Settings) -> WellParameters:
    def figures(well: Well) -> list[float]:
        completion = completion_of(well)
        given = dict(well) | dict(completion) | {"valve_depth": _valve_depth(settings, completion)}
        return [given[name] for name in WellParameters._fields]

    return WellParameters(*np.array([figures(well) for well in settings.wells], dtype=float).T.copy())


def with_parameters(settings: Settings, parameters: WellParameters) -> Settings:
    """The settings of the tuned network, for `open_simulator`. One element a well."""
    wells = []
    for well, figures in zip(settings.wells, np.array(parameters).T.tolist(), strict=True):
        tuned, completion = dict(zip(WellParameters._fields, figures, strict=True)), completion_of(well)
        fluid = {name: tuned.pop(name) for name in ("water_cut_pct", "gor")}
        if completion.stations:
            tuned["valve_depth"] = min(tuned["valve_depth"], completion.stations[-1][0])
        completion = completion.model_copy(update={**tuned, "valves": ()})
        wells.append(well.model_copy(update={**fluid, "completion": completion}))
    return settings.model_copy(update={"wells": tuple(wells)})


def _valve_depth(settings: Settings, completion: Completion) -> float:
    # A table's datum may be 0, which no valve's depth can be.
    return completion.deepest_injection or max(stations_of(settings, completion)[-1][0], 1.0)
