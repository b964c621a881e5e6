# For tests. The fields are those of the published catalogue; the ids and ElementType are made up.
@0xed8043dc5f00e10e;

using import "basics.capnp".ImageProto;
using import "basics.capnp".Pose2dProto;
using import "basics.capnp".Pose3dProto;
using import "basics.capnp".RectangleProto;
using import "basics.capnp".TensorProto;
using import "basics.capnp".Vector2dProto;
using import "basics.capnp".VectorXdProto;

struct Odometry2Proto {
  odomTRobot @0: Pose2dProto;
  speed @1: Vector2dProto;
  angularSpeed @2: Float64;
  acceleration @3: Vector2dProto;
  odometryFrame @4: Text;
  robotFrame @5: Text;
}
struct StateProto { pack @0: TensorProto; schema @1: Text; data @2: List(Float64); }
struct Goal2Proto {
  goal @0: Pose2dProto;
  tolerance @1: Float32;
  goalFrame @2: Text;
  stopRobot @3: Bool;
}
struct Goal2FeedbackProto {
  robotTGoal @0: Pose2dProto;
  hasGoal @1: Bool;
  hasArrived @2: Bool;
  isStationary @3: Bool;
}
struct Plan2Proto { poses @0: List(Pose2dProto); planFrame @1: Text; }
struct PoseTreeEdgeProto { lhs @0: Text; rhs @1: Text; pose @2: Pose3dProto; }
struct FlatscanProto {
  angles @0: List(Float32);
  ranges @1: List(Float32);
  invalidRangeThreshold @2: Float64;
  outOfRangeThreshold @3: Float64;
  visibilities @4: List(Float32);
}
struct RangeScanProto {
  ranges @0: TensorProto;
  intensities @1: TensorProto;
  theta @2: List(Float32);
  phi @3: List(Float32);
  rangeDenormalizer @4: Float32;
  intensityDenormalizer @5: Float32;
  deltaTime @6: UInt16;
  invalidRangeThreshold @7: Float64;
  outOfRangeThreshold @8: Float64;
}
struct PointCloudProto {
  positions @0: TensorProto;
  normals @1: TensorProto;
  colors @2: TensorProto;
  intensities @3: TensorProto;
}
struct ImuProto {
  linearAccelerationX @0: Float32;
  linearAccelerationY @1: Float32;
  linearAccelerationZ @2: Float32;
  angularVelocityX @3: Float32;
  angularVelocityY @4: Float32;
  angularVelocityZ @5: Float32;
  angleYaw @6: Float32;
  anglePitch @7: Float32;
  angleRoll @8: Float32;
}
struct PinholeProto {
  rows @0: Int16;
  cols @1: Int16;
  focal @2: Vector2dProto;
  center @3: Vector2dProto;
}
struct DistortionProto {
  enum DistortionModel {
    brown @0;
    fisheye @1;
  }
  model @0: DistortionModel;
  coefficients @1: VectorXdProto;
}
struct CameraIntrinsicsProto { pinhole @0: PinholeProto; distortion @1: DistortionProto; }
struct ColorCameraProto {
  image @0: ImageProto;
  enum ColorSpace {
    grayscale @0;
    rgb @1;
    bgr @2;
    yuv @3;
    rgba @4;
  }
  colorSpace @1: ColorSpace;
  pinhole @2: PinholeProto;
  distortion @3: DistortionProto;
}
struct DepthCameraProto {
  depthImage @0: ImageProto;
  minDepth @1: Float32;
  maxDepth @2: Float32;
  pinhole @3: PinholeProto;
}
struct PredictionProto { label @0: Text; confidence @1: Float64; }
struct Detections2Proto {
  predictions @0: List(PredictionProto);
  boundingBoxes @1: List(RectangleProto);
  poses @2: List(Pose2dProto);
}
struct Detections3Proto { predictions @0: List(PredictionProto); poses @1: List(Pose3dProto); }
struct JoystickStateProto { axes @0: List(Vector2dProto); buttons @1: List(Bool); }
struct PingProto { message @0: Text; }
