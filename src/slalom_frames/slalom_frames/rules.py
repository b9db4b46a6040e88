"""Every rule. Ids are stable, and a test holds docs/checks.md to this table."""

from __future__ import annotations

from dataclasses import dataclass

ERROR, WARNING = "error", "warning"
RULE_SETS = ("rep", "isaac")


@dataclass(frozen=True)
class Rule:
    id: str
    severity: str
    remedy: str

    @property
    def sets(self) -> tuple[str, ...]:
        return ("isaac",) if self.id.startswith("isaac-") else RULE_SETS


_ERRORS = {
    "urdf-xacro": "Fix the file until the xacro command expands it.",
    "urdf-invalid": "Fix the file: robot_state_publisher cannot load it.",
    "urdf-number": "Write finite numbers with a decimal point, and only spaces between them.",
    "urdf-misspelt": "Correct the spelling: parsers skip the word and use a default.",
    "urdf-missing-name": "Give it a name.",
    "urdf-duplicate-name": "Rename or remove one of them.",
    "urdf-missing-link": "Correct the name, or add the link.",
    "urdf-roots": "Join the parts with a joint, or remove the stray link.",
    "urdf-two-parents": "Keep one of the joints, or swap the parent and child of the other.",
    "urdf-cycle": "Remove one joint of the loop.",
    "optical-axes": 'Hang it on the camera\'s body frame with rpy="-1.5708 0 -1.5708".',
    "sensor-missing": "Add the sensor, or give it exactly the name that its driver uses.",
    "isaac-root": "Make base_link the root, and hang the other frames below it.",
    "isaac-ground": "Move base_link to the ground, and its children by the opposite amount.",
    "isaac-level": "Turn base_link so that its z axis points up, and its children the other way.",
    "isaac-sensor-fixed": "Join the sensor to base_link through fixed joints.",
    "isaac-sensor-axes": "Give the frame x forward, y left and z up.",
    "isaac-optical-frame": "Remove it: the camera's driver publishes optical frames.",
    "isaac-sub-sensor": "Remove it: the driver publishes the frames below the main one.",
    "tf-two-parents": "Stop one of the publishers, or have it publish the edge above instead.",
    "tf-conflict": "Leave the edge to one publisher: take it out of the URDF, or stop the other.",
    "tf-static-and-moving": "Publish a fixed edge on /tf_static alone, and a moving one on /tf.",
    "tf-disconnected": "Publish the edge that joins them, or correct a misspelt frame.",
    "tf-cycle": "Remove one edge of the loop; its parent and child may be swapped.",
    "tf-empty-name": "Set header.frame_id and child_frame_id.",
    "tf-not-finite": "Publish nothing while the value is unknown.",
    "tf-quaternion": "Normalise it. No rotation is x 0, y 0, z 0, w 1.",
    "tf-stale": "Keep publishing with fresh stamps, or use /tf_static if the edge is fixed.",
    "tf-future": "Synchronise the hosts' clocks, and give all nodes the same use_sim_time.",
    "tf-backward": "Leave the edge to one publisher, whose clock never steps back.",
    "tf-order": "Have localisation publish map -> odom, and odometry odom -> base_link.",
    "tf-odom-jump": "Keep GPS and loop closures out of odometry: they correct map -> odom.",
    "tf-sensor-frame": "Set the driver's frame id, or add the frame to the URDF.",
    "tf-sensor-clock": "Have the driver stamp with ROS time, or synchronise the sensor's clock.",
    "tf-image-frame": "Set the driver's frame id to the camera's optical frame.",
    "tf-static-qos": "Use a StaticTransformBroadcaster: listeners do not receive this one.",
    "tf-urdf-missing": "Run robot_state_publisher with this URDF.",
    "tf-urdf-mismatch": "Restart robot_state_publisher with this URDF, and stop other publishers.",
    "isaac-tf-static": "Mount the sensor rigidly, and publish its edges on /tf_static.",
    "isaac-tf-root": "Have the driver publish one sub-tree, from the sensor's main frame down.",
    "isaac-tf-unique-name": "Give each sensor its own name, and let only the URDF place it.",
    "isaac-tf-name": "Name it as its parent, with an underscore and a suffix.",
    "isaac-tf-optical-child": "Have the camera's driver publish that frame.",
}
_WARNINGS = {
    "urdf-ignored": "Remove it, or move it to where it belongs.",
    "urdf-incomplete": "Correct it: parsers drop it, and may drop the rest of the link.",
    "urdf-joint-motion": "Correct the joint's axis, limits or mimic.",
    "urdf-degrees": "Write radians: degrees times 0.0174533, or ${radians(90)} in xacro.",
    "urdf-leftover-xacro": "Remove the xacro tags, or fix them and name the file .xacro.",
    "length-units": "Write metres: divide millimetres by 1000.",
    "sensor-pose": "Check the mount and the calibration, or update the nominal file.",
    "isaac-ground-not-judged": "Add a base_footprint on the ground, or give the wheels cylinders.",
    "tf-reparented": "Unless it is an object that changes hands, keep one parent.",
    "tf-duplicate": "Leave the edge to one publisher, before their values come to differ.",
    "tf-sensor-delay": "Stamp each message with the ROS time of its measurement.",
    "tf-separate-robots": "If they work together, localise them in one map.",
    "tf-gap": "Find what stalls the publisher: lookups in the pause fail or are interpolated.",
    "tf-clock": "Publish /clock, and record it too.",
    "tf-image-frame-name": "Give images a frame with optical axes and the suffix _optical.",
}

RULES = {
    name: Rule(name, severity, remedy)
    for severity, remedies in ((ERROR, _ERRORS), (WARNING, _WARNINGS))
    for name, remedy in remedies.items()
}
