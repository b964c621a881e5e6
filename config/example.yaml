# A config to start from. `horus-bridge check FILE` validates one, and docs/configuration.md has
# every key. ROS names here have no leading slash, so each robot's ROS namespace applies.

# horus_namespace: robot_1     # in place of $HORUS_NAMESPACE
auto:                          # true, false or these lists; true by default only without `topics`
  allow: ["*"]
  deny: [camera/*]
msg_maps: [example_maps.yaml]  # your own tables and structs
dicts: ros                     # horus gives dict topics HORUS's flat shapes and bare values
fill_stamps: true              # a stamp of 0 becomes the node's clock
busy_poll: false               # true spends a core for the lowest delay

# Keys for the routes that the bridge discovers. Every match applies, and a later one wins.
rules:
  - match: "*cmd_vel"
    max_age_ms: 200            # drop a command that is older
    stop_after_ms: 500         # send a zero command when the source falls silent

  - match: odom
    frame_id: odom             # used when a message has none
    child_frame_id: base_link
    publish_tf: false          # true also broadcasts odom -> base_link, as Nav2 needs
    max_rate_hz: 50            # keep the newest
    qos: {reliability: auto, durability: auto, depth: 1000}

  - {match: joystick, ros_topic: joy}

# Routes that are open from the start. Each creates its HORUS topic, so the HORUS nodes must use
# the same type.
topics:
  # One name, one type and a direction are enough.
  - {ros_topic: goal_pose, ros_type: geometry_msgs/msg/PoseStamped, direction: ros_to_horus}

  - ros_topic: joint_states
    horus_topic: arm.joints
    ros_type: sensor_msgs/msg/JointState
    horus_type: JointState
    direction: ros_to_horus    # or horus_to_ros, or both
    joints: [shoulder, elbow, wrist]  # HORUS holds 16

  - horus_topic: camera.jpeg
    horus_type: CompressedImage
    direction: horus_to_ros
    frame_id: camera
    capacity: 16               # the topic's slots, if the bridge creates it
    subscribe: false           # true registers the bridge as a HORUS subscriber

  - {horus_topic: tank, horus_type: TankLevel, direction: horus_to_ros, frame_id: tank}

# Services and actions are discovered too. List one to have it ready, or to set its limits.
services:
  - {ros_service: arm/brake, ros_type: std_srvs/srv/SetBool, server: horus, timeout_ms: 2000}
