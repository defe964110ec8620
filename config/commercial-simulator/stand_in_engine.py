"""Plays the part of a commercial simulator, so that the example runs. Its formulas are made up.

python stand_in_engine.py CASE RESULTS
"""

import csv
import sys
from pathlib import Path

# The most liquid in STB/d, the lift gas in MMscf/d that gives half of it, and the water cut.
WELLS = {"WELL_A1": (2400, 0.35, 0.5), "WELL_A2": (3600, 0.6, 0.7), "WELL_A3": (1300, 0.25, 0.3)}
GOR_MMSCF_PER_STB = 0.0003

lines = [line.split() for line in Path(sys.argv[1]).read_text().splitlines()]
shut = {words[1] for words in lines if words[0] == "SHUT"}
lift = {words[1]: 0.0 if words[1] in shut else float(words[2]) for words in lines if words[0] == "LIFT"}
header_psig = 100 + 12 * sum(lift.values()) ** 2

with Path(sys.argv[2]).open("w", newline="") as file:
    results = csv.writer(file)
    results.writerow(["node", "oil_stb_d", "water_stb_d", "gas_mmscf_d", "pressure_psig"])
    results.writerow(["HEADER", "", "", "", header_psig])
    for name, (most, half, cut) in WELLS.items():
        liquid = most * lift[name] / (lift[name] + half) * max(1 - header_psig / 1200, 0)
        oil = liquid * (1 - cut)
        results.writerow([name, oil, liquid * cut, lift[name] + oil * GOR_MMSCF_PER_STB, ""])
