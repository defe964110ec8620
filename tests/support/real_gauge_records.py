"""The steps that the product finds in two real records."""

import csv
import gzip
from datetime import UTC, datetime

import numpy as np

from tests.support.gauge_records import START, find_steps


def _columns(file):
    with gzip.open(file, "rt") as text:
        rows = list(csv.DictReader(text))
    return {name: np.array([row[name] or "nan" for row in rows]) for name in rows[0]}


def petrobras_steps(folder, first_hour=0, last_hour=24):
    """A day of Petrobras 3W's WELL-00010 in one-minute means, in bara and Sm3/d."""
    columns = _columns(folder / "3w_gas_step.csv.gz")
    times = np.array(
        [datetime.fromisoformat(one).replace(tzinfo=UTC).timestamp() for one in columns["timestamp"]]
    )
    tags = {"measured": ("QGL", 86400), "downhole_pressure": ("P-PDG", 1e-5)}
    tags |= {"wellhead_pressure": ("P-TPT", 1e-5)}
    samples = {role: (times, columns[name].astype(float) * scale) for role, (name, scale) in tags.items()}
    start = datetime.fromtimestamp(times[0] + 3600 * first_hour, UTC)
    return find_steps({"WELL-00010": samples}, 3600 * (last_hour - first_hour), start)


def rig_steps(folder, run, well):
    """NTNU's rig, in L/min. Its gas moves in 6 s and a well's in 30 min, so a second counts as 5 min."""
    columns = _columns(folder / "ntnu_rig.csv.gz")
    chosen = columns["run"] == run
    times = START.timestamp() + 300 * columns["time_s"][chosen].astype(float)
    tags = {"setpoint": "gas_setpoint", "measured": "gas", "liquid_rate": "liquid", "choke": "valve_current"}
    wells = {
        f"rig {number}": {
            role: (times, columns[f"{name}_{number}"][chosen].astype(float)) for role, name in tags.items()
        }
        for number in sorted((1, 2, 3), key=lambda number: number != well)
    }
    return find_steps(wells, times[-1] - START.timestamp(), max_rate=5)
