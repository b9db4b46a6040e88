"""GPS to local metres, routes and the pose of the vehicle."""

from slalom_localization.broadcaster import Broadcaster, BroadcasterParameters
from slalom_localization.fusion.estimator import Estimate, Fusion
from slalom_localization.fusion.parameters import FusionParameters
from slalom_localization.mapping.cone_map import ConeMap, MapParameters
from slalom_localization.mapping.map_file import MIN_MAP_CONES, read_cone_map, write_cone_map
from slalom_localization.mapping.mapper import ConeMapper
from slalom_localization.measurements import Fix, Heading, ImuSample, WheelSpeed
from slalom_localization.odometry.odometer import Odometer, OdometryParameters
from slalom_localization.origin_argument import add_origin_argument, read_origin_argument
from slalom_localization.predictor import PosePredictor, PredictorParameters
from slalom_localization.projection import LocalProjection
from slalom_localization.routes import Route, read_degrees, read_route
from slalom_localization.routes.arguments import add_route_arguments, read_route_arguments
from slalom_localization.routes.parameters import RouteFormat, RouteParameters

__all__ = [
    "MIN_MAP_CONES",
    "Broadcaster",
    "BroadcasterParameters",
    "ConeMap",
    "ConeMapper",
    "Estimate",
    "Fix",
    "Fusion",
    "FusionParameters",
    "Heading",
    "ImuSample",
    "LocalProjection",
    "MapParameters",
    "Odometer",
    "OdometryParameters",
    "PosePredictor",
    "PredictorParameters",
    "Route",
    "RouteFormat",
    "RouteParameters",
    "WheelSpeed",
    "add_origin_argument",
    "add_route_arguments",
    "read_cone_map",
    "read_degrees",
    "read_origin_argument",
    "read_route",
    "read_route_arguments",
    "write_cone_map",
]
