# For tests. The fields are those of the published catalogue; the ids and ElementType are made up.
@0xf4fd81bf7ff117f0;

enum ElementType { unknown @0; float64 @1; float32 @2; uint8 @3; uint16 @4; int16 @5; int32 @6; }
struct UuidProto { lower @0: UInt64; upper @1: UInt64; }
struct MessageHeaderProto {
  uuid @0: UuidProto;
  proto @1: Int64;
  channel @2: Text;
  acqtime @3: Int64;
  pubtime @4: Int64;
  messageLength @5: UInt32;
  segmentLengths @6: List(UInt32);
}
struct Vector2dProto { x @0: Float64; y @1: Float64; }
struct Vector3dProto { x @0: Float64; y @1: Float64; z @2: Float64; }
struct VectorXdProto { coefficients @0: List(Float64); }
struct QuaterniondProto { w @0: Float64; x @1: Float64; y @2: Float64; z @3: Float64; }
struct SO2dProto { q @0: Vector2dProto; }
struct SO3dProto { q @0: QuaterniondProto; }
struct Pose2dProto { rotation @0: SO2dProto; translation @1: Vector2dProto; }
struct Pose3dProto { rotation @0: SO3dProto; translation @1: Vector3dProto; }
struct RectangleProto { min @0: Vector2dProto; max @1: Vector2dProto; }
struct ImageProto {
  elementType @0: ElementType;
  rows @1: UInt16;
  cols @2: UInt16;
  channels @3: UInt16;
  dataBufferIndex @4: UInt16;
}
struct TensorProto {
  elementType @0: ElementType;
  sizes @1: List(Int32);
  scanlineStride @2: UInt32;
  dataBufferIndex @3: UInt16;
}
