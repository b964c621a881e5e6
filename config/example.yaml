# Every key, with its default where it has one. `horus-bridge check FILE` validates a config.

horus_namespace: default  # else $HORUS_NAMESPACE, else "default"
auto:                     # true, false or these lists; true by default only without `topics`
  allow: ["*"]
  deny: [/camera/*]
msg_maps: [example_maps.yaml]  # your own tables and structs
fill_stamps: true         # a stamp of 0 becomes the node's clock
busy_poll: false          # true spends a core for the lowest delay

topics:
  # One name, one type and a direction are enough.
  - {ros_topic: /goal_pose, ros_type: geometry_msgs/msg/PoseStamped, direction: ros_to_horus}

  - ros_topic: /cmd_vel
    horus_topic: cmd_vel
    ros_type: geometry_msgs/msg/TwistStamped
    horus_type: CmdVel
    direction: ros_to_horus  # or horus_to_ros, or both
    max_age_ms: 200          # drop a command that is older
    stop_after_ms: 500       # send one zero command when the source falls silent

  - horus_topic: odom
    horus_type: Odometry
    direction: horus_to_ros
    frame_id: odom           # used when a message has none
    child_frame_id: base_link
    publish_tf: false        # true also broadcasts odom -> base_link, as Nav2 needs
    max_rate_hz: 50          # keep the newest
    qos: {reliability: auto, durability: auto, depth: 1000}

  - ros_topic: /joint_states
    ros_type: sensor_msgs/msg/JointState
    direction: ros_to_horus
    joints: [shoulder, elbow, wrist]  # HORUS holds 16

  - horus_topic: camera.jpeg
    horus_type: CompressedImage
    direction: horus_to_ros
    frame_id: camera
    capacity: 16             # of the ring, if the bridge creates it
    subscribe: false         # true registers the bridge as a HORUS subscriber

  - {horus_topic: tank, horus_type: TankLevel, direction: horus_to_ros, frame_id: tank}
