"""What the network needs beyond the settings' own checks. The ranges catch a figure in the wrong unit."""

from collections.abc import Iterator

from advisor.field.completion import Completion, Pipeline
from advisor.field.errors import InputError
from advisor.field.units import UnitSystem
from advisor.field.wells import Well
from advisor.settings.root import Settings
from advisor.simulate.network.parameters import completion_of

_SHOWN_PROBLEMS = 30
# (lowest, highest, unit) in field and in metric units.
_RANGES = {
    "pressure": ((7, 30_000, "psia"), (0.5, 2000, "bara")),
    "temperature": ((-60, 660, "°F"), (-50, 350, "°C")),
    "diameter": ((0.5, 48, "in"), (12.7, 1220, "mm")),
    "choke": ((0.04, 12, "in"), (1, 300, "mm")),
    "port": ((0.04, 1.5, "in"), (1, 38, "mm")),
    "dome": ((100, 6000, "psia"), (7, 400, "bara")),
    "roughness": ((0, 0.2, "in"), (0, 5, "mm")),
    "well": ((30, 50_000, "ft"), (10, 15_000, "m")),
    "pipe": ((0, 650_000, "ft"), (0, 200_000, "m")),
    "step": ((30, 6600, "ft"), (10, 2000, "m")),
    "gor": ((0, 1_000_000, "scf/STB"), (0, 180_000, "Sm3/Sm3")),
}
_VALVE_RANGES = {
    "depth": "well",
    "port_diameter": "port",
    "test_rack_pressure": "dome",
    "temperature": "temperature",
}
# A key, its figure and the name of its range.
_Figure = tuple[str, float | None, str]


def check_network(settings: Settings) -> None:
    """Raises one InputError with every problem."""
    manifolds = {manifold.name for manifold in settings.simulator.manifolds}
    units = settings.field.units
    problems = [f"simulator.{key}: {cause}" for key, cause in _out_of_range(_field_figures(settings), units)]
    for index, well in enumerate(settings.wells):
        found = [*_flowline_problems(well, completion_of(well), manifolds), *implausible_figures(well, units)]
        problems += [f"wells[{index}].{key} (well {well.name}): {cause}" for key, cause in found]
    if len(problems) > _SHOWN_PROBLEMS:
        problems[_SHOWN_PROBLEMS:] = [f"and {len(problems) - _SHOWN_PROBLEMS} more"]
    if problems:
        raise InputError("\n  ".join(["the network cannot be built from these settings:", *problems]))


def implausible_figures(well: Well, units: UnitSystem) -> Iterator[tuple[str, str]]:
    """Each key of a well with a completion that is out of range, and how."""
    return _out_of_range([("gor", well.gor, "gor"), *_completion_figures(completion_of(well))], units)


def _flowline_problems(well: Well, completion: Completion, manifolds: set[str]) -> Iterator[tuple[str, str]]:
    reached = {name: key for key in ("flowlines", "flowline_tables") for name in getattr(completion, key)}
    for name, key in reached.items():
        if name not in manifolds:
            yield f"completion.{key}", f"simulator.manifolds has none named {name}"
    for name in well.routes or [str(well.manifold)]:
        if reached and name not in reached:
            yield "completion.flowlines", f"there is none to manifold {name}"


def _field_figures(settings: Settings) -> list[_Figure]:
    figures: list[_Figure] = [("step_length", settings.simulator.step_length, "step")]
    for index, manifold in enumerate(settings.simulator.manifolds):
        key = f"manifolds[{index}]"
        figures.append((f"{key}.separator_pressure", manifold.separator_pressure, "pressure"))
        figures.append((f"{key}.temperature", manifold.temperature, "temperature"))
        figures += _pipe_figures(f"{key}.pipe", manifold.pipe) if manifold.pipe else []
    return figures


def _completion_figures(completion: Completion) -> list[_Figure]:
    ranges = {
        "reservoir_pressure": "pressure",
        "bubble_point": "pressure",
        "reservoir_temperature": "temperature",
        "wellhead_temperature": "temperature",
        "tubing_diameter": "diameter",
        "casing_diameter": "diameter",
        "tubing_roughness": "roughness",
        "choke_diameter": "choke",
    }
    figures = [(key, getattr(completion, key), kind) for key, kind in ranges.items()]
    if completion.stations:
        figures.append(("survey" if completion.survey else "depth", completion.stations[-1][0], "well"))
    for index, valve in enumerate(completion.valves):
        figures += [
            (f"valves[{index}].{key}", getattr(valve, key), kind) for key, kind in _VALVE_RANGES.items()
        ]
    for name, flowline in completion.flowlines.items():
        figures += _pipe_figures(f"flowlines.{name}", flowline)
    return [(f"completion.{key}", figure, kind) for key, figure, kind in figures]


def _pipe_figures(key: str, pipe: Pipeline) -> list[_Figure]:
    return [
        (f"{key}.length", pipe.length, "pipe"),
        (f"{key}.diameter", pipe.diameter, "diameter"),
        (f"{key}.roughness", pipe.roughness, "roughness"),
    ]


def _out_of_range(figures: list[_Figure], units: UnitSystem) -> Iterator[tuple[str, str]]:
    for key, figure, kind in figures:
        lowest, highest, unit = _RANGES[kind][units is UnitSystem.METRIC]
        if figure is not None and not lowest <= figure <= highest:
            yield key, f"{figure:g} is outside {lowest:,} to {highest:,} {unit}; check its unit"
