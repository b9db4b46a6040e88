"""Short ways to write robots for the tests."""

from itertools import pairwise

OPTICAL = "-1.5708 0 -1.5708"
LIMIT = '<limit lower="-1" upper="1" effort="1" velocity="1"/>'


def part(parent, child, xyz="0 0 0", rpy="0 0 0", kind="fixed", axis="0 1 0", body=""):
    """A link and the joint above it, on one line."""
    motion = "" if kind == "fixed" else f'<axis xyz="{axis}"/>{LIMIT}'
    return (
        f'<link name="{child}">{body}</link><joint name="{child}_joint" type="{kind}">'
        f'<parent link="{parent}"/><child link="{child}"/>'
        f'<origin xyz="{xyz}" rpy="{rpy}"/>{motion}</joint>'
    )


def solid(shape, rpy="0 0 0"):
    return f'<collision><origin rpy="{rpy}"/><geometry>{shape}</geometry></collision>'


def robot(*parts, root="base_link"):
    """The root is on line 2, and each part has a line of its own after that."""
    return "\n".join(['<robot name="r">', f'<link name="{root}"/>', *parts, "</robot>"])


def arm(joints=6):
    """A chain from base_link to tool0."""
    links = ["base_link", *(f"link_{n}" for n in range(1, joints)), "tool0"]
    return [part(a, b, "0 0 0.2", kind="revolute") for a, b in pairwise(links)]
