from contextlib import closing

import pytest

from tests.support.opcua_servers import PeerServer, peer_node, plant_settings, well
from tests.support.write_rig import Rig


def test_writes_reach_float_and_int32_nodes_of_another_stack(tmp_path):
    types = {"W1": "Float", "W2": "Int32", "W3": "Float"}
    nodes = [peer_node(f"{name}.SP", 1000, kind, writable=True) for name, kind in types.items()]
    with PeerServer(nodes, rejectTimestampedWrites=True, padNamespaces=3) as peer:
        settings = plant_settings(
            tmp_path, peer.url, [well(name) for name in types], writes={"mode": "after_approval"}
        )
        with closing(Rig(settings)) as rig:
            rig.approve({"W1": 1299.1, "W2": 800.6, "W3": 900.3})
            rig.poll()
            assert rig.advice().status == "applied"
        assert [(write.name, write.value, write.data_type, write.status) for write in peer.writes] == [
            ("W2.SP", 800, "Int32", "Good"),
            ("W3.SP", pytest.approx(900.3), "Float", "Good"),
            ("W1.SP", pytest.approx(1299.1), "Float", "Good"),
        ]
