# An Isaac application that drives a ROS base, and shares what its sensors see. See docs/isaac.md.
auto: false
isaac:
  schemas: messages                  # the folder of your SDK's .capnp files
  routes:
    - channel: base_command
      isaac_type: StateProto
      direction: isaac_to_ros        # isaac_to_horus, with horus_topic, drives a HORUS base
      ros_topic: cmd_vel
      elements: [linear.x, angular.z]
      max_age_ms: 200
      stop_after_ms: 500
    - {channel: odom, isaac_type: Odometry2Proto, direction: ros_to_isaac, speed_frame: robot}
    - {channel: scan, isaac_type: FlatscanProto, direction: isaac_to_horus, frame_id: laser}

    # A camera is two topics in ROS, and so two routes.
    - &camera
      channel: color
      isaac_type: ColorCameraProto
      direction: isaac_to_ros
      ros_topic: camera/image_raw
      frame_id: camera_optical
    - {<<: *camera, ros_topic: camera/camera_info, ros_type: sensor_msgs/msg/CameraInfo}

    # This struct has no table, so it crosses as JSON.
    - {channel: goal_feedback, isaac_type: Goal2FeedbackProto, direction: isaac_to_ros}
