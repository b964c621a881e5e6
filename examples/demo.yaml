topics:
  - {ros_topic: /cmd_vel, horus_type: CmdVel, direction: ros_to_horus, stop_after_ms: 500}
  - ros_topic: /odom
    horus_type: Odometry
    direction: horus_to_ros
    frame_id: odom
    child_frame_id: base_link
  - {ros_topic: /scan, horus_type: LaserScan, direction: horus_to_ros, frame_id: laser}
  - {ros_topic: /wrench, horus_type: WrenchStamped, direction: horus_to_ros, frame_id: base_link}
services:
  - {ros_service: /reset, ros_type: std_srvs/srv/Trigger, server: horus}
actions:
  - {ros_action: /spin, ros_type: test_msgs/action/Fibonacci, server: horus}
