- horus: TFMessage
  ros: tf2_msgs/msg/TFMessage
  split: transforms
  note: Over 32 transforms become several HORUS messages.
  fields:
    transforms:
      ros: transforms
      fields:
        timestamp_ns: {ros: header.stamp, via: time}
        parent_frame: header.frame_id
        child_frame: child_frame_id
        translation: transform.translation
        rotation: {ros: transform.rotation, via: quaternion}

- horus: TransformStamped
  ros: tf2_msgs/msg/TFMessage
  direction: horus_to_ros
  default_for: neither
  fields:
    timestamp_ns: &stamp {ros: "transforms[0].header.stamp", via: time}
    translation: transforms[0].transform.translation
    rotation: {ros: "transforms[0].transform.rotation", via: quaternion}

- horus: Odometry
  ros: tf2_msgs/msg/TFMessage
  direction: horus_to_ros
  default_for: neither
  note: This is what `publish_tf` broadcasts.
  ignore: [twist, pose_covariance, twist_covariance]
  fields:
    timestamp_ns: *stamp
    frame_id: transforms[0].header.frame_id
    child_frame_id: transforms[0].child_frame_id
    pose.x: transforms[0].transform.translation.x
    pose.y: transforms[0].transform.translation.y
    pose.theta: {ros: "transforms[0].transform.rotation", via: yaw}
