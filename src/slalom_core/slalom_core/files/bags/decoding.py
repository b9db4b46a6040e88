"""From a message's bytes to an object with the fields of the ROS message."""

from __future__ import annotations

import re
import struct
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from slalom_core.errors import InputError
from slalom_core.files.bags.compression import ZSTD_MAGIC, decompress
from slalom_core.files.bags.part import Channel

Decode = Callable[[bytes], Any]

MAX_LAYOUTS = 8  # for one type; a topic whose strings keep changing length gains nothing
_LITTLE_ENDIAN_CDR = b"\x00\x01"
_ENCAPSULATION_BYTES = 4  # before the first field; alignment is counted from their end
_IDL_TITLE = re.compile(r"={80}\nIDL: .*\n")
_STRUCT_CODES = {
    "bool": "?",
    **{f"int{bits}": code for bits, code in zip((8, 16, 32, 64), "bhiq", strict=True)},
    **{f"uint{bits}": code for bits, code in zip((8, 16, 32, 64), "BHIQ", strict=True)},
    "float32": "f",
    "float64": "d",
}


def make_decoder(channel: Channel, definitions: Mapping[str, str]) -> Decode:
    """Each channel has its own types, so that an odd definition spoils no other topic."""
    if channel.encoding not in ("cdr", "ros1"):
        raise InputError(f"holds '{channel.topic}' as {channel.encoding}, not as ROS messages")
    store = _type_store(channel, definitions)
    if channel.encoding == "ros1":
        return lambda data: store.deserialize_ros1(data, channel.type)
    layouts: dict[int, Decode | None] = {}  # by the message's length

    def decode(data: bytes) -> Any:
        if data[:4] == ZSTD_MAGIC:  # recorded with --compression-mode message
            data = decompress(data, "zstd")
        if (layout := layouts.get(len(data))) and (message := layout(data)) is not None:
            return message
        message = store.deserialize_cdr(data, channel.type)
        if len(layouts) < MAX_LAYOUTS and len(data) not in layouts:
            layouts[len(data)] = _Layout(store, data).decoder(channel.type)
        return message

    return decode


def _type_store(channel: Channel, definitions: Mapping[str, str]) -> Any:
    """The bag's own definition if it can be used, then the standard one, then the caller's."""
    from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore

    name, problem = channel.type, "does not define"
    if channel.definition:
        store = get_typestore(Stores.EMPTY)
        try:
            if channel.is_idl:
                for section in filter(str.strip, _IDL_TITLE.split(channel.definition)):
                    store.register(get_types_from_idl(section))
            else:
                store.register(get_types_from_msg(channel.definition, name))
            store.get_msgdef(name)  # fails if a type that it uses is not defined
        except Exception:  # rosbags raises many kinds
            problem = "has no usable definition of"
        else:
            return store
    store = get_typestore(Stores.ROS1_NOETIC if channel.encoding == "ros1" else Stores.ROS2_HUMBLE)
    if name not in store.fielddefs:
        if not (text := definitions.get(name.rpartition("/")[2])):
            raise InputError(
                f"{problem} {name}, the type of '{channel.topic}'; record with `-s mcap`, in a "
                "terminal where the type's package is sourced"
            )
        store.register(get_types_from_msg(text, name))
    return store


class _VariableLayoutError(Exception):
    """The type has a field that `_Layout` does not cover, such as a sequence."""


class _Layout:
    """Where the fields of one sample lie, so that messages like it are unpacked in a single step.

    An IMU's or a receiver's messages all have one layout, because only the length of a string can
    move a field. Unpacking them so takes a quarter of the time that rosbags takes.
    """

    def __init__(self, store: Any, sample: bytes) -> None:
        self._store, self._sample = store, sample
        self._format, self._place, self._count = "<2s2x", _ENCAPSULATION_BYTES, 1
        self._conditions = [f"v[0] == {_LITTLE_ENDIAN_CDR!r}"]
        self._names: dict[str, Any] = {"frombuffer": np.frombuffer}

    def decoder(self, type_name: str) -> Decode | None:
        """It returns None for a message of the sample's length that has another layout."""
        if not self._sample.startswith(_LITTLE_ENDIAN_CDR):
            return None
        try:
            message = self._message(type_name)
        except _VariableLayoutError:
            return None
        self._names["unpack"] = struct.Struct(self._format).unpack_from
        # The source holds only numbers and names made here. No text from the bag enters it.
        conditions = " and ".join(["(v := unpack(data))", *self._conditions])
        decode: Decode = eval(f"lambda data: {message} if {conditions} else None", self._names)
        return decode

    def _message(self, type_name: str) -> str:
        values = [self._field(*field) for _, field in self._store.fielddefs[type_name][1]]
        return f"{self._name(self._store.types[type_name])}({', '.join(values)})"

    def _field(self, kind: Any, detail: Any) -> str:
        if kind.name == "NAME":
            return self._message(detail)
        if kind.name == "BASE":
            return self._string() if detail[0] == "string" else self._number(_code(detail[0]))
        if kind.name != "ARRAY" or detail[0][0].name != "BASE":
            raise _VariableLayoutError
        dtype, count = np.dtype(f"<{_code(detail[0][1][0])}"), int(detail[1])
        self._skip(-(self._place - _ENCAPSULATION_BYTES) % dtype.itemsize)
        start = self._place
        self._skip(count * dtype.itemsize)
        return f"frombuffer(data, {self._name(dtype)}, {count}, {start})"

    def _string(self) -> str:
        stated = self._number("I")
        (length,) = struct.unpack_from("<I", self._sample, self._place - 4)
        if not length:
            raise _VariableLayoutError
        self._conditions.append(f"{stated} == {length}")
        text = self._value(f"{length - 1}s", length - 1)
        self._skip(1)  # the closing zero
        return f"{text}.decode()"

    def _number(self, code: str) -> str:
        size = struct.calcsize(f"<{code}")
        self._skip(-(self._place - _ENCAPSULATION_BYTES) % size)
        return self._value(code, size)

    def _value(self, code: str, size: int) -> str:
        self._format += code
        self._place += size
        self._count += 1
        return f"v[{self._count - 1}]"

    def _skip(self, size: int) -> None:
        self._format += f"{size}x"
        self._place += size

    def _name(self, value: Any) -> str:
        name = f"name{len(self._names)}"
        self._names[name] = value
        return name


def _code(type_name: str) -> str:
    if type_name not in _STRUCT_CODES:
        raise _VariableLayoutError
    return _STRUCT_CODES[type_name]
