"""The power, fuel and CO2 that lift gas takes.

The polytropic work on one Sm3, in N equal stages that are each cooled back to the suction's temperature T:

    w = N Z p_sc (T / T_sc) (r^m - 1) / (m eta_p),   r = (p_out / p_in)^(1/N),   m = (k - 1) / (k eta_p)

(GPSA Engineering Data Book, section 13). Then shaft work = w / eta_mechanical, and
fuel = shaft work / (eta_driver x lower heating value), as in Equinor's eCalc. All are in proportion to rate.
"""

import numpy as np

from advisor.field.compressors import Compression, Compressor, CompressorLoad
from advisor.field.value import Array
from advisor.settings.root import Settings
from advisor.simulate.pipeflow.si import ATMOSPHERE_PA, SCALES, SECONDS_PER_DAY, STANDARD_KELVIN, Scales


def compression(settings: Settings, current: Array, recommended: Array) -> Compression | None:
    """For each well's lift gas now and as advised. None in a field with no compressors."""
    if not settings.compressors:
        return None
    loads = _loads_per_unit(settings)
    now, then = (
        CompressorLoad(**dict(zip(CompressorLoad.model_fields, (loads @ rates).tolist(), strict=True)))
        for rates in (current, recommended)
    )
    return Compression(current=now, recommended=then)


def lift_gas_costs(settings: Settings) -> Array:
    """What a unit of each well's lift gas costs: its own price, and the fuel and CO2 of compressing it."""
    prices, (_, fuel, co2_t) = settings.prices, _loads_per_unit(settings)
    costs: Array = prices.lift_gas + prices.gas * fuel + prices.co2 * co2_t
    return costs


def polytropic_work_j_sm3(compressor: Compressor, unit: Scales) -> float:
    ratio = (compressor.discharge_pressure / compressor.suction_pressure) ** (1 / compressor.stages)
    efficiency = compressor.polytropic_efficiency
    exponent = (1 - 1 / compressor.heat_capacity_ratio) / efficiency
    flow_work = (
        compressor.z_factor * ATMOSPHERE_PA * unit.kelvin(compressor.suction_temperature) / STANDARD_KELVIN
    )
    return float(compressor.stages * flow_work * (ratio**exponent - 1) / (exponent * efficiency))


def _loads_per_unit(settings: Settings) -> Array:
    """The figures of a CompressorLoad (rows) for one unit of each well's lift gas (columns)."""
    unit, loads = SCALES[settings.field.units], np.zeros((3, len(settings.wells)))
    for compressor, shares in zip(settings.compressors, _shares(settings), strict=True):
        shaft_w = polytropic_work_j_sm3(compressor, unit) / compressor.mechanical_efficiency * unit.gas_rate
        fuel_w = shaft_w / compressor.driver_efficiency
        fuel = fuel_w / (1e6 * compressor.fuel_heating_value_mj_sm3) / unit.gas_rate
        co2_t = fuel_w * SECONDS_PER_DAY / 1e9 * compressor.co2_kg_per_gj / 1e3
        loads += np.outer([shaft_w / 1e3, fuel, co2_t], shares)
    return loads


def _shares(settings: Settings) -> list[Array]:
    """Of each well's gas that passes each compressor. Those in parallel share it; those in series do not."""
    names, compressors = [well.name for well in settings.wells], settings.compressors
    serves = np.array([np.isin(names, each.wells or names) for each in compressors], dtype=float)
    suction = np.array([each.suction_pressure for each in compressors])
    discharge = np.array([each.discharge_pressure for each in compressors])
    # Two are in parallel if either spans the middle of the other's range of pressure.
    middle = np.sqrt(suction * discharge)[:, None]
    spans = (suction < middle) & (middle < discharge)
    return list(serves / np.maximum((spans | spans.T) @ serves, 1.0)) if compressors else []
