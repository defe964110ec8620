import numpy as np
import pytest

from tests.support.advice import RAW, advise, rates_of
from tests.support.lift_tables import real_sources, real_table
from tests.support.table_optimum import IndependentField, five_well_document, five_wells


@pytest.fixture(scope="module")
def field(reference_data):
    return IndependentField(real_table(reference_data, "well_vfp.ecl"), five_wells(0))


@pytest.mark.parametrize("supply", [40_000, 150_000, 450_000])
def test_five_wells_on_a_real_table_get_the_most_oil(reference_data, field, supply):
    document = five_well_document(five_wells(0), supply, real_sources(reference_data)[0]) | {"advice": RAW}
    advice = advise(document, np.full(5, supply / 5))
    assert field.oil(np.array([rates_of(advice)]))[0] >= 0.995 * field.best_oil(supply)
