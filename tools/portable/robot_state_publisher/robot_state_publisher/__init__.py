"""Stand-in for robot_state_publisher: a URDF's fixed joints, and `/robot_description`."""

from __future__ import annotations

from dataclasses import dataclass
from xml.etree.ElementTree import Element

from std_msgs.msg import String
from tf2_ros import StaticTransformBroadcaster

from slalom_core import Edge, InputError, Parameters, Transform, parameter
from slalom_core.files import parse_xml
from slalom_core.nodes import LATCHED, SlalomNode, edge_to_message


@dataclass(frozen=True)
class Description(Parameters):
    robot_description: str = parameter("", "The URDF's text")


class RobotStatePublisher(SlalomNode):
    NAME = "robot_state_publisher"
    PARAMETERS = (Description,)

    def __init__(self) -> None:
        super().__init__()
        text = self.read(Description).robot_description
        robot = parse_xml(text, "robot_description")
        links = {link.get("name", "") for link in robot.findall("link")}
        edges = [_edge(joint, links) for joint in robot.findall("joint")]
        if len({edge.child for edge in edges}) != len(links) - 1 or len(edges) >= len(links):
            raise InputError("the URDF's links do not form one tree")
        stamp = self.get_clock().now().to_msg()
        self._broadcaster = StaticTransformBroadcaster(self)
        self._broadcaster.sendTransform([edge_to_message(edge, stamp) for edge in edges])
        self.create_publisher(String, "robot_description", LATCHED).publish(String(data=text))


def _edge(joint: Element, links: set[str]) -> Edge:
    def attribute(tag: str, name: str, default: str) -> str:
        element = joint.find(tag)
        return default if element is None else element.get(name, default)

    if joint.get("type") != "fixed":
        raise InputError(f"joint '{joint.get('name')}' moves; this stand-in covers fixed ones only")
    parent, child = attribute("parent", "link", ""), attribute("child", "link", "")
    if not {parent, child} <= links:
        raise InputError(f"joint '{joint.get('name')}' names a link that does not exist")
    xyz, rpy = ([float(v) for v in attribute("origin", k, "0 0 0").split()] for k in ("xyz", "rpy"))
    return Edge(parent, child, Transform.from_xyz_rpy(xyz, rpy))


main = RobotStatePublisher.main
