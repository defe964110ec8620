"""The settings of each method: ours, and the dissertation's."""

from dataclasses import dataclass, replace

from advisor.optimize.direct_search import PollRules
from advisor.optimize.interpolation_model import Sampling
from advisor.optimize.options import Options
from advisor.optimize.trust_region import Rules


@dataclass(frozen=True)
class Preset:
    """Direct search takes its first and last step from the radii of ``rules``."""

    rules: Rules
    sampling: Sampling
    poll: PollRules
    adapts: bool
    """Whether the variables are scaled and the noise is estimated."""


_DEFAULT = Preset(
    Rules(initial_radius=0.2, final_radius=1e-7, short_step=0.5, resolution_contraction=0.1),
    Sampling(),
    PollRules(),
    adapts=True,
)

# Section 5.1.2, for smooth curves.
_CURVES = Preset(
    Rules(
        initial_radius=1.0,
        final_radius=0.0156,
        success_ratio=0.4,
        expand_ratio=0.4,
        criticality_threshold=32.0,
        follow_steps=False,
        take_any_decrease=False,
    ),
    Sampling("diagonal", pivot_threshold=1 / 16, reach=1.0, points_at_once=None, adapts_axes=False),
    PollRules(forcing=0.25, near_active=0.5, sweeps=False),
    adapts=False,
)

# Section 5.2, for a simulator.
_SIMULATOR = replace(
    _CURVES,
    rules=replace(_CURVES.rules, final_radius=0.001, max_radius=16384.0, success_ratio=0.1, expand_ratio=0.1),
    sampling=replace(_CURVES.sampling, kind="linear"),
)

# Section 5.1.1.
_DIRECT_SEARCH = replace(_CURVES, rules=replace(_CURVES.rules, final_radius=0.0038))


def choose_preset(options: Options) -> Preset:
    if options.preset is None:
        preset = _DEFAULT
    elif options.method == "direct-search":
        preset = _DIRECT_SEARCH
    else:
        preset = _SIMULATOR if options.model == "linear" else _CURVES
    return replace(preset, sampling=replace(preset.sampling, kind=options.model or preset.sampling.kind))
