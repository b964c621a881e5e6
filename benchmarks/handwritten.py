"""The bridge that a competent user would write: the wheel, rclpy messages and one 1 ms timer."""

import contextlib
import json
import math
import sys

import horus
import numpy as np
import rclpy
from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import Odometry
from rclpy.executors import ExternalShutdownException
from sensor_msgs.msg import Image, Imu, PointCloud2
from tf2_msgs.msg import TFMessage

from benchmarks import traffic

XYZ = traffic.xyz_fields()
# What HORUS's LaserScan and NavPath hold.
BEAMS, WAYPOINTS = 360, 256


def set_header(message, stamp_ns):
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(stamp_ns, traffic.SECOND)
    message.header.frame_id = "odom"


def stamp_of(message):
    return message.header.stamp.sec * traffic.SECOND + message.header.stamp.nanosec


def place_of(pose):
    return pose.position.x, pose.position.y, 2 * math.atan2(pose.orientation.z, pose.orientation.w)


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
    odometry = horus.Odometry(*place_of(pose), twist.linear.x, twist.angular.z, stamp_of(message))
    odometry.set_frames(message.header.frame_id, message.child_frame_id)
    return odometry


def imu_to_ros(imu):
    message = Imu()
    set_header(message, imu.timestamp_ns)
    turn, spin, push = message.orientation, message.angular_velocity, message.linear_acceleration
    turn.x, turn.y, turn.z, turn.w = imu.qx, imu.qy, imu.qz, imu.qw
    spin.x, spin.y, spin.z = imu.gyro_x, imu.gyro_y, imu.gyro_z
    push.x, push.y, push.z = imu.accel_x, imu.accel_y, imu.accel_z
    return message


def tf_to_ros(transform):
    message = TransformStamped(child_frame_id="base_link")
    set_header(message, transform.timestamp_ns)
    shift, turn = message.transform.translation, message.transform.rotation
    shift.x, shift.y, shift.z = transform.tx, transform.ty, transform.tz
    turn.x, turn.y, turn.z, turn.w = transform.rx, transform.ry, transform.rz, transform.rw
    return TFMessage(transforms=[message])


def joints_to_horus(message):
    values = (list(part) for part in (message.position, message.velocity, message.effort))
    return horus.JointState(message.name, *values, stamp_of(message))


def scan_to_horus(message):
    step = math.ceil(len(message.ranges) / BEAMS)
    angles = message.angle_min, message.angle_max, message.angle_increment * step
    ranges = message.ranges[::step].tolist()
    return horus.LaserScan(*angles, message.range_min, message.range_max, ranges, stamp_of(message))


def path_to_horus(message):
    path = horus.NavPath()
    path.timestamp_ns = stamp_of(message)
    for stamped in message.poses[:: math.ceil(len(message.poses) / WAYPOINTS)]:
        path.add_waypoint(horus.Waypoint(*place_of(stamped.pose)))
    return path


def command_to_horus(message):
    return horus.CmdVel(message.twist.linear.x, message.twist.angular.z, stamp_of(message))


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


TO_ROS = {
    "odometry": odometry_to_ros,
    "imu": imu_to_ros,
    "tf": tf_to_ros,
    "image": image_to_ros,
    "points": cloud_to_ros,
    "cloud": cloud_to_ros,
}
TO_HORUS = {
    "odometry": odometry_to_horus,
    "joints": joints_to_horus,
    "scan": scan_to_horus,
    "path": path_to_horus,
    "command": command_to_horus,
    "vga": image_to_horus,
    "image": image_to_horus,
    "cloud": cloud_to_horus,
}


def main():
    rclpy.init()
    node, outward = rclpy.create_node("handwritten"), []
    for name, kind, to_ros in json.loads(sys.argv[1]):
        topic = traffic.wheel_topic(name, kind)
        class_, depth = traffic.ros_class(kind), traffic.KINDS[kind].depth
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
