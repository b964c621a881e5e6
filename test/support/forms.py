"""Emergency stops and velocities, typed or as dicts, and a view of a ring that disturbs nothing."""

import contextlib
from typing import NamedTuple

import horus_bridge as hb
from horus_bridge.messages.generic import decode_value
from horus_bridge.shm import ends
from horus_bridge.shm.ring import Presence

from support.numbers import TO_ROS, TWIST
from support.waiting import until

BOOL = "std_msgs/msg/Bool"


class Form(NamedTuple):
    """How each side makes a message from the value `n`, and finds that value in the message `m`."""

    horus_type: str
    horus_make: str
    horus_keep: str
    ros_type: str
    ros_make: str
    ros_keep: str

    def route(self, direction, topic, **keys):
        types = {"horus_type": self.horus_type, "ros_type": self.ros_type}
        return {"horus_topic": topic, "direction": direction, **types, **keys}

    def horus_sender(self, node, topic, **keys):
        return node.publisher(self.horus_type, topic, self.horus_make, **keys)

    def horus_listener(self, node, topic, **keys):
        return node.subscriber(self.horus_type, topic, self.horus_keep, **keys)

    def slow_listener(self, node, topic, **keys):
        return node.slow_subscriber(self.horus_type, topic, self.horus_keep, **keys)

    def ros_sender(self, node, topic, **qos):
        return node.publisher(self.ros_type, topic, self.ros_make, **qos)

    def ros_listener(self, node, topic, **qos):
        return node.subscriber(self.ros_type, topic, self.ros_keep, **qos)

    def ends(self, direction, horus, ros, topic, **horus_keys):
        if direction == TO_ROS:
            return self.horus_sender(horus, topic, **horus_keys), self.ros_listener(ros, topic)
        return self.ros_sender(ros, topic), self.horus_listener(horus, topic, **horus_keys)


_ROS_BOOL = BOOL, "Bool(data=n)", "m.data"
_ROS_TWIST = TWIST, "Twist(linear=Vector3(x=float(n)))", "m.linear.x"
STOP = Form("EmergencyStop", "EmergencyStop(n)", "m.engaged", *_ROS_BOOL)
DICT_STOP = Form("dict", "{'data': n}", "m['data']", *_ROS_BOOL)
SPEED = Form("CmdVel", "CmdVel(n, 0.0)", "m.linear", *_ROS_TWIST)
DICT_SPEED = Form("dict", "{'linear': {'x': n}}", "m['linear']['x']", *_ROS_TWIST)
STATE = Form("dict", "{'data': n}", "m['data']", "std_msgs/msg/Int32", "Int32(data=n)", "m.data")
STOPS = {"typed_estop": STOP, "dict_estop": DICT_STOP}
SPEEDS = {"typed_speed": SPEED, "dict_speed": DICT_SPEED}


class RingView:
    """All that is written to a HORUS topic from now on. It is no subscriber."""

    def __init__(self, robot, form, topic):
        until(lambda: robot.topic(topic))
        self._is_dict = form.horus_type == "dict"
        self._type = hb.GenericMessage if self._is_dict else getattr(hb, form.horus_type)
        self.ring = ends.open_ring(robot.namespace, topic, self._type, None)
        robot.enter_context(contextlib.closing(self.ring))
        self._reader = ends.open_reader(self.ring, self._type, Presence.OBSERVER)
        self._keep, self._values = eval(f"lambda m: {form.horus_keep}"), []

    def received(self):
        decode = decode_value if self._is_dict else self._type.from_bytes
        while (payload := self._reader.take()) is not None:
            self._values.append(self._keep(decode(payload)))
        return list(self._values)

    def expect(self, count):
        until(lambda: len(self.received()) >= count)
        return self.received()

    def through(self, last):
        until(lambda: last in self.received())
        return self.received()


def connect_stop(sender, *listeners):
    """Releases until each listener hears this sender, then leaves them released and empty."""
    until(lambda: [sender.send(False), all(listener.count() for listener in listeners)][1])
    sender.send(True, False)
    for listener in listeners:
        until(lambda listener=listener: listener.received()[-2:] == [True, False])
        listener.clear()
