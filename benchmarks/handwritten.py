"""The bridge that a competent user would write: the wheel, rclpy messages and one 1 ms timer."""

import contextlib
import json
import math
import sys

import horus
import numpy as np
import rclpy
from nav_msgs.msg import Odometry
from rclpy.executors import ExternalShutdownException
from sensor_msgs.msg import Image, PointCloud2

from benchmarks import traffic

XYZ = traffic.xyz_fields()


def set_header(message, stamp_ns):
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(stamp_ns, traffic.SECOND)
    message.header.frame_id = "odom"


def stamp_of(message):
    return message.header.stamp.sec * traffic.SECOND + message.header.stamp.nanosec


def odometry_to_ros(odometry):
    message = Odometry()
    set_header(message, odometry.timestamp_ns)
    message.child_frame_id = "base_link"
    pose, twist = message.pose.pose, message.twist.twist
    pose.position.x, pose.position.y = odometry.x, odometry.y
    pose.orientation.z = math.sin(odometry.theta / 2)
    pose.orientation.w = math.cos(odometry.theta / 2)
    twist.linear.x, twist.angular.z = odometry.linear_velocity, odometry.angular_velocity
    return message


def odometry_to_horus(message):
    pose, twist = message.pose.pose, message.twist.twist
    theta = 2 * math.atan2(pose.orientation.z, pose.orientation.w)
    place = (pose.position.x, pose.position.y, theta)
    odometry = horus.Odometry(*place, twist.linear.x, twist.angular.z, stamp_of(message))
    odometry.set_frames(message.header.frame_id, message.child_frame_id)
    return odometry


def image_to_ros(image):
    message = Image(height=image.height, width=image.width, encoding="rgb8", step=3 * image.width)
    set_header(message, image.timestamp_ns)
    # Assigning to `data` would check every byte in Python.
    message.data.frombytes(image.to_numpy().reshape(-1).data)
    return message


def cloud_to_ros(cloud):
    count = cloud.point_count
    message = PointCloud2(height=1, width=count, fields=XYZ, point_step=12, row_step=12 * count)
    set_header(message, cloud.timestamp_ns)
    message.data.frombytes(cloud.to_numpy().reshape(-1).view(np.uint8).data)
    return message


def with_header(frame, message):
    frame.set_timestamp_ns(stamp_of(message))
    frame.set_frame_id(message.header.frame_id)
    return frame


def image_to_horus(message):
    pixels = np.frombuffer(message.data, np.uint8).reshape(message.height, message.width, 3)
    return with_header(horus.Image.from_numpy(pixels), message)


def cloud_to_horus(message):
    points = np.frombuffer(message.data, np.float32).reshape(-1, 3)
    return with_header(horus.PointCloud.from_numpy(points), message)


TO_ROS = {"odometry": odometry_to_ros, "image": image_to_ros, "cloud": cloud_to_ros}
TO_HORUS = {"odometry": odometry_to_horus, "image": image_to_horus, "cloud": cloud_to_horus}


def main():
    rclpy.init()
    node, outward = rclpy.create_node("handwritten"), []
    for name, kind, to_ros in json.loads(sys.argv[1]):
        topic = traffic.wheel_topic(name, kind)
        class_, depth = traffic.ros_class(kind), traffic.KINDS[kind][2]
        if to_ros:
            outward.append(
                (topic.recv, TO_ROS[kind], node.create_publisher(class_, name, depth).publish)
            )
        else:
            node.create_subscription(
                class_, name, lambda m, t=topic, f=TO_HORUS[kind]: t.send(f(m)), depth
            )

    def poll():
        for receive, convert, publish in outward:
            while (message := receive()) is not None:
                publish(convert(message))

    if outward:
        node.create_timer(0.001, poll)
    print("ready", file=sys.stderr, flush=True)
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)


if __name__ == "__main__":
    main()
