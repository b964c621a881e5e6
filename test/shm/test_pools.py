"""Images, clouds, tensors and spilled messages, exchanged with the wheel."""

import gc
import shutil
import subprocess
import sys

import numpy as np
import pytest

from horus_bridge import (
    CompressedImage,
    DepthImage,
    Image,
    OutOfMemoryError,
    PointCloud,
    Tensor,
    Topic,
)
from horus_bridge.shm.pool import FRAME_POOL, pool_id

from support.waiting import until

WHEEL, OURS = "horus", "horus_bridge"
EITHER_WAY = pytest.mark.parametrize(
    ("sender", "reader"), [(WHEEL, OURS), (OURS, WHEEL)], ids=["from_wheel", "to_wheel"]
)
ENCODINGS = {
    "mono8": ("u1", ()), "mono16": ("u2", ()), "rgb8": ("u1", (3,)), "bgr8": ("u1", (3,)),
    "rgba8": ("u1", (4,)), "bgra8": ("u1", (4,)), "yuv422": ("u1", (2,)), "mono32f": ("f4", ()),
    "rgb32f": ("f4", (3,)), "bayer_rggb8": ("u1", ()), "depth16": ("u2", ()),
}  # fmt: skip
DTYPES = ["f4", "f8", "f2", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "?"]
STAMPED = "(m := {}, m.set_frame_id('eye'), m.set_timestamp_ns(12345))[0]"

# Ubuntu 22.04's numpy has no DLPack.
DLPACK = [np.from_dlpack] if hasattr(np, "from_dlpack") else []


def assert_same_array(found, expected):
    assert (found.dtype, found.shape) == (expected.dtype, expected.shape)
    np.testing.assert_array_equal(found, expected)


def pattern(dtype, *shape):
    return (np.arange(np.prod(shape)) % 101).astype(dtype).reshape(shape)


@pytest.fixture(scope="module")
def nodes(shared_robot, wheel):
    return {WHEEL: wheel, OURS: shared_robot.horus(OURS)}


def test_pool_ids_are_those_of_horus():
    assert [pool_id(name) for name in (FRAME_POOL, "ten", "cam/Left.x")] == [
        4273795400,
        3171021908,
        2657519714,
    ]


@EITHER_WAY
def test_images_in_every_encoding(nodes, sender, reader):
    make = STAMPED.format("Image.from_bytes(n[0].tobytes(), 5, 7, n[1])")
    source = nodes[sender].publisher("Image", f"image.{sender}", make, 16)
    inbox = nodes[reader].subscriber(
        "Image", f"image.{sender}", "(m.to_numpy().copy(), m.encoding, m.frame_id, m.timestamp_ns)"
    )
    sent = [
        (pattern(dtype, 5, 7, *channels), name) for name, (dtype, channels) in ENCODINGS.items()
    ]
    source.send(*sent)
    for (pixels, name), (arrived, *details) in zip(sent, inbox.expect(11), strict=True):
        assert_same_array(arrived, pixels)
        assert details == [name, "eye", 12345]


@EITHER_WAY
@pytest.mark.parametrize(
    ("type_name", "arrays"),
    [
        ("DepthImage", [pattern("f4", 4, 6), pattern("u2", 4, 6)]),
        ("PointCloud", [pattern("f4", 9, columns) for columns in (3, 4, 5, 6)]),
        ("Tensor", [pattern(dtype, 2, 3, 4) for dtype in DTYPES]),
    ],
    ids=["DepthImage", "PointCloud", "Tensor"],
)
def test_arrays(nodes, sender, reader, type_name, arrays):
    topic = f"{type_name}.{sender}"
    source = nodes[sender].publisher(type_name, topic, f"{type_name}.from_numpy(n)", 16)
    inbox = nodes[reader].subscriber(
        type_name, topic, f"m.{'numpy' if type_name == 'Tensor' else 'to_numpy'}().copy()"
    )
    source.send(*arrays)
    for arrived, array in zip(inbox.expect(len(arrays)), arrays, strict=True):
        assert_same_array(arrived, array)


@pytest.mark.soak
@EITHER_WAY
@pytest.mark.parametrize(
    ("type_name", "shape", "dtype"),
    [("Image", "(480, 640, 3)", "u1"), ("PointCloud", "(1 + n * 7919 % 30_000, 3)", "f4")],
    ids=["frames", "clouds"],
)
def test_a_long_stream_keeps_the_pool_flat(robot, soak, sender, reader, type_name, shape, dtype):
    count, nodes = soak(1200, 20_000), [robot.horus(sender), robot.horus(reader)]
    # The wheel loses a slot's room at each new largest size, whoever reads, so it gets few sizes.
    shape = shape.replace("30_000", "7 * 5000") if sender == WHEEL else shape
    source = nodes[0].publisher(
        type_name, "t", f"{type_name}.from_numpy(np.full({shape}, n % 251, '{dtype}'))", 16
    )
    inbox = nodes[1].subscriber(
        type_name, "t", "((a := m.to_numpy()).shape, int(a.min()), int(a.max()))"
    )
    pool, used, slots = robot.pool(FRAME_POOL), [], []
    for start in range(0, count, 8):
        source.send(*range(start, start + 8))
        until(lambda start=start: inbox.count() == start + 8)
        used.append(pool.bytes_handed_out())
        slots.append(pool.slots_in_use() if start % 200 == 0 else 0)
    assert inbox.received() == [(eval(shape, {"n": n}), n % 251, n % 251) for n in range(count)]
    print(
        f"{count} arrived; pool {used[len(used) // 2] >> 10} KiB at half, "
        f"{used[-1] >> 10} at the end"
    )
    assert max(slots) <= 18
    assert used[-1] <= used[len(used) // 2] * 1.06
    for node in nodes:
        node.stop()
    assert pool.slots_in_use() == 0


@pytest.mark.soak
@pytest.mark.parametrize("readers", [0, 1, 2])
def test_spilled_messages_leak_no_slot(robot, soak, readers):
    count, nodes = soak(1200, 20_000), [robot.horus() for _ in range(readers)]
    with Topic(CompressedImage, 16, "t") as topic:
        inboxes = [node.subscriber("CompressedImage", "t", "m.width") for node in nodes]
        until(
            lambda: (
                topic.send(CompressedImage("png", b"", count))
                and all(inbox.count() for inbox in inboxes)
            )
        )
        pool = robot.pool("t")
        for number in range(count):
            assert topic.send(CompressedImage("png", bytes(5000 + number * 7919 % 60_000), number))
            for inbox in inboxes if number % 6 == 5 or number == count - 1 else ():
                inbox.through(number)
        assert pool.slots_in_use() <= 17
        for node, inbox in zip(nodes, inboxes, strict=True):
            assert [number for number in inbox.received() if number < count] == list(range(count))
            node.stop()
    assert pool.slots_in_use() == 0


@pytest.mark.parametrize("passive", [False, True])
def test_reading_frees_what_the_wheel_spilled(robot, passive):
    source = robot.horus().publisher(
        "CompressedImage", "t", "CompressedImage('png', bytes(9000), n)", 16
    )
    with Topic(CompressedImage, endpoint="t", passive=passive) as topic:
        topic.recv()
        for number in range(1100):
            source.send(number)
            assert topic.recv(timeout=30).width == number
        assert robot.pool("t").slots_in_use() == 0


@pytest.mark.parametrize(
    "view_of", [Image.to_numpy, np.asarray, lambda image: image.as_tensor().numpy(), *DLPACK]
)
def test_a_view_keeps_its_slot_past_the_frame_the_topic_and_the_sender(robot, view_of):
    wheel = robot.horus()
    source = wheel.publisher("Image", "t", "Image.from_numpy(np.full((4, 4, 3), n, 'u1'))", 4)
    with Topic(Image, endpoint="t") as topic:
        source.send(7)
        view = view_of(topic.recv(timeout=30))
    pool = robot.pool(FRAME_POOL)
    source.send(*range(100, 140))
    wheel.stop()
    gc.collect()
    assert np.shares_memory(view, pool.data)
    assert (view.min(), view.max(), pool.slots_in_use()) == (7, 7, 1)
    del view
    gc.collect()
    assert pool.slots_in_use() == 0


def test_the_pins_of_a_killed_reader_are_given_back(robot):
    doomed = robot.horus(OURS)
    inbox = doomed.subscriber("DepthImage", "t", "m")
    with Topic(DepthImage, endpoint="t") as topic:
        topic.send(DepthImage(4, 4))
        until(inbox.count)
    doomed.kill()
    pool = robot.pool(FRAME_POOL)
    pool.tidy()
    assert pool.slots_in_use() == 0


def test_an_exhausted_pool_names_the_remedy(robot):
    with Topic(PointCloud) as topic, Topic(PointCloud) as reader:
        kept = []
        with pytest.raises(OutOfMemoryError, match=r"all 1024 slots are in use.*small capacity"):
            for _ in range(1100):
                topic.send(PointCloud(1))
                kept.append(reader.recv())
        kept.clear()
        assert topic.send(PointCloud(1))


def test_padded_and_big_endian_arrays_are_sent_packed(robot):
    array = pattern(">i4", 4, 6)[:, ::2]
    inbox = robot.horus().subscriber("Tensor", "t", "m.tolist()")
    with Topic(Tensor, endpoint="t") as topic:
        topic.send(Tensor.wrap(array))
        assert inbox.expect(1) == [array.tolist()]


@pytest.mark.parametrize(
    "script",
    [
        "Topic(Image).send(Image(2000, 2000))",
        "Topic(NavPath, 1024)",
        "Topic(CompressedImage).send(CompressedImage('png', bytes(9_000_000)))",
    ],
)
def test_a_full_dev_shm_names_the_remedy(robot, script):
    unshare = ["unshare", "--mount", "--map-root-user"]
    mount = "mount -t tmpfs -o size=4m tmpfs /dev/shm"
    if (
        not shutil.which("unshare")
        or subprocess.run([*unshare, "sh", "-c", mount], check=False).returncode
    ):
        pytest.skip("needs a mount namespace")
    command = [
        *unshare,
        "sh",
        "-c",
        f'{mount} && exec "$@"',
        "-",
        sys.executable,
        "-c",
        f"from horus_bridge import *; {script}",
    ]
    result = subprocess.run(
        command, env=robot.environment, capture_output=True, text=True, check=False
    )
    assert result.returncode == 1
    assert "/dev/shm is full" in result.stderr
    assert "--shm-size" in result.stderr
