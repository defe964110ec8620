"""How far the demo plant is from a laboratory. All figures are made up, to be like a real field's."""

from dataclasses import dataclass
from datetime import timedelta


@dataclass(frozen=True)
class WellTesting:
    # The standard deviation of each measured rate, as a share of it.
    noise: float
    round_every: timedelta
    past_rounds: int
    # Between one well's test and the next well's, within a round.
    spacing: timedelta
    # Whether past tests span a factor of six in lift gas, or lie near the present rate.
    multi_rate: bool
    # Between tests while the plant runs. None keeps to `round_every`.
    live_every: timedelta | None


@dataclass(frozen=True)
class Roughness:
    testing: WellTesting
    # Standard deviations, as shares of the reading.
    meter_noise: float
    supply_wander: float
    # The time constant with which lift gas follows its setpoint.
    valve_lag: timedelta
    # A setpoint is kept as one of so many counts over its range. None keeps any number.
    register_counts: int | None
    # The historian archives an unchanged test result or setpoint again after this long.
    repeat_rows_every: timedelta | None
    # The mean time between two outages of one tag.
    outage_every: timedelta | None
    # Whether the wells have downhole gauges, and past changes of lift gas to learn from.
    gauges: bool
    meter_rows_every: timedelta = timedelta(minutes=1)


CLEAN = Roughness(
    # Live tests come far more often than in a real field, so that a visitor sees them arrive.
    WellTesting(0.02, timedelta(days=14), 10, timedelta(hours=6), True, timedelta(minutes=10)),
    meter_noise=0.002,
    supply_wander=0.0,
    valve_lag=timedelta(seconds=1.5),
    register_counts=None,
    repeat_rows_every=None,
    outage_every=None,
    gauges=False,
)
ROUGH = Roughness(
    WellTesting(0.08, timedelta(days=30), 6, timedelta(hours=20), False, None),
    meter_noise=0.01,
    supply_wander=0.0025,
    # Shorter than a real valve's, so that a visitor's approval is carried out within a minute.
    valve_lag=timedelta(seconds=5),
    # The span of an analogue value in Siemens controllers.
    register_counts=27648,
    repeat_rows_every=timedelta(days=1),
    outage_every=timedelta(days=2),
    gauges=True,
)
