"""A made-up three-well field, and advice for it, for tests of storage and approval."""

from datetime import UTC, datetime, timedelta

from advisor.approval.roles import Principal
from advisor.field.inputs import AdviceInputs
from advisor.field.recommendation import FieldValue, LimitUse, Recommendation, WellAdvice
from advisor.field.snapshot import Snapshot, WellState
from advisor.field.well_model import Calibration, WellModel
from advisor.settings.load import parse_settings
from advisor.store.records import CycleRun
from advisor.store.users import Role, User

NOW = datetime(2026, 3, 1, 6, tzinfo=UTC)
MINUTE = timedelta(minutes=1)
CURRENT = {"W1": 1000.0, "W2": 1000.0, "W3": 1000.0}
ADVISED = {"W1": 1300.0, "W2": 800.0, "W3": 900.0}
CURVE = {"c1": -756.7, "c2": -0.1791, "c3": 9.8e-6, "c4": 279.0}


def make_settings(folder, url="sqlite:///advisor.db", **sections):
    document = {
        "field": {"units": "field"},
        "prices": {"oil": 20},
        "limits": {"lift_gas": 3000},
        "database": {"url": url},
        "wells": [{"name": name, "min_rate": 80, "max_rate": 4000, "curve": CURVE} for name in CURRENT],
    }
    return parse_settings(document | sections, folder)


def make_snapshot(settings, rates=CURRENT, now=NOW):
    return Snapshot(
        time=now,
        wells=[WellState(name=name, lift_gas=rate, setpoint=rate) for name, rate in rates.items()],
        limits=[limit.at(limit.source) for limit in settings.configured_limits()],
    )


def make_inputs(snapshot):
    models = [WellModel(name=well.name, basis="configured") for well in snapshot.wells]
    return AdviceInputs(snapshot=snapshot, calibration=Calibration(models=models))


def make_recommendation(snapshot, rates):
    """Each well is worth the root of its lift gas, and every stream is as large as the lift gas."""
    current = {well.name: well.lift_gas for well in snapshot.wells}
    advised = current | dict(rates)

    def used(limit, at):
        return sum(rate for name, rate in at.items() if limit.covers(name))

    return Recommendation(
        units="field",
        value=FieldValue(
            current=sum(q**0.5 for q in current.values()), recommended=sum(q**0.5 for q in advised.values())
        ),
        wells=[
            WellAdvice(name=name, current=current[name], recommended=advised[name], reason="made up")
            for name in current
        ],
        limits=[
            LimitUse(**limit.model_dump(), used=used(limit, advised), used_now=used(limit, current))
            for limit in snapshot.limits
        ],
        simulations=5,
        stop="converged",
        summary="Made-up advice.",
    )


def restate(recommendation, inputs, rates):
    return make_recommendation(inputs.snapshot, rates)


def make_run(settings, now=NOW):
    return CycleRun(
        trigger="schedule",
        started=now - timedelta(seconds=2),
        ended=now,
        fingerprint=settings.fingerprint(),
        stage_seconds={"read": 0.5, "solve": 1.5},
        simulations=5,
        failed_simulations=1,
    )


def save_cycle(store, settings, rates=ADVISED, now=NOW, snapshot=None, tests=(), reaffirms=None):
    snapshot = snapshot or make_snapshot(settings, now=now)
    recommendation = make_recommendation(snapshot, rates)
    return store.cycles.save(
        make_run(settings, now), recommendation, make_inputs(snapshot), tests, settings, reaffirms=reaffirms
    )


def add_person(store, name, role=Role.OPERATOR):
    """An account with no usable password, as if signed in."""
    store.users.add(User(name=name, role=role, disabled=False, created=NOW), "")
    return Principal(name=name, role=role)
