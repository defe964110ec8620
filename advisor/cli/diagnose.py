"""diagnose: where each well's lift gas enters, from its live pressures."""

from contextlib import suppress

import typer

from advisor.cli.common import ConfigOption, JsonOption, print_json, print_table, say
from advisor.cli.sign_in import now
from advisor.field.errors import AdvisorError
from advisor.field.units import format_amount

commands = typer.Typer()


@commands.command()
def diagnose(config: ConfigOption, as_json: JsonOption = False) -> None:
    """Tell from live pressures where each well's lift gas enters. Stores nothing, and writes no setpoint."""
    from advisor.daemon.logs import silence_libraries
    from advisor.daemon.wiring import historian_for
    from advisor.service.valve_watch import earlier_inputs
    from advisor.settings.load import load_settings
    from advisor.simulate.valves.diagnose import diagnose as diagnose_wells
    from advisor.store.store import open_store

    silence_libraries()
    settings = load_settings(config)
    calibration = None
    # It also serves before the first cycle, and with no database.
    with suppress(AdvisorError), open_store(settings, create=False, upgrade=False) as store:
        calibration = earlier.calibration if (earlier := earlier_inputs(settings, store)) else None
    snapshot = historian_for(settings, None).snapshot(now())
    diagnoses = diagnose_wells(settings, snapshot, calibration, every_well=True)
    if as_json:
        print_json([each.model_dump(mode="json") for each in diagnoses])
        return
    units = settings.field.units
    with_valves = {well.name for well in settings.wells if well.completion and well.completion.valves}
    headings = (
        "Well",
        "State",
        f"Depth, {units.length}",
        f"Most useful, {units.gas}",
        "Stable",
        f"Oil to gain, {units.liquid}",
        "Reason",
    )
    rows = [
        (
            each.well,
            each.state.replace("_", " "),
            _amount(each.injection_depth),
            _amount(each.max_useful_rate),
            {True: "yes", False: "no", None: ""}[each.stable],
            _amount(each.extra_oil),
            each.reason,
        )
        for each in diagnoses
        if each.well in with_valves or not with_valves
    ]
    print_table(headings, rows, numeric=(2, 3, 5))
    if left_out := len(diagnoses) - len(rows):
        say(f"Wells left out, as their settings give no completion.valves: {left_out}")
    basis = "the last good cycle's calibration" if calibration else "the settings, with no calibration"
    say(f"\nTubing pressures are computed from {basis}. Confirm with a survey before any work on a well.")


def _amount(figure: float | None) -> str:
    return "" if figure is None else format_amount(figure)
