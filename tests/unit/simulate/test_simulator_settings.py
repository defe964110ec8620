import re

import pytest

from advisor.demo import network16
from advisor.field.errors import InputError
from advisor.simulate.build import open_simulator
from tests.support.networks import settings_of


@pytest.mark.parametrize(
    ("section", "cause"),
    [
        ({"kind": "command"}, "needs command"),
        ({"kind": "command", "command": "./run --fast"}, "no shell"),
        ({"kind": "command", "command": []}, "name a program"),
        ({"kind": "python", "target": "my_module.py"}, "module:function"),
        ({"target": "a:b"}, 'only with kind = "python"'),
        ({"workers": 0}, "workers"),
        ({"cluster": {"scheduler": "somewhere"}}, "tcp://"),
        ({"cluster": {"scheduler": "tls://127.0.0.1:8786"}}, "needs ca_file"),
        ({"manifolds": [{"name": "M1", "separator_pressure": 9}] * 2}, "more than one manifold"),
    ],
)
def test_a_bad_simulator_section(section, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        settings_of(network16.published(), **section)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"depth": 2700}, "either depth"),
        ({"survey": []}, "either depth"),
        ({"survey": [[2700, 3700]]}, "drops by more than its length"),
        ({"survey": [[2700, 2700], [2600, 2600]]}, "does not lie below"),
        ({"survey": [[0, 0]]}, "must end below"),
        ({"valve_depth": 4000}, "past the foot"),
        ({"flowlines": {"M1": {"length": 10, "diameter": 100, "rise": 20}}}, "more than length"),
    ],
)
def test_an_impossible_completion(change, cause):
    document = network16.published()
    document["wells"][0]["completion"] |= change
    with pytest.raises(InputError, match=cause):
        settings_of(document)


def test_every_gap_in_a_network_is_reported_at_once():
    document = network16.published(with_routes=True)
    first, second, third, *_ = (well["completion"] for well in document["wells"])
    del first["flowlines"]["M2"]
    second["flowlines"]["M3"] = second["flowlines"]["M1"]
    third["tubing_diameter"] = 3
    document["simulator"]["manifolds"][1]["temperature"] = 400
    with pytest.raises(InputError) as caught:
        open_simulator(settings_of(document))
    assert str(caught.value).splitlines()[1:] == [
        "  simulator.manifolds[1].temperature: 400 is outside -50 to 350 °C; check its unit",
        "  wells[0].completion.flowlines (well W1): there is none to manifold M2",
        "  wells[1].completion.flowlines (well W2): simulator.manifolds has none named M3",
        "  wells[2].completion.tubing_diameter (well W3): 3 is outside 12.7 to 1,220 mm; check its unit",
    ]


def test_only_a_network_needs_more_of_a_completion_than_its_inflow():
    document = network16.published()
    document["wells"][0]["completion"] = {"reservoir_pressure": 210, "productivity_index": 30}
    assert settings_of(document, kind="curves").wells[0].completion.productivity_index == 30
    with pytest.raises(InputError, match=r"completion.tubing_diameter \(well W1\): is required"):
        settings_of(document)
