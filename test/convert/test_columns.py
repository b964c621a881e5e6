"""Long lists are converted column by column. That must give what converting each entry gives."""

import math
import random

import msgpack
import numpy as np
import pytest
from rclpy.serialization import deserialize_message, serialize_message

import horus_bridge as hb
from horus_bridge.convert.catalog import Catalog
from horus_bridge.convert.errors import VALUE_ERRORS, ConversionError, MalformedError
from horus_bridge.convert.pair import Codec as Ends
from horus_bridge.convert.wire.columns import Columns, Layout

from support.codec import Codec
from support.ros_messages import build, plain

PATH, SEEDS = "nav_msgs/Path", range(40)
ODD_NUMBERS = (math.nan, math.inf, -0.0, 1e39, -1e200)


def column(chance, count, usual, make):
    """Mostly the usual value; else one for all, one for each, or one entry that stands out."""
    style, values = chance.randrange(10), [usual] * count
    if style == 0:
        return [make()] * count
    if style == 1:
        return [make() for _ in values]
    if style == 2:
        values[chance.choice([0, 1, count - 1, chance.randrange(count)])] = make()
    return values


def numbers(chance, count):
    values = [chance.uniform(-3, 3) for _ in range(count)]
    if chance.random() < 0.1:
        values[chance.randrange(count)] = chance.choice(ODD_NUMBERS)
    return values


def text(chance):
    return "".join(chance.choices("abc", k=chance.choice([0, 2, 3, 3, 3, 4, 9])))


def random_path(seed):
    chance = random.Random(seed)
    count, frame = chance.choice([32, 33, 100, 256, 300]), text(chance)
    fields = {
        "header__frame_id": column(chance, count, frame, lambda: text(chance)),
        "header__stamp__sec": column(chance, count, 5, lambda: chance.randrange(1 << 31)),
        "pose__position__x": numbers(chance, count),
        "pose__position__y": chance.choice([numbers(chance, count), [2.0] * count]),
        "pose__position__z": column(chance, count, 0.0, chance.random),
        "pose__orientation__x": column(chance, count, 0.0, chance.random),
        "pose__orientation__z": numbers(chance, count),
        "pose__orientation__w": numbers(chance, count),
    }
    poses = [
        build("geometry_msgs/PoseStamped", **dict(zip(fields, row, strict=True)))
        for row in zip(*fields.values(), strict=True)
    ]
    return build(PATH, poses=poses, header__frame_id=frame, header__stamp__sec=5)


def random_trajectory(seed):
    chance = random.Random(seed)
    count = chance.choice([32, 50])
    sizes = column(chance, count, chance.choice([1, 3, 20]), lambda: chance.randrange(4))
    points = [
        build(
            "trajectory_msgs/JointTrajectoryPoint",
            positions=numbers(chance, size) if size else [],
            effort=[1.5] * (seed % 3),
            time_from_start__sec=index // 10,
            time_from_start__nanosec=100_000 + index,
        )
        for index, size in enumerate(sizes)
    ]
    return build("trajectory_msgs/JointTrajectory", points=points, joint_names=[text(chance)])


def random_polygon(seed):
    chance = random.Random(seed)
    points = [build("geometry_msgs/Point32", x=chance.random(), z=0.5) for _ in range(40)]
    return build(
        "geometry_msgs/PolygonStamped", polygon__points=points, header__frame_id=text(chance)
    )


def random_nav_path(seed):
    chance, path = random.Random(seed), hb.NavPath()
    count = chance.choice([32, 77, 256])
    places = zip(*(numbers(chance, count) for _ in "xyt"), strict=True)
    speeds = column(chance, count, 0.0, chance.random)
    stops = column(chance, count, False, lambda: chance.random() < 0.5)
    for place, speed, stop in zip(places, speeds, stops, strict=True):
        waypoint = hb.Waypoint(*place).replace(curvature=speed, stop_required=stop)
        path.add_waypoint(waypoint)
    return path.replace(frame_id=text(chance), total_length=chance.choice([0.0, 3.0]))


def flat(value):
    if isinstance(value, dict):
        return flat(list(value.values()))
    return [n for part in value for n in flat(part)] if isinstance(value, list | tuple) else [value]


def is_same(a, b):
    """numpy's sines and sums may differ from Python's in the last bit."""
    return repr(a) == repr(b) or (type(a) is type(b) is float and math.isclose(a, b, rel_tol=1e-12))


@pytest.fixture
def both_ways(monkeypatch):
    """Checks a conversion against itself without columns. Returns how often they were written."""

    def outcome(codec, convert):
        try:
            result = flat(convert(codec))
        except (ConversionError, *VALUE_ERRORS) as error:
            return [repr(error)], None, None
        return result, codec.context.cuts, sorted(codec.warnings)

    def compare(make_codec, convert):
        write, written = Layout.write, []
        with monkeypatch.context() as patch:
            patch.setattr(Layout, "write", lambda *given: written.append(1) or write(*given))
            result, *losses = outcome(make_codec(), convert)
            patch.setattr(Layout, "read", lambda *_: None)
            expected, *expected_losses = outcome(make_codec(), convert)
        assert len(result) == len(expected)
        assert [(a, b) for a, b in zip(result, expected, strict=True) if not is_same(a, b)] == []
        assert losses == expected_losses
        return len(written)

    return compare


@pytest.mark.parametrize("horus", ["NavPath", "PathPlan"])
def test_a_path_to_horus(both_ways, horus):
    by_columns = sum(
        both_ways(
            lambda: Codec(horus, PATH, frame_id="abc"),
            lambda codec, path=path: codec.to_horus(path).to_dict(),
        )
        for path in map(random_path, SEEDS)
    )
    assert 5 < by_columns < len(SEEDS)


def test_a_path_to_ros(both_ways):
    by_columns = sum(
        both_ways(lambda: Codec("NavPath", PATH), lambda codec, p=path: plain(codec.to_ros(p)))
        for path in map(random_nav_path, SEEDS)
    )
    assert 5 < by_columns < len(SEEDS)


def test_a_plan_to_ros(both_ways):
    by_columns = 0
    for seed in range(10):
        plan, chance = hb.PathPlan(), random.Random(seed)
        for theta in [chance.random() for _ in range(40)] + [math.inf] * (seed == 0):
            plan.add_waypoint(chance.random(), 1.0, theta)
        by_columns += both_ways(
            lambda frame="f" * seed: Codec("PathPlan", PATH, frame_id=frame),
            lambda codec, plan=plan: plain(codec.to_ros(plan)),
        )
    assert by_columns == 9


def test_a_loss_counts_for_each_entry():
    poses = [
        build(
            "geometry_msgs/PoseStamped",
            pose__position__x=float(n),
            pose__position__z=1.0,
            pose__orientation__x=0.5 * (n < 7),
        )
        for n in range(50)
    ]
    codec = Codec("NavPath", PATH)
    codec.to_horus(build(PATH, poses=poses))
    assert codec.context.cuts == {"poses[].pose.position.z": 50, "poses[].pose.orientation": 7}


def test_a_users_table_scales_columns_and_keeps_its_limits(tmp_path, both_ways):
    (table := tmp_path / "table.yaml").write_text(
        "- horus: NavPath\n  ros: geometry_msgs/msg/PolygonStamped\n  fields:\n"
        "    waypoints:\n      ros: polygon.points\n      fields:\n"
        "        pose.x: {ros: x, scale: 1000, offset: 1}\n        pose.y: y\n"
        "  ignore: ['waypoints[].pose.theta']\n"
    )
    catalog = Catalog([table])

    def codec():
        return Codec("NavPath", "geometry_msgs/PolygonStamped", catalog)

    by_columns = sum(
        both_ways(codec, lambda codec, p=path: plain(codec.to_ros(p)))
        for path in map(random_nav_path, SEEDS)
    )
    assert by_columns > 5


@pytest.mark.parametrize("make", [random_path, random_trajectory, random_polygon])
def test_a_packed_list_is_what_rclpy_and_msgpack_say(make):
    by_columns = 0
    for message in map(make, SEEDS):
        name = f"{type(message).__module__.partition('.')[0]}/msg/{type(message).__name__}"
        cdr, codec = serialize_message(message), Codec("Tensor", name)
        fields = plain(deserialize_message(cdr, type(message)))
        by_columns += Columns in map(type, Ends.of_ros(name).read(cdr))
        ours = codec.to_horus(cdr)
        assert repr(msgpack.unpackb(ours.to_numpy())) == repr(fields)
        theirs = hb.Tensor.wrap(np.frombuffer(msgpack.packb(fields), np.uint8))
        for tensor in (ours, theirs):
            assert repr(plain(codec.to_ros(tensor))) == repr(fields)
    assert by_columns > len(SEEDS) // 2


def test_damage_inside_a_long_list_is_found(both_ways):
    chance, path = random.Random(1), random_path(0)
    path.poses = [build("geometry_msgs/PoseStamped", pose__position__x=n / 7) for n in range(40)]
    cdr = serialize_message(path)
    packed = bytes(Codec("Tensor", PATH).to_horus(cdr).to_numpy())

    def damaged(data):
        data = bytearray(data)
        data[chance.randrange(4, len(data))] = chance.randrange(256)
        return bytes(data[: -chance.randrange(1, 99)] if chance.random() < 0.1 else data)

    for _ in range(200):
        inward, outward = damaged(cdr), hb.Tensor.wrap(np.frombuffer(damaged(packed), np.uint8))
        for convert in (
            lambda codec, data=inward: bytes(codec.to_horus(data).to_numpy()),
            lambda codec, data=outward: codec.to_cdr(data),
        ):
            both_ways(lambda: Codec("Tensor", PATH), convert)
    with pytest.raises(MalformedError):
        Codec("NavPath", PATH).to_horus(cdr[:-20])


@pytest.mark.parametrize("value", [1 << 31, -(1 << 31) - 1, 1.5])
def test_a_packed_number_that_does_not_fit_is_refused(value):
    fields = plain(build(PATH, poses=[build("geometry_msgs/PoseStamped") for _ in range(40)]))
    for index, pose in enumerate(fields["poses"]):
        pose["header"]["stamp"]["sec"] = type(value)(value - math.copysign(index + 1, value) // 1)
    fields["poses"][20]["header"]["stamp"]["sec"] = value
    tensor = hb.Tensor.wrap(np.frombuffer(msgpack.packb(fields), np.uint8))
    with pytest.raises(ConversionError, match="sec"):
        Codec("Tensor", PATH).to_ros(tensor)
