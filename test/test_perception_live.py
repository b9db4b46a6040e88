"""The detector's node, over DDS."""

import numpy as np
from live import Diagnostics, today
from scipy.spatial.distance import cdist
from sensor_msgs.msg import PointCloud2, PointField
from tf2_msgs.msg import TFMessage

from slalom_core import Edge, Transform
from slalom_core.nodes import edge_to_message, header
from slalom_msgs.msg import ModifiedFloat32MultiArray
from slalom_planning import decode_scan
from slalom_sim.world.lidar import SMALL_CONE, Lidar, Scene, cast_sweep, solids_at


def test_an_upside_down_lidars_sweep_becomes_a_scan_after_a_malformed_one(graph):
    cones, mount = [(5, 1.5), (6, -1.5)], Transform.from_xyz_rpy((2, 0, 0.5), (np.pi, 0, 0))
    lidar, scene = Lidar.evenly_spaced(16, 0, 12, 512), Scene(solids_at(cones, SMALL_CONE))
    points, _ = cast_sweep(lidar, scene, mount, np.random.default_rng(0))
    sweep = PointCloud2(header=header("lidar", today(1)), height=1, width=len(points))
    sweep.fields = [
        PointField(name=name, offset=4 * axis, datatype=PointField.FLOAT32, count=1)
        for axis, name in enumerate("xyz")
    ]
    sweep.point_step, sweep.row_step = 12, points.nbytes

    graph.run("slalom_perception", "detect_cones", scan_timeout=60.0)
    scans, health = (
        graph.collect(ModifiedFloat32MultiArray, "sorted_cones_time"),
        Diagnostics(graph),
    )
    mounts, sweeps = (
        graph.publisher(TFMessage, "/tf_static", latched=True),
        graph.publisher(PointCloud2, "points"),
    )
    mounts.publish(
        TFMessage(transforms=[edge_to_message(Edge("base_link", "lidar", mount), today(0))])
    )
    graph.wait_for(
        lambda: "malformed" in health.latest("detect_cones"), lambda: sweeps.publish(sweep)
    )
    sweep.data = points.tobytes()
    graph.wait_for(lambda: scans, lambda: sweeps.publish(sweep))

    assert scans[0].header == sweep.header
    found = mount.apply(decode_scan(scans[0]).points)
    np.testing.assert_allclose(np.diag(cdist(found[:, :2], cones)), [0, 0], atol=0.05)
