"""Which struct a Rust ring holds. The ring tells only the start of its name."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from horus_bridge.bridge.calls.parts import PortParts
from horus_bridge.bridge.calls.payloads import WholeContext, converting
from horus_bridge.calls.channels import Channel
from horus_bridge.calls.ports import CallError, Fields
from horus_bridge.convert.errors import PairError
from horus_bridge.convert.generic.plain import from_plain, to_plain
from horus_bridge.convert.structs.shaped import rust_shape
from horus_bridge.convert.wire import bincode, raw
from horus_bridge.convert.wire.ros_types import record_of
from horus_bridge.convert.wire.rust_layout import is_raw, place
from horus_bridge.convert.wire.rust_shapes import in_order
from horus_bridge.convert.wire.shapes import Many, Record, Shape
from horus_bridge.messages import Message
from horus_bridge.messages.declare.base import WireType
from horus_bridge.shm.header import Header
from horus_bridge.shm.participants import BRIDGE_TAG
from horus_bridge.shm.survey import inspect

_STORED_NAME = 31
_DECLARE = "give msg_maps the .rs file that declares it"


def header_of(parts: PortParts, topic: str) -> Header | None:
    found = inspect(parts.namespace, topic)
    if found and found.fault:
        raise PairError(found.fault)
    return found.header if found else None


def open_channel(kind: type[Channel], parts: PortParts, topic: str, header: Header) -> Any:
    """Only a Rust node knows its type's name, so the bridge never creates its rings."""
    wire = WireType(header.type_name, header.type_size, 8, header.serialised)
    return kind(parts.namespace, topic, wire, None, BRIDGE_TAG)


def _is_named(header: Header, envelope: str, struct_name: str) -> bool:
    return f"{envelope}<{struct_name}>"[:_STORED_NAME].lower() == header.type_name.lower()


def declared_in(parts: PortParts, header: Header, envelope: str, part: str) -> Record | None:
    """The struct of that name in the user's files, or among HORUS's messages."""
    catalog = parts.catalog
    known = {*catalog.types, *catalog.rust.names()}
    names = sorted(name for name in known if _is_named(header, envelope, name))
    # Cut short, the names of a call's parts can look alike, and so can those of two calls.
    usual = (parts.settings.horus_name.rpartition(".")[2].replace("_", "") + part).lower()
    names = [name for name in names if name.endswith(part)] or names
    names = [name for name in names if name.lower() == usual] or names
    if len(names) > 1:
        raise PairError(f"{header.type_name} could hold {' or '.join(names)}; rename one")
    type_ = catalog.horus_type(names[0]) if names else None
    return rust_shape(type_) if type_ and issubclass(type_, Message) else None


def require_known(parts: PortParts, topic: str, envelope: str, part: str, fields: Fields) -> None:
    """Through the gateway, a server would run a call without the fields that it lacks."""
    try:
        header = header_of(parts, f"{parts.settings.horus_name}.{topic}")
        struct = header and declared_in(parts, header, envelope, part)
    except PairError as error:
        raise CallError(str(error), "unconvertible") from None
    if struct and (unknown := fields.keys() - struct.members.keys()):
        raise CallError(f"Rust's {struct.name} has no field {min(unknown)!r}", "unconvertible")


def struct_in(parts: PortParts, header: Header, envelope: str, part: str) -> Record:
    """The declared struct, or else one that has the ROS fields in their order."""
    settings, shown = parts.settings, header.type_name
    if not shown.startswith(f"{envelope}<"):
        raise PairError(
            f"a topic carries {shown}, and Rust's would carry {envelope}; set `dialect`"
        )
    if declared := declared_in(parts, header, envelope, part):
        return declared
    ros_name = settings.ros_type.rpartition("/")[2] + part
    if settings.discovered and not _is_named(header, envelope, ros_name):
        raise PairError(
            f"the fields of Rust's {shown} are unknown; {_DECLARE}, or, if they are those of "
            f"{settings.ros_type} in the same order, list the {settings.kind} in the config"
        )
    mirror = record_of(getattr(parts.ros_class, part))
    if not header.serialised and list(_offsets(mirror)) != list(_offsets(in_order(mirror, "c"))):
        raise PairError(f"Rust may have put the fields of {shown} in one of two orders; {_DECLARE}")
    return mirror


def _offsets(shape: Shape) -> Iterator[Any]:
    if isinstance(shape, Many):
        yield from _offsets(shape.item)
    elif isinstance(shape, Record):
        yield dict(place(shape).offsets)
        for member in shape.members.values():
            yield from _offsets(member)


class RustCodec:
    """A struct's bytes and its fields by name. With a header, it is checked against the ring."""

    def __init__(self, record: Record, header: Header | None = None) -> None:
        is_memory = header is not None and not header.serialised
        if header and (
            is_raw(record) != is_memory or (is_memory and place(record).size != header.type_size)
        ):
            raise PairError(f"Rust's {header.type_name} has other fields than expected; {_DECLARE}")
        codec = raw if is_memory else bincode
        self._record, self._read, self._write = record, codec.reader(record), codec.writer(record)
        self._context = WholeContext()

    def read(self, payload: Any) -> Fields:
        """Raises CallError."""
        with converting():
            fields: Fields = to_plain(self._record, iter(self._read(payload)), None)
            return fields

    def write(self, fields: Fields) -> bytes:
        """Raises CallError."""
        with converting():
            return bytes(self._write(self._context, *from_plain(self._record, fields)))
