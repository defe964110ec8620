"""A recommendation as text."""

from datetime import datetime

from advisor.cli.common import print_table, say
from advisor.field.compressors import Compression
from advisor.field.recommendation import Action, Recommendation, RoutingAdvice
from advisor.field.units import format_amount
from advisor.settings.root import FieldSettings
from advisor.store.records import StoredAdvice


def plant_time(time: datetime, field: FieldSettings) -> str:
    return f"{time.astimezone(field.zone):%Y-%m-%d %H:%M %Z}"


def print_stored(stored: StoredAdvice, field: FieldSettings) -> None:
    say(f"Recommendation {stored.id}, {stored.status}, made {plant_time(stored.created, field)}")
    if stored.decided_by:
        say(f"Decided by {stored.decided_by}")
    if stored.reason:
        say(stored.reason)
    if stored.recommendation is None:
        say(stored.summary)
    else:
        print_recommendation(stored.recommendation, field)
    if stored.approval is not None:
        say(f"\nApproval: {stored.approval.outcome or stored.approval.state}")
        steps = [
            (s.well, f"{s.old:.10g}", f"{s.new:.10g}", s.state, s.note or "") for s in stored.approval.steps
        ]
        print_table(("Well", "From", "To", "State", "Note"), steps, numeric=(1, 2))


def print_recommendation(advice: Recommendation, field: FieldSettings) -> None:
    money, value = f"{field.currency} a day", advice.value
    say(advice.summary)
    say(f"Value: {format_amount(value.current)} now, {format_amount(value.recommended)} advised, {money}")
    if oil := advice.oil:
        now, advised = format_amount(oil.current), format_amount(oil.recommended)
        say(f"Oil: {now} now, {advised} advised, {advice.units.liquid}")
    if spread := advice.gain_range:
        say(f"Gain, 80% range: {format_amount(spread.low)} to {format_amount(spread.high)} {money}")
    if shares := advice.shares_of_few_moves:
        say(
            "Best gain with fewer moves: "
            + ", ".join(f"{share:.0%} with {moves}" for moves, share in shares.items())
        )
    say()
    ranked = sorted(
        advice.wells, key=lambda w: (-abs(w.recommended - w.current), w.action is not Action.HOLD)
    )
    print_table(
        ("Well", f"Now ({advice.units.gas})", "Advised", "Why"),
        [(w.name, format_amount(w.current), format_amount(w.recommended), w.reason) for w in ranked],
        numeric=(1, 2),
    )
    say()
    print_table(
        ("Limit", "Allowed", "Now", "Advised", "Unit", f"One more earns ({money})"),
        [
            (
                use.name,
                *map(format_amount, (use.limit, use.used_now, use.used)),
                advice.units.unit(use.stream.quantity),
                format_amount(use.shadow_price) if use.binding else "not binding",
            )
            for use in advice.limits
        ],
        numeric=(1, 2, 3, 5),
    )
    if advice.compression:
        _print_compression(advice.compression, advice.units.gas)
    if advice.routing:
        _print_routing(advice.routing, money)
    say(f"\n{advice.simulations} simulations; stop: {advice.stop}")
    for warning in advice.warnings:
        say(f"Warning: {warning}")


def _print_compression(compression: Compression, gas_unit: str) -> None:
    loads = (("Now", compression.current), ("Advised", compression.recommended))
    say()
    print_table(
        ("Compression", "Power (kW)", f"Fuel ({gas_unit})", "CO2 (t/d)"),
        [(at, *map(format_amount, (load.power_kw, load.fuel, load.co2_t))) for at, load in loads],
        numeric=(1, 2, 3),
    )


def _print_routing(routing: RoutingAdvice, money: str) -> None:
    say(f"\nAnother routing would gain {format_amount(routing.extra_gain)} {money} more:")
    print_table(
        ("Well", "From", "To"), [(move.well, move.current, move.recommended) for move in routing.moves]
    )
    say("Once the valves are moved, confirm it with `advisor routing confirm`; new rates then follow.")
