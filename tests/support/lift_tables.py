"""Made-up lift tables, and a reading of tables that shares nothing with the product's."""

import gzip
import re
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from advisor.settings.load import parse_settings

PSI, STB, MSCF, FT = 0.0689475729, 0.158987295, 28.3168466, 0.3048


@dataclass(frozen=True)
class Table:
    # Rate, THP, water, gas and lift; `values` has one dimension for each.
    axes: tuple
    values: np.ndarray
    header: str = "1 2000 LIQ WCT GOR THP GRAT METRIC BHP"

    def __call__(self, *point):
        kept = [place for place, axis in enumerate(self.axes) if len(axis) > 1]
        look_up = RegularGridInterpolator(
            [self.axes[place] for place in kept], self.values.squeeze(), bounds_error=False, fill_value=None
        )
        point = np.broadcast_arrays(*point)
        return look_up(np.stack([point[place] for place in kept], axis=-1)).reshape(point[0].shape)

    def text(self):
        def listed(figures):
            return " ".join(f"{figure:.10g}" for figure in figures)

        records = [
            f"{listed(np.add(index, 1))}  {listed(self.values[:, *index])} /"
            for index in np.ndindex(self.values.shape[1:])
        ]
        axes = [f"{listed(axis)} /" for axis in self.axes]
        return "\n".join(["VFPPROD", f"{self.header} /", *axes, *records, ""])

    def write(self, folder, name="well.ecl"):
        (folder / name).write_text(self.text())
        return {"file": name}

    def in_field_units(self):
        """Of a metric table of LIQ, WCT, GOR and GRAT."""
        number, datum, *words = self.header.replace("METRIC", "FIELD").split()
        sizes = STB, PSI, 1, MSCF / STB, MSCF
        axes = tuple(np.divide(axis, size) for axis, size in zip(self.axes, sizes, strict=True))
        return Table(axes, self.values / PSI, " ".join([number, repr(float(datum) / FT), *words]))

    def failing_at(self, index, mark=1e10):
        values = self.values.copy()
        values[index] = mark
        return replace(self, values=values)

    def operating_point(self, reservoir, productivity, thp, water, gas, lift):
        """The liquid at the highest stable crossing, or 0. For a table of LIQ and GRAT."""
        given = np.broadcast_arrays(reservoir, productivity, thp, water, gas, lift)
        reservoir, productivity, *point = (each[..., None] for each in given)
        rates = np.array([0, *self.axes[0], 100 * self.axes[0][-1]])
        excess = self(rates, *point) - (reservoir - rates / productivity)
        low, high = excess[..., :-1], excess[..., 1:]
        rising = (low < 0) & (high >= 0)
        return (rising * (rates[:-1] + np.diff(rates) * low / np.where(rising, low - high, 1))).max(axis=-1)


def table_of(function, axes, **header):
    return Table(axes, function(*np.meshgrid(*axes, indexing="ij")), **header)


def tubing_pressure(liquid, thp, water_cut, gor, lift_gas):
    """Shaped like a gas-lifted well's: heavy when slow, and losing to friction when fast."""
    gas = lift_gas + gor * liquid * (1 - water_cut)
    holdup = (liquid + 25) / (liquid + 25 + gas / (90 + 2 * thp))
    return thp + (165 + 35 * water_cut) * holdup + 1.5e-6 * (liquid + 25) * (liquid + gas / 30)


WELL = table_of(
    tubing_pressure,
    ([20, 60, 150, 400, 800, 1500, 2500, 4000], [10, 20, 40], [0, 0.5, 0.9], [20, 100], [0, 2e4, 6e4, 15e4]),
)
PIPE = table_of(
    lambda liquid, thp, water_cut, gor, lift_gas: (
        np.sqrt(thp**2 + 2e-5 * (liquid + (lift_gas + gor * liquid * (1 - water_cut)) / 150) ** 2) + water_cut
    ),
    ([10, 1000, 3000, 9000], [5, 15, 40], [0, 0.95], [10, 200], [0, 2e5, 6e5]),
    header="4 0 LIQ WCT GOR THP GRAT METRIC BHP",
)


def real_table(folder, name):
    text = gzip.decompress((folder / "vfp" / f"{name}.gz").read_bytes()).decode("latin-1")
    header, *records = re.sub("--.*", "", text).split("VFPPROD")[1].split("/")
    axes = tuple(np.array(record.split(), dtype=float) for record in records[:5])
    values = np.empty([len(axis) for axis in axes])
    for record in records[5 : 5 + values[0].size]:
        figures = np.array(record.split(), dtype=float)
        values[:, *(figures[:4].astype(int) - 1)] = figures[4:]
    return Table(axes, values, " ".join(header.split()))


def table_well(
    name, source, reservoir=170, productivity=15, water_cut_pct=40, gor=60, manifold="M", **completion
):
    inflow = {"reservoir_pressure": reservoir, "productivity_index": productivity}
    return {
        "name": name,
        "min_rate": 0,
        "max_rate": 150_000,
        "manifold": manifold,
        "gor": gor,
        "water_cut_pct": water_cut_pct,
        "completion": {**inflow, "lift_table": source, **completion},
    }


def table_document(wells, manifolds=({"name": "M", "separator_pressure": 15},), supply=100_000):
    return {
        "field": {"units": "metric"},
        "prices": {"oil": 400},
        "limits": {"lift_gas": supply},
        "simulator": {"kind": "network", "manifolds": list(manifolds)},
        "wells": wells,
    }


def table_field(folder, wells, **options):
    return parse_settings(table_document(wells, **options), folder)


def real_sources(folder):
    """A gas-lifted well's table and its flowline's, as settings name them."""
    return [{"file": str(folder / "vfp" / f"{name}.ecl.gz")} for name in ("well_vfp", "flowl_b_vfp")]


def on_real_tables(document, folder, with_pipes):
    """The same wells and manifolds, with the real tables for their tubing and trunks."""
    tubing, trunk = real_sources(folder)

    def well(given):
        keys = ("reservoir_pressure", "productivity_index", *(["flowlines"] if with_pipes else []))
        return given | {
            "completion": {key: given["completion"][key] for key in keys} | {"lift_table": tubing}
        }

    manifolds = [
        each if with_pipes else {key: each[key] for key in each if key != "pipe"} | {"lift_table": trunk}
        for each in document["simulator"]["manifolds"]
    ]
    simulator = document["simulator"] | {"manifolds": manifolds}
    return document | {"wells": list(map(well, document["wells"])), "simulator": simulator}
