"""The same calls on the wheel and on our library, each in its own process."""

import ast
import inspect
import math
import random
import time

import numpy as np
import pytest

import horus_bridge

from support.layouts import VECTORS

horus = pytest.importorskip("horus", reason="needs the wheel: pip install horus-robotics==0.4.1")

FLOATS = ["0.0", "0.25", "0.5", "1.0", "1.5", "-0.75", "3.0", "40.0"]
VECTOR, POSE = "Vector3({f}, {f}, {f})", "Pose2D({f}, {f}, {f})"
CAMERA, BOX = (
    "CameraInfo(640, 480, 500.0, 510.0, 320.0, 240.0)",
    "BoundingBox2D({f}, {f}, 4.0, 3.0)",
)
# What an argument of this name takes. {f} is a random float and {i} a small whole number.
ARGUMENTS = {
    name: template
    for names, template in {
        (
            "model key reason message component source frame child_frame class_name key_name "
            "node_name format frame_id"
        ): "'text'",
        "name": "'elbow'",
        "enable anti_windup do_rectify pressed connected paused": "{i} > 1",
        (
            "motor_id servo_id controller_id class_id instance_id track_id num_tracks state "
            "pattern_type rows cols row col grid_x grid_y level code node_id health "
            "memory_bytes joystick_id element_id axis_id button_id hat_id goal_id status "
            "priority index obstacle_id num_landmarks offset count mask_type num_classes "
            "power_supply_status sensor_type mode max_age_secs timestamp_ns clock_ns "
            "realtime_ns replay_ns sim_ns time_ref_ns offset_ns local_ns"
        ): "{i}",
        "sample_rate": "8000",
        "channels": "2",
        "datatype": "4 + {i}",
        "modifiers": "{i}",
        "names": "['shoulder', 'elbow']",
        "positions velocities efforts samples ranges": "[{f}, {f}]",
        "modes": "[1, 2]",
        "data": "b'bytes'",
        "waypoints": "[({f}, {f}, {f}), ({f}, {f}, {f})]",
        "normal force torque": VECTOR,
        "pose current": POSE,
        "twist": "Twist({f}, {f}, {f}, {f}, {f}, {f})",
        "bbox": BOX,
        "left_camera right_camera": CAMERA,
        "grid": "OccupancyGrid(4, 3, 0.5)",
        "val": "DiagnosticValue('key', 'value')",
        "wp": "Waypoint({f}, {f}, {f})",
        "obs": "VelocityObstacle({f}, {f})",
        "plane": "PlaneDetection({f}, {f})",
        "ForceCommand.target": VECTOR,
        "Waypoint.velocity": "Twist({f}, {f})",
        "TactileArray.force BatteryState.current": "{f}",
        "wheel_radius": "0.125",
        "dimension": "2 + ({i} > 1)",
        "engaged": "True",
        (
            "TrajectoryPoint.position TrajectoryPoint.velocity TrajectoryPoint.acceleration "
            "TrajectoryPoint.angular_velocity"
        ): "[{f}, {f}, {f}]",
        "TrajectoryPoint.orientation": "[{f}, {f}, {f}, {f}]",
        "Clock.source TrackingHeader.frame_id OccupancyGrid.value add_int.value int.value": "{i}",
        "DiagnosticValue.value add_string.value": "'text'",
        "float.value": "{f}",
        "add_bool.value boolean.value": "{i} > 1",
        "RegionOfInterest.x RegionOfInterest.y": "{i}",
        " ".join(
            f"{t}.{side}"
            for t in (
                "CameraInfo",
                "CompressedImage",
                "RegionOfInterest",
                "OccupancyGrid",
                "SegmentationMask",
            )
            for side in ("width", "height")
        ): "1 + {i}",
    }.items()
    for name in names.split()
}
# States that no constructor gives.
PREPARED = {
    "NavPath": "m = NavPath()\nfor x in range(5): m.add_waypoint(Waypoint(x, x / 2, 0.0))",
    "OccupancyGrid": (
        "m = OccupancyGrid(4, 4, 0.5)\nm.set_occupancy(0, 0, 0)\nm.set_occupancy(1, 1, "
        "100)\nm.set_occupancy(2, 2, 45)"
    ),
    "CostMap": (
        "g = OccupancyGrid(8, 8, 0.25)\nfor i in range(60): g.set_occupancy(i % 8, i // 8, "
        "100 * (i == 27))\nm = CostMap(g, 0.6)"
    ),
    "LaserScan": "m = LaserScan(-1.0, 1.0, 0.5, 0.1, 10.0, [1.0, 0.0, 20.0, 0.5, 3.0])",
    "BatteryState": "m = BatteryState(12.0, 8.0, -2.0)",
}
# docs/library.md lists these.
DIFFERENT = {"LaserScan.min_range"}


def calls_of(name, function, chance):
    """A random argument list for one of the wheel's functions."""
    header = function.__text_signature__.replace("$", "").replace("...", "None")
    parameters = [
        a.arg
        for a in ast.parse(f"def f{header}: pass").body[0].args.args
        if a.arg not in ("self", "cls")
    ]
    texts = []
    for parameter in parameters:
        if parameter in ("other", "prev", "earlier"):
            texts.append(f"{parameter}={name}({calls_of(name, getattr(horus, name), chance)})")
            continue
        keys = (f"{function.__name__}.{parameter}", f"{name}.{parameter}", parameter)
        text = next((ARGUMENTS[key] for key in keys if key in ARGUMENTS), "{f}")
        while "{" in text:
            text = text.replace("{f}", chance.choice(FLOATS), 1).replace(
                "{i}", str(chance.randint(0, 2)), 1
            )
        texts.append(f"{parameter}={text}")
    return ", ".join(texts)


def cases_of(name):
    class_, chance = getattr(horus, name), random.Random(name)
    methods = [key for key, value in inspect.getmembers(class_, inspect.isroutine) if key[0] != "_"]
    for round_ in range(6):
        setup = f"m = {name}({calls_of(name, class_, chance)})"
        if round_ % 2:
            setup = PREPARED.get(
                name, VECTORS[name]["samples"][0]["python"] if round_ == 1 else setup
            )
        yield setup, "None"
        for method in methods:
            if f"{name}.{method}" not in DIFFERENT or round_ % 2:
                yield setup, f"m.{method}({calls_of(name, getattr(class_, method), chance)})"
    if all(
        p.default is not p.empty
        for p in inspect.signature(getattr(horus_bridge, name)).parameters.values()
    ):
        yield f"m = {name}()", "None"


def differences(ours, theirs, path=""):
    if isinstance(theirs, dict) and isinstance(ours, dict):
        return [
            d for key in theirs for d in differences(ours.get(key), theirs[key], f"{path}.{key}")
        ]
    if isinstance(theirs, list) and isinstance(ours, list) and len(ours) == len(theirs):
        return [
            d
            for at, pair in enumerate(zip(ours, theirs, strict=True))
            for d in differences(*pair, f"{path}[{at}]")
        ]
    if isinstance(theirs, np.ndarray):
        is_same = ours.dtype == theirs.dtype and np.array_equal(ours, theirs)
    elif isinstance(theirs, int | float) and isinstance(ours, int | float):
        is_now = any(
            max(abs(v / unit - time.time()) for v in (ours, theirs)) < 600 for unit in (1, 1e3, 1e9)
        )
        is_close = (
            math.isclose(ours, theirs, rel_tol=1e-5, abs_tol=1e-6)
            if isinstance(theirs, float)
            else ours == theirs
        )
        is_same = is_now or is_close or (math.isnan(ours) and math.isnan(theirs))
    else:
        is_same = ours == theirs
    return [] if is_same else [f"{path}: ours {ours!r:.200}, the wheel's {theirs!r:.200}"]


@pytest.fixture(scope="module")
def compare(shared_robot, wheel):
    ours = shared_robot.horus("horus_bridge")

    def compare(cases):
        theirs = wheel.outcomes(cases)
        results = zip(cases, ours.outcomes(cases), theirs, strict=True)
        found = [
            f"{case}: {text}" for case, *outcomes in results for text in differences(*outcomes)
        ]
        assert not found, "\n".join(found[:8])
        return theirs

    return compare


@pytest.mark.parametrize("name", VECTORS)
def test_constructor_properties_and_methods(name, compare):
    cases = list(cases_of(name))
    refused = [
        case for case, outcome in zip(cases, compare(cases), strict=True) if outcome == "TypeError"
    ]
    assert not refused, "the arguments must be ones that the wheel takes"


@pytest.mark.parametrize(
    ("setup", "expressions"),
    [
        (
            (
                "m = Image.from_numpy(np.arange(36, dtype='u1').reshape(3, 4, 3)); "
                "m.set_frame_id('camera')"
            ),
            (
                "m.to_numpy(); m.pixel(1, 2); m.roi(1, 1, 2, 2); m.set_pixel(0, 0, [9, 8, 7]) "
                "or m.to_numpy(); m.fill([1, 2, 3]) or m.to_numpy(); m.set_timestamp_ns(5); "
                "Image(2, 3, 'mono16'); Image.from_bytes(bytes(6), 2, 3, 'mono8')"
            ),
        ),
        (
            "m = DepthImage.from_numpy(np.array([[0, 1.5], [2.5, 4]], 'f4'))",
            (
                "m.get_depth(1, 0); m.depth_statistics(); m.is_meters(); m.set_depth(0, 0, "
                "2.0) or m.to_numpy(); DepthImage(2, 2, 'uint16')"
            ),
        ),
        (
            "m = PointCloud.from_numpy(np.arange(12, dtype='f4').reshape(3, 4))",
            (
                "m.point_at(1); m.has_intensity(); m.has_color(); m.is_xyz(); m.to_numpy(); "
                "PointCloud(5, 6)"
            ),
        ),
        (
            "m = None; t = Tensor.from_numpy(np.arange(6, dtype='f4').reshape(2, 3))",
            (
                "t.shape; t.dtype; t.numel; t.tolist(); t.reshape(3, 2).numpy(); "
                "t.flatten().shape; t.unsqueeze(0).shape; t.sum().tolist(); "
                "t.mean(0).tolist(); t.max(1).tolist(); (t + t).tolist(); (t * 2).tolist(); "
                "t.slice(0, 1).tolist(); t.to_int32().numpy()"
            ),
        ),
    ],
    ids=["Image", "DepthImage", "PointCloud", "Tensor"],
)
def test_pooled_types(setup, expressions, compare):
    outcomes = compare([(setup, expression) for expression in expressions.split("; ")])
    assert all(isinstance(outcome, list) for outcome in outcomes)
