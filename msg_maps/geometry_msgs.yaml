- horus: Vector3
  ros: geometry_msgs/msg/Vector3
  fields: &xyz {x: x, y: y, z: z}

- horus: Vector3
  ros: geometry_msgs/msg/Vector3Stamped
  fields: {x: vector.x, y: vector.y, z: vector.z}

- horus: Point3
  ros: geometry_msgs/msg/Point
  fields: *xyz

- horus: Point3
  ros: geometry_msgs/msg/Point32
  fields: *xyz

- horus: Point3
  ros: geometry_msgs/msg/PointStamped
  fields: {x: point.x, y: point.y, z: point.z}

- horus: Quaternion
  ros: geometry_msgs/msg/Quaternion
  fields:
    x, y, z, w: {ros: [x, y, z, w], via: quaternion}

- horus: Quaternion
  ros: geometry_msgs/msg/QuaternionStamped
  fields:
    x, y, z, w: {ros: quaternion, via: quaternion}

- horus: PoseStamped
  ros: geometry_msgs/msg/PoseStamped
  fields:
    <<: &header
      timestamp_ns: &stamp {ros: header.stamp, via: time}
      frame_id: header.frame_id
    pose.position: pose.position
    pose.orientation: {ros: pose.orientation, via: quaternion}

- horus: Pose3D
  ros: geometry_msgs/msg/Pose
  fields:
    position: position
    orientation: {ros: orientation, via: quaternion}

- horus: Pose3D
  ros: geometry_msgs/msg/PoseStamped
  default_for: horus
  fields:
    timestamp_ns: *stamp
    position: pose.position
    orientation: {ros: pose.orientation, via: quaternion}

- horus: PoseStamped
  ros: geometry_msgs/msg/Pose
  fields:
    pose.position: position
    pose.orientation: {ros: orientation, via: quaternion}

- horus: Pose2D
  ros: geometry_msgs/msg/PoseStamped
  default_for: horus
  fields:
    timestamp_ns: *stamp
    x: pose.position.x
    y: pose.position.y
    theta: {ros: pose.orientation, via: yaw}

- horus: Pose2D
  ros: geometry_msgs/msg/Pose2D
  note: The ROS type is deprecated.
  fields: {x: x, y: y, theta: theta}

- horus: Pose2D
  ros: geometry_msgs/msg/Pose
  default_for: horus
  fields:
    x: position.x
    y: position.y
    theta: {ros: orientation, via: yaw}

- horus: PoseWithCovariance
  ros: geometry_msgs/msg/PoseWithCovarianceStamped
  fields:
    <<: *header
    pose.position: pose.pose.position
    pose.orientation: {ros: pose.pose.orientation, via: quaternion}
    covariance: pose.covariance

- horus: PoseWithCovariance
  ros: geometry_msgs/msg/PoseWithCovariance
  fields:
    pose.position: pose.position
    pose.orientation: {ros: pose.orientation, via: quaternion}
    covariance: covariance

- horus: Twist
  ros: geometry_msgs/msg/Twist
  fields: &six_axes {linear: linear, angular: angular}

- horus: Twist
  ros: geometry_msgs/msg/TwistStamped
  fields:
    timestamp_ns: *stamp
    linear: twist.linear
    angular: twist.angular

- horus: CmdVel
  ros: geometry_msgs/msg/Twist
  fields:
    linear, angular: {ros: [linear, angular], via: planar}

- horus: CmdVel
  ros: geometry_msgs/msg/TwistStamped
  fields:
    timestamp_ns: *stamp
    linear, angular: {ros: twist, via: planar}

- horus: TwistWithCovariance
  ros: geometry_msgs/msg/TwistWithCovarianceStamped
  fields:
    <<: *header
    twist.linear: twist.twist.linear
    twist.angular: twist.twist.angular
    covariance: twist.covariance

- horus: TwistWithCovariance
  ros: geometry_msgs/msg/TwistWithCovariance
  fields:
    twist.linear: twist.linear
    twist.angular: twist.angular
    covariance: covariance

- horus: AccelStamped
  ros: geometry_msgs/msg/AccelStamped
  fields:
    <<: *header
    accel.linear: accel.linear
    accel.angular: accel.angular

- horus: Accel
  ros: geometry_msgs/msg/Accel
  fields: *six_axes

- horus: Accel
  ros: geometry_msgs/msg/AccelStamped
  default_for: horus
  fields:
    timestamp_ns: *stamp
    linear: accel.linear
    angular: accel.angular

- horus: AccelStamped
  ros: geometry_msgs/msg/Accel
  fields:
    accel.linear: linear
    accel.angular: angular

- horus: TransformStamped
  ros: geometry_msgs/msg/TransformStamped
  note: HORUS's type names no frames, so give the route frame_id and child_frame_id.
  fields:
    timestamp_ns: *stamp
    translation: transform.translation
    rotation: {ros: transform.rotation, via: quaternion}

- horus: TransformStamped
  ros: geometry_msgs/msg/Transform
  fields:
    translation: translation
    rotation: {ros: rotation, via: quaternion}

- horus: WrenchStamped
  ros: geometry_msgs/msg/WrenchStamped
  note: &about_origin ROS takes the torque about the frame's origin; it is not moved there.
  fields:
    <<: *header
    force: wrench.force
    torque: wrench.torque

- horus: WrenchStamped
  ros: geometry_msgs/msg/Wrench
  note: *about_origin
  fields: {force: force, torque: torque}

- horus: ForceCommand
  ros: geometry_msgs/msg/Wrench
  default_for: horus
  fields: {target_force: force, target_torque: torque}
  horus_constants: &force_on_every_axis {force_mode: 1}

- horus: ForceCommand
  ros: geometry_msgs/msg/WrenchStamped
  default_for: horus
  fields:
    <<: *header
    target_force: wrench.force
    target_torque: wrench.torque
  horus_constants: *force_on_every_axis

- horus: NavGoal
  ros: geometry_msgs/msg/PoseStamped
  default_for: horus
  fields:
    timestamp_ns: *stamp
    target_pose.x: pose.position.x
    target_pose.y: pose.position.y
    target_pose.theta: {ros: pose.orientation, via: yaw}

- horus: Waypoint
  ros: geometry_msgs/msg/PoseStamped
  default_for: horus
  fields:
    pose.timestamp_ns: *stamp
    pose.x: pose.position.x
    pose.y: pose.position.y
    pose.theta: {ros: pose.orientation, via: yaw}

- horus: Landmark
  ros: geometry_msgs/msg/Point32
  default_for: neither
  note: &unscaled The units cross as they are, and may be normalised.
  fields: {x: x, y: y}

- horus: Landmark3D
  ros: geometry_msgs/msg/Point32
  default_for: neither
  note: *unscaled
  fields: *xyz
