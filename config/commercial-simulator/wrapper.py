"""Wraps a simulator that runs in batch: write its input, run it, read its results.

For your own simulator, change ENGINE, the names, and the two functions that know its files.
"""

import csv
import json
import subprocess
import sys
import tempfile
from pathlib import Path

ENGINE = [sys.executable, str(Path(__file__).with_name("stand_in_engine.py"))]
# The advisor's name for each well, and the model's.
MODEL_NAMES = {"A1": "WELL_A1", "A2": "WELL_A2", "A3": "WELL_A3"}
MSCF_PER_MMSCF = 1000
ATMOSPHERE_PSI = 14.696


def simulate(request):
    # A folder for each run lets several run at once, and no run can read an earlier one's results.
    with tempfile.TemporaryDirectory() as folder:
        case, results = Path(folder, "case.txt"), Path(folder, "results.csv")
        write_case(case, request)
        # A failure must raise. Zeros or old results would pass for a true answer.
        run = subprocess.run([*ENGINE, case, results], capture_output=True, text=True)
        if run.returncode != 0:
            raise RuntimeError(f"the engine failed: {run.stderr[-300:]}")
        return read_results(results, request)


def write_case(path, request):
    lines = [
        f"LIFT {MODEL_NAMES[well]} {rate / MSCF_PER_MMSCF!r}" for well, rate in request["lift_gas"].items()
    ]
    lines += [f"SHUT {MODEL_NAMES[well]}" for well in request.get("shut_in", [])]
    path.write_text("\n".join(lines))


def read_results(path, request):
    rows = {row["node"]: row for row in csv.DictReader(path.read_text().splitlines())}
    wells = {}
    for well, lift_gas in request["lift_gas"].items():
        row = rows[MODEL_NAMES[well]]
        # The engine reports all the gas at the wellhead. The advisor wants it without the lift gas.
        gas = max(float(row["gas_mmscf_d"]) * MSCF_PER_MMSCF - lift_gas, 0.0)
        wells[well] = {"oil": float(row["oil_stb_d"]), "gas": gas, "water": float(row["water_stb_d"])}
    # Optional, but with the pressures the advisor needs far fewer runs.
    header_psia = float(rows["HEADER"]["pressure_psig"]) + ATMOSPHERE_PSI
    return {"wells": wells, "manifolds": {"header": {"pressure": header_psia}}}


if __name__ == "__main__":
    json.dump(simulate(json.load(sys.stdin)), sys.stdout)
