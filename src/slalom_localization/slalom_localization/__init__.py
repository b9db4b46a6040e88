"""GPS to local metres, routes and the pose of the vehicle."""

from slalom_localization.broadcaster import Broadcaster, BroadcasterParameters
from slalom_localization.fusion.estimator import Estimate, Fusion, FusionParameters
from slalom_localization.measurements import Fix, Heading, ImuSample, WheelSpeed
from slalom_localization.odometry.odometer import Odometer, OdometryParameters
from slalom_localization.origin_argument import add_origin_argument, read_origin_argument
from slalom_localization.predictor import PosePredictor, PredictorParameters
from slalom_localization.projection import LocalProjection
from slalom_localization.routes import Route, read_degrees, read_route

__all__ = [
    "Broadcaster",
    "BroadcasterParameters",
    "Estimate",
    "Fix",
    "Fusion",
    "FusionParameters",
    "Heading",
    "ImuSample",
    "LocalProjection",
    "Odometer",
    "OdometryParameters",
    "PosePredictor",
    "PredictorParameters",
    "Route",
    "WheelSpeed",
    "add_origin_argument",
    "read_degrees",
    "read_origin_argument",
    "read_route",
]
