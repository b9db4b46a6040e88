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
    "urdf-xacro": "Mend the xacro, until the xacro command expands it.",
    "urdf-invalid": "Mend the file: robot_state_publisher cannot load it.",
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
    "isaac-sensor-fixed": "Join the sensor to base_link through fixed joints.",
    "isaac-sensor-axes": "Give the frame x forward, y left and z up.",
    "isaac-optical-frame": "Remove it: the camera's driver publishes optical frames.",
    "isaac-sub-sensor": "Remove it: the driver publishes the frames below the main one.",
}
_WARNINGS = {
    "urdf-ignored": "Remove it, or move it to where it belongs.",
    "urdf-incomplete": "Complete it: parsers drop it, and may drop the rest of the link.",
    "urdf-joint-motion": "Correct the joint's axis, limits or mimic.",
    "urdf-degrees": "Write radians: degrees times 0.0174533, or ${radians(90)} in xacro.",
    "sensor-pose": "Check the mount and the calibration, or update the nominal file.",
    "isaac-ground-not-judged": "Add a base_footprint on the ground, or give the wheels cylinders.",
}

RULES = {
    name: Rule(name, severity, remedy)
    for severity, remedies in ((ERROR, _ERRORS), (WARNING, _WARNINGS))
    for name, remedy in remedies.items()
}
