"""A pair's converters, between library messages and rclpy's serialiser."""

import functools

from rclpy.serialization import deserialize_message, serialize_message

from horus_bridge import GenericMessage, Message
from horus_bridge.convert.catalog import Catalog
from horus_bridge.convert.context import Context, Options
from horus_bridge.convert.pair import Direction
from horus_bridge.convert.wire.ros_types import full_name
from horus_bridge.messages.generic import decode_value, encode_value

from support.ros_messages import ros_class

NOW = 1_800_000_000_000_000_007
built_in = functools.cache(Catalog)


class Codec:
    def __init__(self, horus, ros, catalog=None, **options):
        self.ros_class, catalog = ros_class(ros), catalog or built_in()
        self.horus_class = catalog.horus_type(horus)
        self.pair = catalog.pair(self.horus_class, full_name(ros), [])
        self.warnings = []
        self.context = Context(Options(**options), lambda: NOW, self.warnings.append)

    def to_cdr(self, message):
        if self.horus_class is GenericMessage:
            message = encode_value(message)
        elif isinstance(message, Message):
            message = bytearray(message.to_bytes())
        convert = self.pair.conversion(Direction.TO_ROS).convert
        (cdr,) = map(bytes, convert(message, self.context))
        return cdr

    def read_cdr(self, cdr):
        return deserialize_message(cdr, self.ros_class)

    def to_ros(self, message):
        return self.read_cdr(self.to_cdr(message))

    def to_horus_all(self, message):
        cdr = message if isinstance(message, bytes) else serialize_message(message)
        convert = self.pair.conversion(Direction.TO_HORUS).convert
        return [self._decoded(payload) for payload in convert(memoryview(cdr), self.context)]

    def to_horus(self, message):
        (only,) = self.to_horus_all(message)
        return only

    def _decoded(self, payload):
        if self.horus_class is GenericMessage:
            return decode_value(bytes(payload))
        return (
            self.horus_class.from_bytes(bytes(payload))
            if issubclass(self.horus_class, Message)
            else payload
        )
