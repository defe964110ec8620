"""Advice, as it is stored and printed. Rates are in `units`; values are money a day."""

from enum import StrEnum
from typing import Literal

from advisor.field.compressors import Compression
from advisor.field.limits import Limit, Stream
from advisor.field.units import UnitSystem
from advisor.field.value import Value


class Status(StrEnum):
    PENDING = "pending"
    NO_CHANGE = "no_change"
    APPROVED = "approved"
    REJECTED = "rejected"
    EXPIRED = "expired"
    SUPERSEDED = "superseded"
    APPLYING = "applying"
    APPLIED = "applied"
    PARTLY_APPLIED = "partly_applied"
    FAILED = "failed"


class Action(StrEnum):
    RAISE = "raise"
    LOWER = "lower"
    START = "start"
    STOP = "stop"
    KEEP = "keep"
    # Not free to move: locked, a bad tag, no credible model.
    HOLD = "hold"


class FieldValue(Value):
    current: float
    recommended: float

    @property
    def gain(self) -> float:
        return self.recommended - self.current


class GainRange(Value):
    """The 80% range of the true gain, allowing for the optimiser's optimism."""

    low: float
    expected: float
    high: float
    chance_of_gain: float


class WellAdvice(Value):
    name: str
    current: float
    recommended: float
    reason: str
    action: Action = Action.KEEP
    # What this well's move adds to the field's value.
    gain: float = 0.0
    # What one more unit of lift gas earns here, at the recommended rate.
    marginal_value: float | None = None
    # The same at the present rate.
    current_marginal_value: float | None = None
    current_oil: float | None = None
    recommended_oil: float | None = None

    @property
    def moves(self) -> bool:
        return self.recommended != self.current


class LimitUse(Limit):
    used: float
    used_now: float
    # What one more unit of the limit earns a day.
    shadow_price: float = 0.0
    binding: bool = False
    # By how much even the recommended rates pass the limit, when nothing fits it.
    shortfall: float = 0.0


class Reroute(Value):
    well: str
    current: str
    recommended: str


class RoutingAdvice(Value):
    """Valve moves for people to make. Its rates are for information, and can never be approved."""

    moves: tuple[Reroute, ...]
    # Beyond the gain of the recommendation itself.
    extra_gain: float
    rates: dict[str, float]
    simulations: int


class SupplyLevel(Value):
    lift_gas: float
    value: float
    # In the order of the recommendation's wells.
    rates: tuple[float, ...]


class SupplyPlan(Value):
    """The best allocations for a compressor trip, from the highest supply down."""

    levels: tuple[SupplyLevel, ...]
    # Cut from the front of this list; restore from its end.
    cut_order: tuple[str, ...]


class NextTest(Value):
    well: str
    lift_gas: float
    # By how much the test should improve the advice, in money a day.
    expected_benefit: float
    reason: str


class StepTest(Value):
    """Moves that are made to learn the wells' slopes from their gauges, or that undo such moves."""

    stage: Literal["step", "return"]
    wells: tuple[str, ...]
    hold_hours: float
    # The money given up over the whole hold.
    cost: float
    # What knowing the slopes is expected to add, in money a day.
    benefit: float


class Recommendation(Value):
    units: UnitSystem
    value: FieldValue
    wells: tuple[WellAdvice, ...]
    limits: tuple[LimitUse, ...]
    simulations: int
    stop: str
    warnings: tuple[str, ...] = ()
    # One sentence: what to do, or why nothing should be done.
    summary: str = ""
    # The plant is outside a hard limit and this leads back inside, perhaps at a loss.
    restores_limits: bool = False
    gain_range: GainRange | None = None
    failed_simulations: int = 0
    # (simulations so far, best value so far)
    convergence: tuple[tuple[int, float], ...] = ()
    routing: RoutingAdvice | None = None
    supply_plan: SupplyPlan | None = None
    next_tests: tuple[NextTest, ...] = ()
    # The best gain with 1, 2, 3 ... moves.
    gain_by_moves: tuple[float, ...] = ()
    compression: Compression | None = None
    step_test: StepTest | None = None

    @property
    def moves(self) -> tuple[WellAdvice, ...]:
        return tuple(well for well in self.wells if well.moves)

    @property
    def oil(self) -> FieldValue | None:
        """The field's oil by the model, where the wells have figures for it."""
        known = [
            (well.current_oil, well.recommended_oil)
            for well in self.wells
            if well.current_oil is not None and well.recommended_oil is not None
        ]
        current, recommended = (sum(pair[side] for pair in known) for side in (0, 1))
        return FieldValue(current=current, recommended=recommended) if known else None

    @property
    def shares_of_few_moves(self) -> dict[int, float]:
        """The share of the gain that the best few moves hold, for some numbers of them below its own."""
        gains, most = self.gain_by_moves[: len(self.moves) - 1], self.value.gain
        counts = [count for count in (1, 2, 3, 5, 10, 20, 50) if count <= len(gains)]
        return {count: gains[count - 1] / most for count in counts if gains[count - 1] > 0 and most > 0}

    @property
    def lift_gas(self) -> LimitUse | None:
        """The whole field's limit. Its shadow price is the field's price of gas."""
        return next((use for use in self.limits if use.name == Stream.LIFT_GAS), None)
