"""A simulated drive's measurements, as a ROS 2 bag written with no ROS installed."""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from slalom_core import Edge, InputError
from slalom_core.files import require_rosbags
from slalom_driving import Measurement
from slalom_perception import Sweep
from slalom_planning import SCAN_DEFINITION, SCAN_TYPE, Scan
from slalom_sim.output.sensor_messages import TOPICS, to_message

TF_TYPE = "tf2_msgs/msg/TFMessage"


@contextmanager
def recording(
    path: Path, mountings: Sequence[Edge], start: float
) -> Iterator[Callable[[Measurement, float], None]]:
    """Yield a function that logs a measurement at a time. The bag appears whole, at the end."""
    require_rosbags()
    from rosbags.rosbag2 import StoragePlugin, Writer

    if path.exists():
        raise InputError("exists already; remove it, or record to another folder", path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(".part", f".{path.name}.", path.parent) as scratch:
            draft = Path(scratch, path.name)
            with Writer(draft, version=8, storage_plugin=StoragePlugin.MCAP) as writer:
                recorder = _Recorder(writer)
                recorder.log_mountings(mountings, start)
                yield recorder.log
            draft.rename(path)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", path) from None


class _Recorder:
    def __init__(self, writer: Any) -> None:
        from rosbags.typesys import Stores, get_types_from_msg, get_typestore

        self._writer, self._store = writer, get_typestore(Stores.ROS2_HUMBLE)
        self._store.register(get_types_from_msg(SCAN_DEFINITION, SCAN_TYPE))
        self._connections: dict[str, Any] = {}

    def log(self, measurement: Measurement, now: float) -> None:
        message = to_message(measurement, self._blank)
        if isinstance(measurement, Scan):
            message.data = np.array(message.data, np.float32)
        elif isinstance(measurement, Sweep):
            message.data = np.frombuffer(message.data, np.uint8)
        self._write(*TOPICS[type(measurement)], message, now)

    def log_mountings(self, mountings: Sequence[Edge], now: float) -> None:
        message = self._blank(TF_TYPE)
        for edge in mountings:
            stamped = self._blank("geometry_msgs/msg/TransformStamped")
            stamped.header.frame_id, stamped.child_frame_id = edge.parent, edge.child
            p, q = stamped.transform.translation, stamped.transform.rotation
            p.x, p.y, p.z = edge.parent_from_child.translation
            q.x, q.y, q.z, q.w = edge.parent_from_child.as_xyzw()
            message.transforms.append(stamped)
        self._write("tf_static", TF_TYPE, message, now, [_latched()])

    def _write(
        self, topic: str, kind: str, message: Any, now: float, qos: Sequence[Any] = ()
    ) -> None:
        if topic not in self._connections:
            self._connections[topic] = self._writer.add_connection(
                f"/{topic}", kind, typestore=self._store, offered_qos_profiles=qos
            )
        data = self._store.serialize_cdr(message, kind)
        self._writer.write(self._connections[topic], round(now * 1e9), data)

    def _blank(self, kind: str) -> Any:
        """rosbags' messages have no default values."""
        _, fields = self._store.fielddefs[kind]
        return self._store.types[kind](*(self._blank_field(*field) for _, field in fields))

    def _blank_field(self, form: Any, detail: Any) -> Any:
        match form.name:
            case "NAME":
                return self._blank(detail)
            case "ARRAY":  # only covariances have a fixed length
                return np.zeros(detail[1])
            case "SEQUENCE":
                return []
        return "" if detail[0] == "string" else 0


def _latched() -> Any:
    from rosbags import interfaces as qos

    unlimited = qos.QosTime(0, 0)
    return qos.Qos(
        qos.QosHistory.KEEP_LAST,
        1,
        qos.QosReliability.RELIABLE,
        qos.QosDurability.TRANSIENT_LOCAL,
        unlimited,
        unlimited,
        qos.QosLiveliness.AUTOMATIC,
        unlimited,
        avoid_ros_namespace_conventions=False,
    )
