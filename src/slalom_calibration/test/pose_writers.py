"""Pose files as arms and scripts write them, from each maker's own definition of its angles."""

import json

import cv2
import numpy as np
from scipy.spatial.transform import Rotation


def rvec(pose):
    return cv2.Rodrigues(pose[:3, :3])[0].ravel()


def yaw_pitch_roll(pose):
    """Of Rz(yaw) Ry(pitch) Rx(roll)."""
    r = pose[:3, :3]
    return np.array([np.arctan2(r[1, 0], r[0, 0]), -np.arcsin(r[2, 0]), np.arctan2(*r[2, 1:])])


def x_then_y_then_z(pose):
    """Of Rx Ry Rz, which is the inverse of the above with its angles negated."""
    return -yaw_pitch_roll(pose.T)[::-1]


def z_y_z(pose):
    r = pose[:3, :3]
    return np.array(
        [np.arctan2(r[1, 2], r[0, 2]), np.arccos(r[2, 2]), np.arctan2(r[2, 1], -r[2, 0])]
    )


def xyzw(pose):
    return Rotation.from_matrix(pose[:3, :3]).as_quat()


def metres(pose):
    return pose[:3, 3]


def mm(pose):
    return 1000 * pose[:3, 3]


def degrees(angles):
    return lambda pose: np.degrees(angles(pose))


def roll_pitch_yaw(pose):
    return yaw_pitch_roll(pose)[::-1]


def table(header, *parts, gap=",", first=lambda row: []):
    def write(poses):
        rows = [
            gap.join([*first(row), *(f"{n:.6f}" for part in parts for n in np.ravel(part(pose)))])
            for row, pose in enumerate(poses)
        ]
        return "\n".join([header, *rows] if header else rows) + "\n"

    return write


def blocks(text_of):
    return lambda poses: "".join(f"{text_of(row, pose)}\n" for row, pose in enumerate(poses))


def grid(matrix, gap=" "):
    return "\n".join(gap.join(f"{number:.6f}" for number in row) for row in matrix)


def in_mm(pose):
    return np.column_stack([pose[:, :3], pose[:, 3] * [1000, 1000, 1000, 1]])


def counted(row):
    return [str(row)]


ROS_HEADER = "%time," + ",".join(
    f"field.pose.{part}.{axis}"
    for part, axes in (("position", "xyz"), ("orientation", "xyzw"))
    for axis in axes
)
WRITERS = {
    "ur": table("", metres, rvec, gap=" "),
    "ur script": blocks(lambda _, pose: f"p{[*metres(pose).tolist(), *rvec(pose).tolist()]}"),
    "opencv": table("", rvec, mm, first=counted),
    "opencv named": table("rvec_x,rvec_y,rvec_z,tvec_x,tvec_y,tvec_z", rvec, metres),
    "kuka": table("X,Y,Z,A,B,C,S,T", mm, degrees(yaw_pitch_roll), lambda _: [2, 35]),
    "kuka bare": table("", mm, degrees(yaw_pitch_roll), gap="\t"),
    "fanuc": table("No;X;Y;Z;W;P;R", mm, degrees(roll_pitch_yaw), gap=";", first=counted),
    "rpy radians": table("x,y,z,roll,pitch,yaw", metres, roll_pitch_yaw),
    "yaskawa": table(
        "X (mm),Y (mm),Z (mm),Rx (deg),Ry (deg),Rz (deg)", mm, degrees(roll_pitch_yaw)
    ),
    "staubli": table("x,y,z,rx,ry,rz", mm, degrees(x_then_y_then_z)),
    "kawasaki": table("X,Y,Z,O,A,T", mm, degrees(z_y_z)),
    "abb": table("x,y,z,q1,q2,q3,q4", mm, lambda pose: np.roll(xyzw(pose), 1)),
    "w first": table("qw,qx,qy,qz,x,y,z", lambda pose: np.roll(xyzw(pose), 1), metres),
    "tum": table("", metres, xyzw, gap=" ", first=lambda row: [f"{1.7e9 + row / 3:.4f}"]),
    "rostopic": table(ROS_HEADER, metres, xyzw, first=lambda row: [str(17 * 10**17 + row * 10**9)]),
    "franka": table("", np.transpose, gap=" "),
    "4x4 by row": table("", in_mm, first=counted),
    "3x4 by row": table("", lambda pose: pose[:3]),
    "3x4 by column": table("", lambda pose: pose[:3].T),
    "4x4 blocks": blocks(lambda _, pose: grid(pose) + "\n"),
    "4x4 titled": blocks(lambda row, pose: f"pose {row}:\n{grid(in_mm(pose), ', ')}"),
    "4x4 transposed": blocks(lambda _, pose: grid(pose.T)),
    "3x4 blocks": blocks(lambda _, pose: grid(pose[:3])),
    "4x3 blocks": blocks(lambda _, pose: grid(pose[:3].T)),
    "numpy print": blocks(lambda _, pose: pose),
    "python list": blocks(lambda _, pose: [*metres(pose), *rvec(pose)]),
    "opencv print": blocks(lambda _, pose: "[" + grid(pose, ", ").replace("\n", ";\n ") + "]"),
    "json": lambda poses: json.dumps(poses.tolist(), indent=1),
}
