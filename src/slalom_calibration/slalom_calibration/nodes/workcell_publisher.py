"""The workcell's frames, with whatever has been calibrated."""

from __future__ import annotations

from dataclasses import dataclass

import xacro
from std_msgs.msg import String
from tf2_ros import StaticTransformBroadcaster

from slalom_calibration.hand_eye import Workcell, read_hand_eye
from slalom_calibration.results.calibration_file import is_marked_failed, read_stereo_calibration
from slalom_core import InputError, Parameters, parameter
from slalom_core.nodes import LATCHED, SlalomNode, edge_to_message


@dataclass(frozen=True)
class WorkcellParameters(Parameters):
    urdf_file: str = parameter(
        "", "The workcell's URDF or xacro file; if empty, the nominal layout is used"
    )
    stereo_file: str = parameter(
        "", "The camera's stereo_calib.yaml, which places the optical frames"
    )
    left_arm_file: str = parameter("", "The left arm's hand_eye.yaml, which places its base")
    right_arm_file: str = parameter("", "The right arm's hand_eye.yaml, which places its base")


class WorkcellPublisher(SlalomNode):
    """Publishes the workcell's URDF, with calibration results in place of its nominal values.

    - Out: every joint of the URDF on `/tf_static`; the URDF's text on `workcell_description`.
    - Diagnostics: a warning that names the parts that are still nominal.
    - It is the only publisher of these edges: run no `robot_state_publisher` on the same URDF. It
      refuses to start with a result that failed its check.
    """

    NAME = "workcell_publisher"
    PARAMETERS = (WorkcellParameters,)

    def __init__(self) -> None:
        super().__init__()
        files = self.read(WorkcellParameters)
        nominal = Workcell.from_urdf(files.urdf_file) if files.urdf_file else Workcell.nominal()
        if files.stereo_file and is_marked_failed(files.stereo_file):
            raise InputError("holds a result that failed its check", files.stereo_file)
        stereo = read_stereo_calibration(files.stereo_file) if files.stereo_file else None
        left, right = (
            read_hand_eye(path, fixed_camera=True) if path else None
            for path in (files.left_arm_file, files.right_arm_file)
        )
        edges = nominal.calibrated(stereo, left, right).edges

        stamp = self.get_clock().now().to_msg()
        self._broadcaster = StaticTransformBroadcaster(self)
        self._broadcaster.sendTransform([edge_to_message(edge, stamp) for edge in edges])
        if files.urdf_file:
            description = String(data=xacro.process_file(files.urdf_file).toxml())
            self.create_publisher(String, "workcell_description", LATCHED).publish(description)
        parts = {"the stereo pair": stereo, "the left arm": left, "the right arm": right}
        if missing := [name for name, result in parts.items() if result is None]:
            self.health.warn("calibration", f"not calibrated, so nominal: {', '.join(missing)}")


main = WorkcellPublisher.main
