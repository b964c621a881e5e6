"""The traps of images, clouds, cameras, detections and diagnostics."""

import math
import struct

import numpy as np
import pytest

import horus_bridge as hb
from horus_bridge.convert.errors import ConversionError, MalformedError

from support.codec import Codec
from support.ros_messages import build, plain

IMAGE, CLOUD, INFO = "sensor_msgs/Image", "sensor_msgs/PointCloud2", "sensor_msgs/CameraInfo"
DIAGNOSTIC = "diagnostic_msgs/DiagnosticStatus"


def image(encoding, height, width, data, **values):
    return build(
        IMAGE,
        **{
            "encoding": encoding,
            "height": height,
            "width": width,
            "step": len(data) // height,
            "data": data,
            **values,
        },
    )


@pytest.mark.parametrize(
    ("ros", "horus", "pixel_size"),
    [
        *(
            (name, name, size)
            for name, size in [
                ("mono8", 1),
                ("mono16", 2),
                ("rgb8", 3),
                ("bgr8", 3),
                ("rgba8", 4),
                ("bgra8", 4),
                ("bayer_rggb8", 1),
            ]
        ),
        ("yuv422_yuy2", "yuv422", 2),
        ("32FC1", "mono32f", 4),
        ("32FC3", "rgb32f", 12),
        ("16UC1", "depth16", 2),
    ],
)
def test_each_encoding_with_padded_rows(ros, horus, pixel_size):
    rows = [bytes(range(start, start + 2 * pixel_size)) for start in (0, 50, 100)]
    codec = Codec("Image", IMAGE)
    arrived = codec.to_horus(image(ros, 3, 2, b"".join(row + b"pad" for row in rows)))
    assert (arrived.encoding, arrived.height, arrived.width, arrived.data()) == (
        horus,
        3,
        2,
        b"".join(rows),
    )
    sent = codec.to_ros(hb.Image.from_bytes(b"".join(rows), 3, 2, horus))
    assert (sent.encoding, sent.step, bytes(sent.data)) == (ros, 2 * pixel_size, b"".join(rows))


def test_aliases_and_byte_orders():
    codec = Codec("Image", IMAGE)
    assert codec.to_horus(image("8UC3", 1, 1, b"bgr")).encoding == "bgr8"
    assert codec.to_horus(
        image("mono16", 1, 2, b"\1\2\0\3", is_bigendian=1)
    ).to_numpy().tolist() == [[258, 3]]
    assert codec.to_horus(image("yuv422", 1, 2, b"UYVy")).data() == b"YUyV"


def test_a_large_image_reaches_rclpy_whole():
    pixels = np.random.default_rng(1).integers(0, 255, (480, 640, 3), np.uint8)
    assert bytes(Codec("Image", IMAGE).to_ros(hb.Image.from_numpy(pixels)).data) == pixels.tobytes()


def test_images_that_are_refused():
    codec = Codec("Image", IMAGE)
    with pytest.raises(ConversionError, match="no encoding 'nv21'"):
        codec.to_horus(image("nv21", 1, 1, b"x"))
    for step in (2, 4):
        with pytest.raises(MalformedError, match=f"step of {step}"):
            codec.to_horus(image("rgb8", 2, 1, bytes(6), step=step))


def test_depth_units():
    codec = Codec("DepthImage", IMAGE)
    assert codec.to_horus(image("16UC1", 1, 1, struct.pack("<H", 1500))).get_depth(0, 0) == 1.5
    assert (
        codec.to_horus(image("32FC1", 1, 1, struct.pack(">f", 1.5), is_bigendian=1)).get_depth(0, 0)
        == 1.5
    )
    depths = hb.DepthImage.from_numpy(np.array([[4000, 0]], np.uint16))
    assert codec.to_ros(depths).encoding == "16UC1"
    depths.depth_scale = 0.25
    sent = codec.to_ros(depths)
    assert (sent.encoding, np.frombuffer(sent.data, "<f4").tolist()) == (
        "32FC1",
        pytest.approx([1, math.nan], nan_ok=True),
    )


def cloud(fields, rows, point_step, **values):
    described = [
        build("sensor_msgs/PointField", name=n, offset=o, datatype=d, count=1) for n, o, d in fields
    ]
    row_step = len(rows[0])
    return build(
        CLOUD,
        **{
            "fields": described,
            "height": len(rows),
            "width": row_step // point_step,
            "point_step": point_step,
            "row_step": row_step,
            "data": b"".join(rows),
            **values,
        },
    )


XYZ = [("x", 0, 7), ("y", 4, 7), ("z", 8, 7)]


def test_an_organised_cloud_with_any_order_padding_and_extra_fields():
    fields = [
        ("ring", 0, 4),
        ("z", 2, 7),
        ("intensity", 6, 2),
        ("y", 8, 8),
        ("x", 16, 7),
        ("time", 20, 7),
    ]
    rows = [
        b"".join(
            struct.pack("<HfBxdff", 9, n + 0.3125, 200, n + 0.25, n + 0.125, 0.5) for n in pair
        )
        + b"pad"
        for pair in ((0, 1), (2, 3))
    ]
    codec = Codec("PointCloud", CLOUD)
    assert codec.to_horus(cloud(fields, rows, 24)).to_numpy().tolist() == [
        [n + 0.125, n + 0.25, n + 0.3125, 200] for n in range(4)
    ]
    assert "no place for ring, time" in codec.warnings[0]


def test_packed_colour():
    codec, point = Codec("PointCloud", CLOUD), struct.pack("<3fI", 1, 2, 3, 0x00FF8001)
    arrived = codec.to_horus(cloud([*XYZ, ("rgb", 12, 7)], [point], 16))
    assert arrived.to_numpy().tolist() == [[1, 2, 3, 255, 128, 1]]
    sent = codec.to_ros(hb.PointCloud.from_numpy(np.array([[1, 2, 3, 255, 128, 1]], "f4")))
    assert (bytes(sent.data), [(f.name, f.offset, f.datatype) for f in sent.fields]) == (
        point,
        [*XYZ, ("rgb", 12, 7)],
    )


def test_big_endian_empty_and_sparse_clouds():
    codec = Codec("PointCloud", CLOUD)
    assert codec.to_horus(
        cloud(XYZ, [struct.pack(">3f", 1, 2, 3)], 12, is_bigendian=True)
    ).point_at(0) == [1, 2, 3]
    assert len(codec.to_horus(build(CLOUD))) == codec.to_ros(hb.PointCloud(0)).width == 0
    assert not codec.to_ros(hb.PointCloud.from_numpy(np.full((1, 3), np.nan, "f4"))).is_dense


@pytest.mark.parametrize(
    ("fields", "values", "cause"),
    [
        (XYZ, {"width": 2}, "row_step of 12"),
        (XYZ[:2], {}, "no field z"),
        ([*XYZ[:2], ("z", 10, 7)], {}, "at 10 of 12"),
        ([*XYZ[:2], ("z", 8, 0)], {}, "datatype 0"),
    ],
)
def test_clouds_that_are_refused(fields, values, cause):
    with pytest.raises(ConversionError, match=cause):
        Codec("PointCloud", CLOUD).to_horus(cloud(fields, [bytes(12)], 12, **values))


def test_a_tensor_keeps_its_shape_and_is_never_narrowed():
    codec = Codec("Tensor", "std_msgs/Float32MultiArray")
    sent = codec.to_ros(hb.Tensor([2, 3]))
    assert [(side.size, side.stride) for side in sent.layout.dim] == [(2, 6), (3, 3)]
    assert codec.to_horus(sent).shape == [2, 3]
    with pytest.raises(ConversionError, match="Float64MultiArray"):
        codec.to_ros(hb.Tensor([2], "float64"))


def test_compressed_formats():
    name, codec = (
        "sensor_msgs/CompressedImage",
        Codec("CompressedImage", "sensor_msgs/CompressedImage"),
    )
    assert [
        codec.to_horus(build(name, format=text)).format
        for text in ("bgr8; jpeg compressed bgr8", "png")
    ] == ["jpeg", "png"]
    with pytest.raises(ConversionError, match="compressedDepth"):
        codec.to_horus(build(name, format="16UC1; compressedDepth png"))


@pytest.mark.parametrize(
    ("model", "count"), [("plumb_bob", 5), ("equidistant", 4), ("rational_polynomial", 8)]
)
def test_distortion_models(model, count):
    codec, coefficients = Codec("CameraInfo", INFO), [n + 0.5 for n in range(count)]
    arrived = codec.to_horus(build(INFO, distortion_model=model, d=coefficients))
    assert (arrived.distortion_model, arrived.distortion_coefficients) == (
        model[:15],
        coefficients + [0] * (8 - count),
    )
    sent = codec.to_ros(arrived)
    assert (sent.distortion_model, list(sent.d), codec.context.cuts) == (model, coefficients, {})


def test_point_field_datatypes():
    codec = Codec("PointField", "sensor_msgs/PointField")
    assert [
        codec.to_ros(hb.PointField(datatype=n)).datatype for n in (0, 1, 4, 5, 6, 8, 9, 10)
    ] == [7, 8, 1, 3, 5, 2, 4, 6]
    with pytest.raises(ConversionError, match="no counterpart"):
        codec.to_ros(hb.PointField(datatype=2))


def test_a_plane_gets_its_normal():
    arrived = Codec("PlaneDetection", "shape_msgs/Plane").to_horus(
        build("shape_msgs/Plane", coef=[0.0, 3.0, 4.0, 1.0])
    )
    assert arrived.normal.to_dict() == pytest.approx({"x": 0, "y": 0.6, "z": 0.8})


def test_box_corners_against_centres():
    name, codec = "vision_msgs/BoundingBox2D", Codec("BoundingBox2D", "vision_msgs/BoundingBox2D")
    assert plain(codec.to_ros(hb.BoundingBox2D(10, 20, 4, 6))) == {
        "center": {"position": {"x": 12, "y": 23}, "theta": 0},
        "size_x": 4,
        "size_y": 6,
    }
    turned = build(
        name,
        center__position__x=12.0,
        center__position__y=23.0,
        center__theta=math.pi / 2,
        size_x=6.0,
        size_y=4.0,
    )
    assert codec.to_horus(turned).as_tuple() == pytest.approx((10, 20, 4, 6))


def test_a_detection_array_becomes_single_detections():
    def detection(identity, *results):
        hypotheses = [
            build(
                "vision_msgs/ObjectHypothesisWithPose", hypothesis__class_id=n, hypothesis__score=s
            )
            for n, s in results
        ]
        return build("vision_msgs/Detection2D", id=identity, results=hypotheses)

    codec = Codec("Detection", "vision_msgs/Detection2DArray")
    array = build(
        "vision_msgs/Detection2DArray",
        detections=[detection("7", ("cat", 0.25), ("dog", 0.5)), detection("", ("12", 0.75))],
    )
    arrived = codec.to_horus_all(array)
    assert [(d.instance_id, d.class_name, d.class_id, d.confidence) for d in arrived] == [
        (7, "dog", 0, 0.5),
        (0, "", 12, 0.75),
    ]
    assert [
        [(d.id, d.results[0].hypothesis.class_id) for d in codec.to_ros(one).detections]
        for one in arrived
    ] == [[("7", "dog")], [("", "12")]]
    assert codec.to_horus_all(build("vision_msgs/Detection2DArray")) == []


def test_diagnostic_levels_and_codes():
    codec = Codec("DiagnosticStatus", DIAGNOSTIC)
    assert [codec.to_ros(hb.DiagnosticStatus(level)).level for level in range(4)] == [
        b"\0",
        b"\1",
        b"\2",
        b"\2",
    ]
    assert [
        codec.to_horus(build(DIAGNOSTIC, level=bytes([level]))).level for level in range(4)
    ] == [0, 1, 2, 2]
    sent = codec.to_ros(hb.DiagnosticStatus(code=42))
    assert (plain(sent.values), codec.to_horus(sent).code) == ([{"key": "code", "value": "42"}], 42)


def test_a_diagnostic_array_becomes_a_report_for_each_status():
    values = [build("diagnostic_msgs/KeyValue", key=f"k{n}") for n in range(20)]
    array = build(
        "diagnostic_msgs/DiagnosticArray",
        status=[build(DIAGNOSTIC, name="motor", values=values), build(DIAGNOSTIC, name="lidar")],
    )
    codec = Codec("DiagnosticReport", "diagnostic_msgs/DiagnosticArray")
    assert [(report.component, len(report.values)) for report in codec.to_horus_all(array)] == [
        ("motor", 16),
        ("lidar", 0),
    ]
    assert codec.context.cuts == {"values": 1}
