"""The messages that the benchmark sends. Each carries its send time as its stamp."""

import array
import importlib
import math
import struct
from typing import NamedTuple

STAMP = struct.Struct("<iI")
STAMP_AT = 4
SECOND = 1_000_000_000
BEAMS, POSES, JOINTS = 720, 1000, [f"joint_{index}" for index in range(7)]


class Kind(NamedTuple):
    horus: str
    ros: str
    # Of every queue on the way.
    depth: int = 1000
    # Of the pixels or the points, if it has any.
    shape: tuple[int, ...] = ()
    stamp_at: int = STAMP_AT


KINDS = {
    "odometry": Kind("Odometry", "nav_msgs/msg/Odometry"),
    "imu": Kind("Imu", "sensor_msgs/msg/Imu"),
    "joints": Kind("JointState", "sensor_msgs/msg/JointState"),
    "tf": Kind("TransformStamped", "tf2_msgs/msg/TFMessage", stamp_at=STAMP_AT + 4),
    "scan": Kind("LaserScan", "sensor_msgs/msg/LaserScan"),
    "path": Kind("NavPath", "nav_msgs/msg/Path", 10),
    "command": Kind("CmdVel", "geometry_msgs/msg/TwistStamped"),
    "vga": Kind("Image", "sensor_msgs/msg/Image", 10, (480, 640, 3)),
    "image": Kind("Image", "sensor_msgs/msg/Image", 10, (1080, 1920, 3)),
    "points": Kind("PointCloud", "sensor_msgs/msg/PointCloud2", 10, (30_000, 3)),
    "cloud": Kind("PointCloud", "sensor_msgs/msg/PointCloud2", 10, (130_000, 3)),
    "packed": Kind("Tensor", "sensor_msgs/msg/PointCloud2", 10, (130_000, 3)),
}


def ring_capacity(kind):
    return 1024 if KINDS[kind].depth > 16 else 16


def wheel_topic(name, kind):
    import horus

    return horus.Topic(getattr(horus, KINDS[kind].horus), ring_capacity(kind), endpoint=name)


def ros_class(kind):
    package, _, name = KINDS[kind].ros.split("/")
    return getattr(importlib.import_module(f"{package}.msg"), name)


def xyz_fields():
    from sensor_msgs.msg import PointField

    return [
        PointField(name=name, offset=4 * index, datatype=PointField.FLOAT32, count=1)
        for index, name in enumerate("xyz")
    ]


def _pose(along):
    from geometry_msgs.msg import PoseStamped

    stamped = PoseStamped()
    stamped.header.frame_id, pose = "odom", stamped.pose
    pose.position.x, pose.position.y = math.sin(along), 1 - math.cos(along)
    pose.orientation.z, pose.orientation.w = math.sin(along / 2), math.cos(along / 2)
    return stamped


def ros_message(kind, poses=POSES):
    from geometry_msgs.msg import TransformStamped

    message, shape = ros_class(kind)(), KINDS[kind].shape
    if kind == "tf":
        message.transforms = [TransformStamped(child_frame_id="base_link")]
    (message.transforms[0] if kind == "tf" else message).header.frame_id = "odom"
    if kind == "odometry":
        message.child_frame_id = "base_link"
    elif kind == "joints":
        message.name = JOINTS
        message.position = message.velocity = message.effort = [0.5] * len(JOINTS)
    elif kind == "scan":
        message.angle_increment, message.range_min, message.range_max = math.tau / BEAMS, 0.1, 12.0
        message.angle_min, message.angle_max = -math.pi, math.pi - math.tau / BEAMS
        message.ranges = [2 + math.sin(beam / 20) for beam in range(BEAMS)]
    elif kind == "path":
        message.poses = [_pose(index / poses) for index in range(poses)]
    elif kind == "command":
        message.twist.linear.x, message.twist.angular.z = 0.5, 0.25
    elif len(shape) == 3:
        message.height, message.width, message.step = shape[0], shape[1], 3 * shape[1]
        message.encoding, message.data = "rgb8", array.array("B", bytes(math.prod(shape)))
    elif shape:
        message.height, message.width, message.fields = 1, shape[0], xyz_fields()
        message.point_step, message.row_step = 12, 12 * shape[0]
        message.data = array.array("B", bytes(12 * shape[0]))
    return message


def ros_bytes(kind):
    from rclpy.serialization import serialize_message

    return serialize_message(ros_message(kind))


def stamped(cdr, stamp_ns, at=STAMP_AT):
    stamp = STAMP.pack(*divmod(stamp_ns, SECOND))
    return b"".join((cdr[:at], stamp, memoryview(cdr)[at + STAMP.size :]))


def stamp_of(cdr, at=STAMP_AT):
    sec, nanosec = STAMP.unpack_from(cdr, at)
    return sec * SECOND + nanosec


def take_each(node, subscriptions, handle, running):
    """Raw takes on a bare wait set: the cheapest way to receive with rclpy."""
    from rclpy.impl.implementation_singleton import rclpy_implementation

    wait_set = rclpy_implementation.WaitSet(len(subscriptions), 0, 0, 0, 0, 0, node.context.handle)
    while running():
        wait_set.clear_entities()
        for subscription in subscriptions:
            wait_set.add_subscription(subscription.handle)
        wait_set.wait(SECOND // 10)
        for index, subscription in enumerate(subscriptions):
            if wait_set.is_ready("subscription", index):
                while taken := subscription.handle.take_message(subscription.msg_type, True):
                    handle(index, taken[0])
