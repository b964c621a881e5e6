- horus: JointCommand
  ros: trajectory_msgs/msg/JointTrajectory
  frameless: true
  note: >
    One point only; a longer trajectory is refused. The ROS stamp is 0, which means "start now".
    A joint's mode is the first of position, velocity and effort that is given and not NaN.
  fields:
    timestamp_ns: {ros: header.stamp, via: start_time, only: ros_to_horus}
    joint_names, positions, velocities, efforts, modes:
      ros: joint_names, points[0].positions, points[0].velocities, points[0].effort
      via: joint_command
  ros_constants: {header.stamp: 0}
  refuse_loss: points[0].time_from_start  # "get there in 4 s" would become "jump there"

- horus: TrajectoryPoint
  ros: trajectory_msgs/msg/MultiDOFJointTrajectoryPoint
  note: One body only; a point for several is refused.
  fields:
    position: transforms[0].translation
    orientation: {ros: "transforms[0].rotation", via: quaternion}
    velocity: {ros: "velocities[0].linear", optional: true}
    angular_velocity: {ros: "velocities[0].angular", optional: true}
    acceleration: {ros: "accelerations[0].linear", optional: true}
    time_from_start: {ros: time_from_start, via: duration}
