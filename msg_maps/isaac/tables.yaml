# The format is that of docs/tables.md, with `isaac` in place of `horus`, and these keys beside:
#   keys        the route keys that the table reads, and when each is required
#   parallel    lists whose entries belong together; they become the one list `each`
#   command     its routes follow the rule for commands
#   horus_type  that of a route which names none
# A path to a struct gives its fields sorted by name. timestamp_ns is the header's acqtime.

- isaac: Odometry2Proto
  ros: nav_msgs/msg/Odometry
  keys: {speed_frame: always}
  fields:
    timestamp_ns: &stamp {ros: header.stamp, via: time}
    odometryFrame: header.frame_id
    robotFrame: child_frame_id
    odomTRobot.translation: pose.pose.position
    odomTRobot.rotation, speed:
      {ros: [pose.pose.orientation, twist.twist.linear.x, twist.twist.linear.y], via: motion}
    angularSpeed: twist.twist.angular.z

- isaac: Odometry2Proto
  ros: tf2_msgs/msg/TFMessage
  direction: isaac_to_ros
  note: Only the pose crosses.
  ignore: [speed, angularSpeed, acceleration]
  fields:
    timestamp_ns: &first_stamp {ros: "transforms[0].header.stamp", via: time}
    odometryFrame: transforms[0].header.frame_id
    robotFrame: transforms[0].child_frame_id
    odomTRobot.translation: transforms[0].transform.translation
    odomTRobot.rotation: {ros: "transforms[0].transform.rotation", via: turn}

- isaac: StateProto
  ros: geometry_msgs/msg/Twist
  keys: &state_keys {elements: always, pack: never, state_schema: never}
  ignore: [timestamp_ns]
  fields:
    pack, data, schema: {ros: [linear, angular], via: state}

- isaac: StateProto
  ros: geometry_msgs/msg/TwistStamped
  keys: *state_keys
  frameless: true
  fields:
    timestamp_ns: *stamp
    pack, data, schema: {ros: twist, via: state}

- isaac: Goal2Proto
  ros: geometry_msgs/msg/PoseStamped
  keys: {tolerance: ros_to_isaac}
  command: true
  note: A message with stopRobot is no goal. It is dropped, and counted as no_goal.
  fields:
    stopRobot, tolerance, goal.rotation: {ros: pose.orientation, via: goal}
    timestamp_ns: *stamp
    goalFrame: header.frame_id
    goal.translation: pose.position

- isaac: Plan2Proto
  ros: nav_msgs/msg/Path
  fields:
    timestamp_ns: *stamp
    planFrame: header.frame_id
    poses:
      ros: poses
      fields:
        translation: pose.position
        rotation: {ros: pose.orientation, via: turn}

- isaac: PoseTreeEdgeProto
  ros: tf2_msgs/msg/TFMessage
  split: transforms
  note: lhs is the parent frame, and rhs the child.
  fields:
    timestamp_ns: *first_stamp
    lhs: transforms[0].header.frame_id
    rhs: transforms[0].child_frame_id
    pose: {ros: "transforms[0].transform", via: pose}

- isaac: PoseTreeEdgeProto
  ros: geometry_msgs/msg/TransformStamped
  fields:
    timestamp_ns: *stamp
    lhs: header.frame_id
    rhs: child_frame_id
    pose: {ros: transform, via: pose}

- isaac: FlatscanProto
  ros: sensor_msgs/msg/LaserScan
  note: An invalid beam is NaN in ROS, and one that is out of range is +inf.
  fields:
    timestamp_ns: *stamp
    angles, ranges, invalidRangeThreshold, outOfRangeThreshold:
      ros: [ranges, angle_min, angle_max, angle_increment, range_min, range_max]
      via: flatscan

- isaac: RangeScanProto
  ros: sensor_msgs/msg/PointCloud2
  direction: isaac_to_ros
  keys: {phi: always}
  note: Each ray that hit something becomes a point.
  fields:
    timestamp_ns: *stamp
    ? ranges, intensities, theta, phi, rangeDenormalizer, intensityDenormalizer,
      invalidRangeThreshold, outOfRangeThreshold
    : ros: &cloud [height, width, fields, is_bigendian, point_step, row_step, data, is_dense]
      via: rays

- isaac: PointCloudProto
  ros: sensor_msgs/msg/PointCloud2
  fields:
    timestamp_ns: *stamp
    positions, normals, colors, intensities: {ros: *cloud, via: points}

- isaac: ImuProto
  ros: sensor_msgs/msg/Imu
  keys: {angles: never}
  fields:
    timestamp_ns: *stamp
    linearAccelerationX, linearAccelerationY, linearAccelerationZ: linear_acceleration
    angularVelocityX, angularVelocityY, angularVelocityZ: angular_velocity
    angleRoll, anglePitch, angleYaw: {ros: [orientation, orientation_covariance], via: angles}

- isaac: ImageProto
  ros: sensor_msgs/msg/Image
  keys: {encoding: never}
  note: A colour image needs the route's `encoding`.
  fields:
    timestamp_ns: *stamp
    array: {ros: &image [height, width, encoding, is_bigendian, step, data], via: pixels}

- isaac: ColorCameraProto
  ros: sensor_msgs/msg/Image
  keys: {encoding: never, pinhole: ros_to_isaac}
  ignore: [distortion]
  fields:
    timestamp_ns: *stamp
    image, colorSpace, pinhole.rows, pinhole.cols, pinhole.center, pinhole.focal:
      {ros: *image, via: colour}

- isaac: DepthCameraProto
  ros: sensor_msgs/msg/Image
  horus_type: DepthImage
  keys: {pinhole: ros_to_isaac, depth_range: ros_to_isaac}
  fields:
    timestamp_ns: *stamp
    depthImage, minDepth, maxDepth, pinhole.rows, pinhole.cols, pinhole.center, pinhole.focal:
      {ros: *image, via: depths}

- isaac: CameraIntrinsicsProto
  ros: sensor_msgs/msg/CameraInfo
  fields: &intrinsics
    <<: &pinhole
      timestamp_ns: *stamp
      pinhole.rows: height
      pinhole.cols: width
      pinhole.center, pinhole.focal: {ros: [k, r, p], via: lens}
    distortion.model, distortion.coefficients: {ros: [distortion_model, d], via: distortion}

- isaac: ColorCameraProto
  ros: sensor_msgs/msg/CameraInfo
  direction: isaac_to_ros
  note: &beside It goes beside the route that carries the image.
  ignore: [image, colorSpace]
  fields: *intrinsics

- isaac: DepthCameraProto
  ros: sensor_msgs/msg/CameraInfo
  direction: isaac_to_ros
  note: *beside
  ignore: [depthImage, minDepth, maxDepth]
  fields: *pinhole
  ros_constants: {distortion_model: plumb_bob, d: [0, 0, 0, 0, 0]}

- isaac: Detections2Proto
  ros: vision_msgs/msg/Detection2DArray
  keys: {box_x: always}
  parallel: [predictions, boundingBoxes, poses]
  fields:
    timestamp_ns: *stamp
    each:
      ros: detections
      fields:
        <<: &prediction
          predictions.label: {ros: "results[0].hypothesis.class_id", optional: true}
          predictions.confidence: {ros: "results[0].hypothesis.score", optional: true}
        boundingBoxes.min, boundingBoxes.max: {ros: bbox, via: corners}

- isaac: Detections3Proto
  ros: vision_msgs/msg/Detection3DArray
  parallel: [predictions, poses]
  note: The pose is both the result's and the centre of a box with no size.
  fields:
    timestamp_ns: *stamp
    each:
      ros: detections
      fields:
        <<: *prediction
        poses: {ros: [bbox.center, "results[0].pose.pose"], via: found_pose, optional: true}

- isaac: JoystickStateProto
  ros: sensor_msgs/msg/Joy
  keys: {flip_axes: never}
  frameless: true
  note: Each of Isaac's axes is two in ROS, x and then y.
  fields:
    timestamp_ns: *stamp
    axes: {ros: axes, via: sticks}
    buttons: buttons

- &tensor
  isaac: TensorProto
  ros: std_msgs/msg/Float32MultiArray
  horus_type: Tensor
  ignore: [timestamp_ns]
  fields:
    array: {ros: [layout.dim, layout.data_offset, data], via: tensor}

- {<<: *tensor, ros: std_msgs/msg/Float64MultiArray}
- {<<: *tensor, ros: std_msgs/msg/Int8MultiArray}
- {<<: *tensor, ros: std_msgs/msg/Int16MultiArray}
- {<<: *tensor, ros: std_msgs/msg/Int32MultiArray}
- {<<: *tensor, ros: std_msgs/msg/Int64MultiArray}
- {<<: *tensor, ros: std_msgs/msg/UInt8MultiArray}
- {<<: *tensor, ros: std_msgs/msg/UInt16MultiArray}
- {<<: *tensor, ros: std_msgs/msg/UInt32MultiArray}
- {<<: *tensor, ros: std_msgs/msg/UInt64MultiArray}
