"""A well on built-in physics, beside the same well on a lift table that was traced from it."""

import numpy as np

from advisor.settings.load import parse_settings
from advisor.simulate import bottomhole_pressure
from advisor.simulate.network.simulator import NetworkSimulator
from advisor.simulate.simulator import Case
from tests.support.lift_tables import table_of
from tests.support.valves import valved_document, valved_well

DEPTH_FT = 7500


def traced_table(folder, water_cut_pct=50, gor=200):
    """Of a `valved_well`'s tubing, with gas entering at its foot."""

    def psia(liquid, thp, cut, gor_mscf, lift_gas):
        oil = liquid * (1 - cut)
        return bottomhole_pressure(
            oil_stb_d=oil,
            water_stb_d=liquid - oil,
            gas_mscf_d=lift_gas + gor_mscf * oil,
            wellhead_psia=thp,
            depth_ft=DEPTH_FT,
            tubing_id_in=2.441,
            oil_api=32,
            gas_gravity=0.7,
            wellhead_f=100,
            bottomhole_f=175,
        )

    axes = np.geomspace(20, 2500, 16), [214.7], [water_cut_pct / 100], [gor / 1000], [0, 500, 1000]
    header = f"1 {DEPTH_FT} LIQ WCT GOR THP GRAT FIELD BHP"
    return table_of(np.vectorize(psia), axes, header=header).write(folder)


def oil_of(well, lift_gas, folder):
    simulator = NetworkSimulator(parse_settings(valved_document([well]), folder))
    return simulator.simulate(Case(np.array([float(lift_gas)]))).oil[0]


def depth_errors(folder, reservoir_pressure, productivity_index, **fluid):
    """In the table's oil with gas entering higher up, as shares of the oil with gas at the foot."""
    inflow = {"reservoir_pressure": reservoir_pressure, "productivity_index": productivity_index}
    table = {"lift_table": traced_table(folder, **fluid), "table_valve_depth": DEPTH_FT}

    def oil(rate, depth, **keys):
        return oil_of(valved_well(valves=None, valve_depth=depth, **inflow, **keys) | fluid, rate, folder)

    return [
        (oil(rate, depth, **table) - oil(rate, depth)) / oil(rate, DEPTH_FT)
        for rate in (500, 1000)
        for depth in (6500, 5000, 3000)
    ]
