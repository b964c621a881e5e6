"""Each table against what the catalogue and the ROS definitions say, with pycapnp and rclpy."""

import functools
import json
import math

import numpy as np
import pytest
from rclpy.serialization import deserialize_message, serialize_message

from support.isaac import SCHEMAS, STRUCTS, built, pose2
from support.ros_messages import build, plain, ros_class

# isort: split
from horus_bridge.convert.context import Context
from horus_bridge.convert.errors import ConversionError
from horus_bridge.convert.pair import Direction
from horus_bridge.isaac.pairs import json_pair, table_pair, tables
from horus_bridge.isaac.schemas import Schemas
from horus_bridge.isaac.values import Message
from horus_bridge.isaac.vias.options import IsaacOptions

STAMP, HALF = 1_700_000_000_250_000_000, math.sqrt(0.5)
INF, NAN = math.inf, math.nan
approx = functools.partial(pytest.approx, abs=1e-5, nan_ok=True)
schemas = functools.cache(lambda: Schemas(SCHEMAS))


class Crossing:
    def __init__(self, isaac, ros="std_msgs/msg/String", is_command=False, **keys):
        self.isaac, self.ros, self.ros_class = isaac, ros, ros_class(ros)
        struct = schemas().struct(isaac)
        own = [t for t in tables() if (t.struct_name, t.table.ros_name) == (struct.name, ros)]
        self.pair = table_pair(struct, *own) if own else json_pair(struct, is_command)
        self.context = Context(IsaacOptions(**keys))
        self.cuts = self.context.cuts

    def to_ros(self, value, *buffers):
        message = Message(built(self.isaac, value).to_bytes(), buffers, STAMP)
        (cdr,) = self.pair.conversion(Direction.TO_ROS).convert(message, self.context)
        return deserialize_message(bytes(cdr), self.ros_class)

    def to_isaac_all(self, message=None, **fields):
        cdr = memoryview(serialize_message(message or build(self.ros, **fields)))
        for sent in self.pair.conversion(Direction.TO_HORUS).convert(cdr, self.context):
            self.buffers, self.stamp = list(map(bytes, sent.buffers)), sent.stamp_ns
            with STRUCTS[self.isaac].from_bytes(sent.body) as reader:
                yield reader.to_dict()

    def to_isaac(self, message=None, **fields):
        (only,) = self.to_isaac_all(message, **fields)
        return only


def xyzw(quaternion):
    return [quaternion.x, quaternion.y, quaternion.z, quaternion.w]


def tensor(dtype, sizes, index=0):
    return {"elementType": dtype, "sizes": sizes, "dataBufferIndex": index}


def data(values, dtype):
    return np.array(values, dtype).tobytes()


@pytest.mark.parametrize("entry", tables(), ids=lambda t: f"{t.struct_name}-{t.table.ros_name}")
def test_every_table_compiles(entry):
    ros_class(entry.table.ros_name)
    pair = table_pair(schemas().struct(entry.struct_name), entry)
    assert all(pair.conversion(way).summary() for way in pair.directions)


ODOMETRY = {
    "odomTRobot": pose2(1, 2, 0, 1),
    "speed": {"x": 0, "y": 3},
    "angularSpeed": 0.5,
    "odometryFrame": "odom",
    "robotFrame": "robot",
}


@pytest.mark.parametrize(("frame", "speed"), [("robot", [0, 3]), ("odometry", [3, 0])])
def test_odometry(frame, speed):
    crossing = Crossing("Odometry2", "nav_msgs/msg/Odometry", speed_frame=frame)
    odom = crossing.to_ros(ODOMETRY)
    assert plain(odom.header) == {
        "stamp": {"sec": 1_700_000_000, "nanosec": 250_000_000},
        "frame_id": "odom",
    }
    assert (odom.child_frame_id, odom.pose.pose.position.y) == ("robot", 2)
    assert xyzw(odom.pose.pose.orientation) == approx([0, 0, HALF, HALF])
    twist = odom.twist.twist
    assert [twist.linear.x, twist.linear.y, twist.angular.z] == approx([*speed, 0.5])
    back = crossing.to_isaac(odom)
    assert back["odomTRobot"]["rotation"]["q"] == approx({"x": 0, "y": 1})
    assert (back["speed"], crossing.stamp) == (approx({"x": 0, "y": 3}), STAMP)
    assert crossing.cuts == {}
    crossing.to_ros({**ODOMETRY, "acceleration": {"x": 1}})
    crossing.to_isaac(pose__pose__position__z=1.0)
    assert crossing.cuts == {"acceleration": 1, "pose.pose.position.z": 1}


def test_an_unset_rotation_crosses_neither_way():
    odometry = Crossing("Odometry2", "nav_msgs/msg/Odometry", speed_frame="robot")
    with pytest.raises(ConversionError, match="no rotation"):
        odometry.to_ros({"angularSpeed": 1})
    zeros = odometry.to_isaac(pose__pose__orientation__w=0.0)
    assert zeros["odomTRobot"]["rotation"]["q"] == {"x": 1, "y": 0}
    with pytest.raises(ConversionError, match="no rotation"):
        odometry.to_isaac(pose__pose__orientation__w=NAN)
    for name, value in [("Goal2", {}), ("Plan2", {"poses": [{"translation": {"x": 1}}]})]:
        with pytest.raises(ConversionError, match="no rotation"):
            Crossing(name).to_isaac(data=json.dumps(value))
    stop = Crossing("Goal2").to_isaac(data='{"stopRobot": true}')
    assert (stop["stopRobot"], stop["goal"]["rotation"]["q"]) == (True, {"x": 1, "y": 0})


def test_a_goal_with_stop_robot_is_no_goal():
    crossing = Crossing("Goal2", "geometry_msgs/msg/PoseStamped", tolerance=0.25)
    goal = {"goal": pose2(4, 5, -1, 0), "goalFrame": "map", "tolerance": 0.25}
    pose = crossing.to_ros(goal)
    assert (pose.header.frame_id, pose.pose.position.x) == ("map", 4)
    assert xyzw(pose.pose.orientation) == approx([0, 0, 1, 0])
    back = crossing.to_isaac(pose)
    assert (back["tolerance"], back["stopRobot"], crossing.cuts) == (0.25, False, {})
    for stop in ({**goal, "stopRobot": True}, {"stopRobot": True}):
        with pytest.raises(ConversionError) as refusal:
            crossing.to_ros(stop)
        assert refusal.value.reason == "no_goal"


def test_plan():
    crossing = Crossing("Plan2", "nav_msgs/msg/Path")
    path = crossing.to_ros({"planFrame": "map", "poses": [pose2(0, 0, 1, 0), pose2(1, 2, 0, -1)]})
    assert [pose.header.frame_id for pose in path.poses] == ["map", "map"]
    assert xyzw(path.poses[1].pose.orientation) == approx([0, 0, -HALF, HALF])
    back = crossing.to_isaac(path)
    assert [pose["rotation"]["q"]["y"] for pose in back["poses"]] == approx([0, -1])
    assert (back["poses"][1]["translation"], crossing.cuts) == ({"x": 1, "y": 2}, {})


POSE3 = {
    "rotation": {"q": {"w": 0.8, "x": 0.6, "y": 0, "z": 0}},
    "translation": {"x": 1, "y": 2, "z": 3},
}


def test_an_edge_has_w_first_and_its_parent_on_the_left():
    crossing = Crossing("PoseTreeEdge", "tf2_msgs/msg/TFMessage")
    edge = {"lhs": "base", "rhs": "camera", "pose": POSE3}
    message = crossing.to_ros(edge)
    (sent,) = message.transforms
    assert (sent.header.frame_id, sent.child_frame_id) == ("base", "camera")
    assert xyzw(sent.transform.rotation) == [0.6, 0, 0, 0.8]
    assert plain(sent.transform.translation) == POSE3["translation"]
    message.transforms.append(sent)
    assert list(crossing.to_isaac_all(message)) == [edge, edge]


def test_a_state_is_the_velocity_that_the_route_names():
    keys = {"elements": ("angular.z", "unused", "linear.x"), "pack": (1, 1, 3)}
    crossing = Crossing("State", "geometry_msgs/msg/Twist", **keys)
    packed = {"pack": tensor("float32", [1, 1, 3])}, data([0.5, 9, 2], "<f4")
    for twist in (crossing.to_ros({"data": [0.5, 9, 2]}), crossing.to_ros(*packed)):
        assert (twist.linear.x, twist.angular.z, twist.linear.y) == (2, 0.5, 0)
    back = crossing.to_isaac(linear__x=2.0, linear__y=1.0, angular__z=0.5)
    assert (back["data"], back["pack"]["sizes"]) == ([0.5, 0, 2], [1, 1, 3])
    assert (crossing.buffers, crossing.cuts) == ([data([0.5, 0, 2], "<f8")], {"linear.y": 1})
    for why, *refused in [
        ("2 values", {"data": [1, 2]}),
        ("0 values", {}),
        ("a series", {"pack": tensor("float64", [2, 3])}, bytes(48)),
        ("differ", {**packed[0], "data": [0, 0, 0]}, packed[1]),
        ("buffer 0, and 0 came", packed[0]),
        ("cannot be 4 bytes", packed[0], bytes(4)),
    ]:
        with pytest.raises(ConversionError, match=why):
            crossing.to_ros(*refused)


LIMITS = {"invalidRangeThreshold": 0.25, "outOfRangeThreshold": 8}


def test_a_scans_thresholds_are_no_readings_and_its_limits_in_ros_are():
    crossing = Crossing("Flatscan", "sensor_msgs/msg/LaserScan")
    ranges = [0.25, 0.26, 7.9, 8, 0]
    scan = crossing.to_ros({"angles": [-1, -0.5, 0, 0.5, 1], "ranges": ranges, **LIMITS})
    assert list(scan.ranges) == approx([NAN, 0.26, 7.9, INF, NAN])
    assert (scan.angle_min, scan.angle_max, scan.angle_increment) == (-1, 1, 0.5)
    assert 0.25 < scan.range_min < 0.2501
    assert 7.999 < scan.range_max < 8
    assert crossing.cuts == {}
    back = crossing.to_isaac(
        ranges=[0.25, 8, INF, NAN, 0.1, -INF], range_min=0.25, range_max=8.0, angle_increment=0.5
    )
    low, high = back["invalidRangeThreshold"], back["outOfRangeThreshold"]
    kinds = ["invalid" if r <= low else "clear" if r >= high else r for r in back["ranges"]]
    assert kinds == [0.25, 8, "clear", "invalid", "invalid", 0.25]
    assert back["angles"] == [0, 0.5, 1, 1.5, 2, 2.5]
    with pytest.raises(ConversionError, match="no reading is valid"):
        crossing.to_ros({"angles": [0], "ranges": [1]})


def test_uneven_beams_keep_their_bearings():
    crossing = Crossing("Flatscan", "sensor_msgs/msg/LaserScan")
    wrapped = crossing.to_ros({"angles": [3, 3.25 - math.tau], "ranges": [1, 2], **LIMITS})
    assert (wrapped.angle_increment, crossing.cuts) == (approx(0.25), {})
    scan = crossing.to_ros({"angles": [0.5, 0, 0.1, 0.2, 0.2], "ranges": [5, 1, 2, 4, 3], **LIMITS})
    assert (scan.angle_min, scan.angle_increment) == approx((0, 0.1))
    assert (list(scan.ranges), crossing.cuts) == (approx([1, 2, 3, NAN, NAN, 5]), {"angles": 1})


def points_of(cloud):
    names = [field.name for field in cloud.fields]
    return names, np.frombuffer(cloud.data, "<f4").reshape(-1, len(names))


@pytest.mark.parametrize(("phi", "sign"), [("up", 1), ("down", -1)])
def test_range_scan(phi, sign):
    scan = {
        "ranges": tensor("uint16", [2, 2], 1),
        "intensities": tensor("uint8", [2, 2]),
        "theta": [0, math.pi / 2],
        "phi": [0, math.pi / 6],
        "rangeDenormalizer": 10,
        "intensityDenormalizer": 5,
        **LIMITS,
    }
    buffers = bytes([51, 0, 0, 255]), data([0xFFFF // 5, 0, 0xFFFF, 2 * 0xFFFF // 5], "<u2")
    cloud = Crossing("RangeScan", "sensor_msgs/msg/PointCloud2", phi=phi).to_ros(scan, *buffers)
    names, points = points_of(cloud)
    assert names == ["x", "y", "z", "intensity"]
    assert points.ravel().tolist() == approx([2, 0, 0, 1, 0, 2 * math.sqrt(3), 2 * sign, 5])


def test_point_cloud():
    crossing = Crossing("PointCloud", "sensor_msgs/msg/PointCloud2")
    sent = {
        "positions": tensor("float32", [2, 3]),
        "colors": tensor("float32", [2, 3], 1),
        "intensities": tensor("float32", [2, 1], 2),
    }
    buffers = [data(values, "<f4") for values in (range(6), [1, 0, 0, 0, 0.2, 1], [7, 8])]
    cloud = crossing.to_ros(sent, *buffers)
    names, points = points_of(cloud)
    assert names == ["x", "y", "z", "rgb", "intensity"]
    assert points[:, [0, 1, 2, 4]].tolist() == [[0, 1, 2, 7], [3, 4, 5, 8]]
    assert points.view("<u4")[:, 3].tolist() == [0xFF0000, 0x0033FF]
    back = crossing.to_isaac(cloud)
    assert back.keys() == sent.keys()
    assert [crossing.buffers[back[name]["dataBufferIndex"]] for name in sent] == buffers
    assert (crossing.to_ros({}).width, crossing.to_isaac(), crossing.cuts) == (0, {}, {})


def test_an_imus_angles_cross_only_if_the_route_gives_their_order():
    sent = {"linearAccelerationZ": 9.5, "angularVelocityX": 0.5, "angleYaw": math.pi / 2}
    silent = Crossing("Imu", "sensor_msgs/msg/Imu")
    imu = silent.to_ros(sent)
    assert (imu.linear_acceleration.z, imu.angular_velocity.x) == (9.5, 0.5)
    assert (imu.orientation_covariance[0], silent.cuts) == (-1, {"angles": 1})
    told = Crossing("Imu", "sensor_msgs/msg/Imu", angles="zyx")
    imu = told.to_ros({**sent, "angleRoll": math.pi / 2})
    assert (xyzw(imu.orientation), imu.orientation_covariance[0]) == (approx([0.5] * 4), 0)
    back = told.to_isaac(imu)
    assert [back[f"angle{axis}"] for axis in ("Yaw", "Pitch", "Roll")] == approx(
        [math.pi / 2, 0, math.pi / 2]
    )


PINHOLE = {"rows": 2, "cols": 3, "focal": {"x": 50, "y": 60}, "center": {"x": 1, "y": 1.5}}
IMAGE = {"elementType": "uint8", "rows": 2, "cols": 3, "channels": 3, "dataBufferIndex": 0}
PIXELS = bytes(range(18))


@pytest.mark.parametrize(
    ("model", "terms", "ros_model", "d"),
    [
        ("brown", [1, 2, 3, 4, 5], "plumb_bob", [1, 2, 4, 5, 3]),
        ("fisheye", [1, 2, 3, 4], "equidistant", [1, 2, 3, 4]),
    ],
)
def test_a_pinhole_has_the_row_first(model, terms, ros_model, d):
    crossing = Crossing("CameraIntrinsics", "sensor_msgs/msg/CameraInfo")
    distortion = {"model": model, "coefficients": {"coefficients": terms}}
    info = crossing.to_ros(sent := {"pinhole": PINHOLE, "distortion": distortion})
    assert (info.height, info.width, info.distortion_model, list(info.d)) == (2, 3, ros_model, d)
    assert list(info.k) == [60, 0, 1.5, 0, 50, 1, 0, 0, 1]
    assert list(info.p) == [60, 0, 1.5, 0, 0, 50, 1, 0, 0, 0, 1, 0]
    assert (crossing.to_isaac(info), crossing.cuts) == (sent, {})
    assert list(crossing.to_ros({"pinhole": PINHOLE}).d) == [0] * 5
    info.distortion_model, info.d = "rational_polynomial", [1.0] * 8
    with pytest.raises(ConversionError, match="only 5 cross"):
        crossing.to_isaac(info)


def test_colour_camera():
    crossing = Crossing("ColorCamera", "sensor_msgs/msg/Image", pinhole=(60, 50, 1.5, 1))
    sent = {"image": IMAGE, "colorSpace": "bgr", "pinhole": PINHOLE}
    image = crossing.to_ros(sent, PIXELS)
    assert (image.height, image.width, image.step, image.encoding) == (2, 3, 9, "bgr8")
    assert bytes(image.data) == PIXELS
    image.step, image.data = 10, PIXELS[:9] + b"_" + PIXELS[9:] + b"_"
    assert (crossing.to_isaac(image), crossing.buffers, crossing.cuts) == (sent, [PIXELS], {})
    for space, why in [("yuv", "encoding"), ("grayscale", "cannot be mono8")]:
        with pytest.raises(ConversionError, match=why):
            crossing.to_ros({**sent, "colorSpace": space}, PIXELS)


def test_a_plain_image_needs_to_be_told_its_colours():
    with pytest.raises(ConversionError, match="encoding: rgb8"):
        Crossing("Image", "sensor_msgs/msg/Image").to_ros(IMAGE, PIXELS)
    crossing = Crossing("Image", "sensor_msgs/msg/Image", encoding="rgb8")
    image = crossing.to_ros(IMAGE, PIXELS)
    assert (image.encoding, bytes(image.data)) == ("rgb8", PIXELS)
    image.encoding = "bgr8"
    assert (crossing.to_isaac(image), crossing.buffers[0][:4]) == (IMAGE, bytes([2, 1, 0, 5]))


def test_depths_are_metres():
    keys = {"pinhole": (60, 50, 1.5, 1), "depth_range": (0.5, 9)}
    crossing = Crossing("DepthCamera", "sensor_msgs/msg/Image", **keys)
    sent = crossing.to_isaac(
        height=1, width=2, step=4, encoding="16UC1", is_bigendian=1, data=data([1500, 0], ">u2")
    )
    assert (sent["depthImage"]["elementType"], sent["maxDepth"]) == ("float32", 9)
    image = crossing.to_ros(sent, *crossing.buffers)
    assert (image.encoding, bytes(image.data)) == ("32FC1", data([1.5, 0], "<f4"))
    assert crossing.cuts == {}


@pytest.mark.parametrize(
    ("box_x", "box"), [("column", [20, 50, 20, 60]), ("row", [50, 20, 60, 20])]
)
def test_detections_in_an_image(box_x, box):
    crossing = Crossing("Detections2", "vision_msgs/msg/Detection2DArray", box_x=box_x)
    sent = {
        "predictions": [{"label": "cat", "confidence": 0.5}],
        "boundingBoxes": [{"min": {"x": 10, "y": 20}, "max": {"x": 30, "y": 80}}],
    }
    message = crossing.to_ros(sent)
    (found,) = message.detections
    centre = found.bbox.center.position
    assert [centre.x, centre.y, found.bbox.size_x, found.bbox.size_y] == box
    assert plain(found.results[0].hypothesis) == {"class_id": "cat", "score": 0.5}
    assert (crossing.to_isaac(message), crossing.cuts) == (sent, {})
    crossing.to_ros({**sent, "poses": [pose2(1, 1, 1, 0)]})
    assert crossing.cuts == {"each[].poses": 1}
    with pytest.raises(ConversionError, match="differ in length"):
        crossing.to_ros({**sent, "predictions": sent["predictions"] * 2})


def test_detections_in_space():
    crossing = Crossing("Detections3", "vision_msgs/msg/Detection3DArray")
    sent = {"predictions": [{"label": "box", "confidence": 1}], "poses": [POSE3]}
    message = crossing.to_ros(sent)
    (found,) = message.detections
    for pose in (found.bbox.center, found.results[0].pose.pose):
        assert (pose.position.z, xyzw(pose.orientation)) == (3, [0.6, 0, 0, 0.8])
    assert (crossing.to_isaac(message), crossing.cuts) == (sent, {})
    found.results = []
    assert crossing.to_isaac(message) == {"poses": [POSE3]}


def test_joystick():
    crossing = Crossing("JoystickState", "sensor_msgs/msg/Joy", flip_axes=(1,))
    sent = {"axes": [{"x": 0.5, "y": 1}, {"x": -1, "y": 0}], "buttons": [False, True]}
    joy = crossing.to_ros(sent)
    assert (list(joy.axes), list(joy.buttons)) == ([0.5, -1, -1, 0], [0, 1])
    assert crossing.to_isaac(axes=[0.5, -1, -1], buttons=[0, 1]) == sent


def test_tensor():
    crossing = Crossing("Tensor", "std_msgs/msg/Int16MultiArray")
    array = crossing.to_ros(tensor("int16", [2, 3], 1), b"", values := data(range(6), "<i2"))
    assert ([side.size for side in array.layout.dim], list(array.data)) == ([2, 3], [*range(6)])
    assert (crossing.to_isaac(array)["sizes"], crossing.buffers) == ([2, 3], [values])
    with pytest.raises(ConversionError, match="ElementType has no int64"):
        Crossing("Tensor", "std_msgs/msg/Int64MultiArray").to_isaac(data=[1])
    with pytest.raises(ConversionError, match="elementType is unknown"):
        crossing.to_ros(tensor("unknown", [1]), bytes(2))


def test_json_holds_all_that_a_schema_can_say():
    shown = {
        "grid": [[1, -2], []],
        "blob": "AP8=",
        "moods": ["cross", "calm"],
        "next": {"gain": 2, "big": 0, "nothing": None, "range": {"low": 0, "high": 0}},
        "gain": "-inf",
        "big": 2**64 - 1,
        "word": "é",
        "range": {"low": -1, "high": 1},
    }
    crossing, sent = Crossing("Oddities"), {**shown, "blob": b"\0\xff", "gain": -INF}
    message = crossing.to_ros(sent, b"abc")
    assert json.loads(message.data) == {**shown, "timestamp_ns": STAMP, "data_buffers": ["YWJj"]}
    assert crossing.to_isaac(message) == built("Oddities", sent).to_dict()
    assert (crossing.buffers, crossing.stamp) == ([b"abc"], STAMP)
    with pytest.raises(ConversionError, match="of a command is -inf"):
        Crossing("Oddities", is_command=True).to_isaac(message)


@pytest.mark.parametrize(
    ("text", "why"),
    [
        ("{", "not JSON"),
        ("[]", "an object"),
        ('{"gian": 1}', "did you mean 'gain'"),
        ('{"gain": 1e300}', "float32"),
        ('{"gain": []}', "float32"),
        ('{"big": -1}', "uint64"),
        ('{"big": 1.5}', "uint64"),
        ('{"moods": ["glad"]}', "calm, cross"),
        ('{"word": "a", "nothing": null}', "only one"),
        ('{"next":' * 100 + "{}" + "}" * 100, "nested"),
    ],
    ids=lambda value: value[:20],
)
def test_wrong_json_is_refused_with_its_cause(text, why):
    with pytest.raises(ConversionError, match=why):
        Crossing("Oddities").to_isaac(data=text)
