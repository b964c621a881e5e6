"""The messages that the benchmark sends. Each carries its send time as its stamp."""

import array
import struct

HEIGHT, WIDTH, POINTS = 1080, 1920, 130_000
# The HORUS type, the ROS type, and the depth of every queue on the way.
KINDS = {
    "odometry": ("Odometry", "Odometry", 1000),
    "image": ("Image", "Image", 10),
    "cloud": ("PointCloud", "PointCloud2", 10),
}
STAMP = struct.Struct("<iI")
STAMP_AT = 4
SECOND = 1_000_000_000


def wheel_topic(name, kind):
    import horus

    capacity = 1024 if kind == "odometry" else 16
    return horus.Topic(getattr(horus, KINDS[kind][0]), capacity, endpoint=name)


def ros_class(kind):
    from nav_msgs import msg as nav
    from sensor_msgs import msg as sensor

    return getattr(nav if kind == "odometry" else sensor, KINDS[kind][1])


def xyz_fields():
    from sensor_msgs.msg import PointField

    return [
        PointField(name=name, offset=4 * index, datatype=PointField.FLOAT32, count=1)
        for index, name in enumerate("xyz")
    ]


def ros_bytes(kind):
    from rclpy.serialization import serialize_message

    message = ros_class(kind)()
    message.header.frame_id = "odom"
    if kind == "odometry":
        message.child_frame_id = "base_link"
    elif kind == "image":
        message.height, message.width, message.step = HEIGHT, WIDTH, 3 * WIDTH
        message.encoding, message.data = "rgb8", array.array("B", bytes(3 * HEIGHT * WIDTH))
    else:
        message.height, message.width, message.fields = 1, POINTS, xyz_fields()
        message.point_step, message.row_step = 12, 12 * POINTS
        message.data = array.array("B", bytes(12 * POINTS))
    return serialize_message(message)


def stamped(cdr, stamp_ns):
    stamp = STAMP.pack(*divmod(stamp_ns, SECOND))
    return b"".join((cdr[:STAMP_AT], stamp, memoryview(cdr)[STAMP_AT + STAMP.size :]))


def stamp_of(cdr):
    sec, nanosec = STAMP.unpack_from(cdr, STAMP_AT)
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
