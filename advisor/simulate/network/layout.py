"""The pipes of a field, from the settings to steps in SI."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from advisor.field.completion import DEFAULT_ROUGHNESS_M, Completion, Pipeline
from advisor.settings.root import Settings
from advisor.settings.simulator import Manifold
from advisor.simulate.network.parameters import completion_of
from advisor.simulate.pipeflow.si import SCALES, Scales
from advisor.simulate.pipeflow.traverse import Paths, Section, step_count, tubing_steps

DEFAULT_STEP_M = 500.0
DEFAULT_SURFACE_KELVIN = 313.15
# A first, rough solve takes steps this much longer.
_ROUGH_STEP_FACTOR = 5.0
# Level pipe needs fewer steps than tubing, but even a short pipe can lose much pressure.
_LEVEL_PIPE_WEIGHT = 0.15
_LEAST_SURFACE_M = 1500.0


@dataclass(frozen=True)
class Pipework:
    """What a lift table stands in for has no steps."""

    # One a well.
    tubings: Paths
    # Each route's flowline, and then each manifold's trunk, which leads to a separator or a manifold.
    surface: Paths


class Layout:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._unit = SCALES[settings.field.units]
        self._manifolds = {manifold.name: manifold for manifold in settings.simulator.manifolds}
        completions = [completion_of(well) for well in settings.wells]
        pairs = [
            (index, manifold)
            for index, (well, own) in enumerate(zip(settings.wells, completions, strict=True))
            for manifold in dict.fromkeys(
                [str(well.manifold), *well.routes, *own.flowlines, *own.flowline_tables]
            )
        ]
        # (well's index, manifold's name) to the route's index.
        self.routes = {pair: route for route, pair in enumerate(pairs)}
        self.manifold_names = list(self._manifolds)
        self.well_of_route = np.array([index for index, _ in pairs])
        place = {name: index for index, name in enumerate(self._manifolds)}
        self.manifold_of_route = np.array([place[name] for _, name in pairs])
        # Of each manifold: the next one downstream, or -1; and the pressure of the separator at the end.
        self.next_manifold = np.array(
            [place.get(each.flows_to or "", -1) for each in self._manifolds.values()]
        )
        separators = [self._manifolds[last] for last in settings.simulator.last_manifolds().values()]
        self.separator_pa = self._unit.pressure * np.array([last.separator_pressure for last in separators])

        tubing_files = [each.lift_table for each in completions]
        surface_files = [completions[well].flowline_tables.get(name) for well, name in pairs]
        surface_files += [manifold.lift_table for manifold in self._manifolds.values()]
        numbers = {key: number for number, key in enumerate(settings.lift_tables)}
        # In the order of a Pipework's paths: the place of each one's table in the settings', or -1.
        self.tubing_table, self.surface_table = (
            np.array([numbers[file.key] if file else -1 for file in files])
            for files in (tubing_files, surface_files)
        )
        given = settings.simulator.step_length
        step = given * self._unit.length if given else DEFAULT_STEP_M
        self.fine, self.rough = self._pipework(step), self._pipework(step * _ROUGH_STEP_FACTOR)

    def _pipework(self, step: float) -> Pipework:
        completions = [completion_of(well) for well in self._settings.wells]
        lowest = float(self.separator_pa.min())
        flowlines = [self._flowline(completions[well], name, step) for well, name in self.routes]
        trunks = [self._trunk(manifold, step) for manifold in self._manifolds.values()]
        return Pipework(
            tubings=Paths.of([tubing_steps(_tubing(each, self._unit), step, lowest) for each in completions]),
            surface=Paths.of(flowlines + trunks, squared=True),
        )

    def _flowline(self, completion: Completion, manifold: str, step: float) -> list[Section]:
        outlet, wellhead = self._kelvin(self._manifolds[manifold]), completion.wellhead_temperature
        ends = outlet, outlet if wellhead is None else self._unit.kelvin(wellhead)
        return self._surface_steps(completion.flowlines.get(manifold), ends, step)

    def _trunk(self, manifold: Manifold, step: float) -> list[Section]:
        kelvin = self._kelvin(manifold)
        return self._surface_steps(manifold.pipe, (kelvin, kelvin), step)

    def _kelvin(self, manifold: Manifold) -> float:
        return (
            DEFAULT_SURFACE_KELVIN
            if manifold.temperature is None
            else self._unit.kelvin(manifold.temperature)
        )

    def _surface_steps(
        self, pipe: Pipeline | None, kelvin: tuple[float, float], step: float
    ) -> list[Section]:
        if pipe is None:
            return []
        length, slope = pipe.length * self._unit.length, pipe.rise / pipe.length
        diameter = pipe.diameter * self._unit.diameter
        section = Section(length, slope, diameter, _roughness(pipe.roughness, self._unit), *kelvin)
        count = step_count(max(length * max(abs(slope), _LEVEL_PIPE_WEIGHT), _LEAST_SURFACE_M) / step)
        return section.cut(np.linspace(0.0, 1.0, count + 1) ** 2)


def _roughness(given: float | None, unit: Scales) -> float:
    return DEFAULT_ROUGHNESS_M if given is None else given * unit.diameter


def _tubing(completion: Completion, unit: Scales) -> list[Section]:
    """From the wellhead down, cut at each station and at the valve. Temperature is linear in true depth."""
    if completion.lift_table:
        return []
    assert completion.tubing_diameter is not None
    assert completion.wellhead_temperature is not None
    assert completion.reservoir_temperature is not None
    measured, vertical = np.array(completion.stations).T
    valve = completion.deepest_injection or measured[-1]
    cuts = np.union1d(measured, [valve])
    depths = np.interp(cuts, measured, vertical)
    top, foot = unit.kelvin(completion.wellhead_temperature), unit.kelvin(completion.reservoir_temperature)
    kelvins = top + (foot - top) * np.minimum(depths / depths[-1], 1.5)
    return [
        Section(
            length=(end - start) * unit.length,
            slope=min(max((deep - shallow) / (end - start), -1.0), 1.0),
            diameter=completion.tubing_diameter * unit.diameter,
            roughness=_roughness(completion.tubing_roughness, unit),
            outlet_kelvin=upper,
            inlet_kelvin=lower,
            carries_lift_gas=end <= valve,
        )
        for (start, shallow, upper), (end, deep, lower) in pairwise(zip(cuts, depths, kelvins, strict=True))
    ]
