"""GPS fixes to points in the reference frame."""

from __future__ import annotations

from geometry_msgs.msg import Point, PointStamped
from sensor_msgs.msg import NavSatFix

from slalom_core import Frames, InputError, Origin
from slalom_core.nodes import SlalomNode, header, latest_only
from slalom_localization.measurements import Fix
from slalom_localization.projection import LocalProjection


class GpsToLocalNode(SlalomNode):
    """Turns GPS fixes into metres east and north of the origin.

    - In: `ublox_gps_node/fix` (NavSatFix). Its altitude is not used.
    - Out: `local_xy` (PointStamped), the antenna's place in `reference_frame` at the fix's stamp.
    - Diagnostics: a warning when the receiver has no fix, or the fix is NaN or out of range; an
      error when the fix is over 100 km from the origin. Such fixes are dropped.
    """

    NAME = "gps_to_local_cartesian"
    PARAMETERS = (Origin, Frames)

    def __init__(self) -> None:
        super().__init__()
        self._frame = self.read(Frames).reference_frame
        self._projection = LocalProjection(self.read(Origin))
        self._points = self.create_publisher(PointStamped, "local_xy", 10)
        self.subscribe(NavSatFix, "ublox_gps_node/fix", self._on_fix, latest_only(10))

    def _on_fix(self, message: NavSatFix) -> None:
        fix = Fix.from_message(message)
        if fix.defect:
            raise InputError(fix.defect)
        if mistake := self._projection.origin_mistake(fix.latitude, fix.longitude):
            self.health.error("origin", mistake)
            return
        self.health.clear("origin")
        x, y = self._projection.point_to_xy(fix.latitude, fix.longitude)
        stamped = header(self._frame, message.header.stamp)
        self._points.publish(PointStamped(header=stamped, point=Point(x=x, y=y)))


main = GpsToLocalNode.main
