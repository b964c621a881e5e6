- horus: Odometry
  ros: nav_msgs/msg/Odometry
  fields:
    <<: &header
      timestamp_ns: &stamp {ros: header.stamp, via: time}
      frame_id: header.frame_id
    child_frame_id: child_frame_id
    pose.x: pose.pose.position.x
    pose.y: pose.pose.position.y
    pose.theta: {ros: pose.pose.orientation, via: yaw}
    twist.linear: twist.twist.linear
    twist.angular: twist.twist.angular
    pose_covariance: pose.covariance
    twist_covariance: twist.covariance

- horus: NavPath
  ros: nav_msgs/msg/Path
  note: &thinned A path of over 256 points is thinned evenly, keeping both ends.
  fields:
    <<: *header
    total_length: {ros: poses, via: path_length, only: ros_to_horus}
    waypoints:
      ros: poses
      thin: true
      fields:
        pose.x: pose.position.x
        pose.y: pose.position.y
        pose.theta: {ros: pose.orientation, via: yaw}

- horus: PathPlan
  ros: nav_msgs/msg/Path
  default_for: horus
  note: *thinned
  fields:
    waypoint_data, timestamp_ns: {ros: [poses, header.stamp], via: plan}
    goal_pose: {ros: poses, via: path_end, only: ros_to_horus}

- horus: OccupancyGrid
  ros: nav_msgs/msg/OccupancyGrid
  fields:
    <<: *header
    resolution: info.resolution
    origin.x: info.origin.position.x
    origin.y: info.origin.position.y
    origin.theta: {ros: info.origin.orientation, via: grid_origin}
    width, height, data: {ros: [info.width, info.height, data], via: grid}

- horus: CostMap
  ros: nav_msgs/msg/OccupancyGrid
  default_for: horus
  note: Costs are rescaled. Free is 0, lethal 100 and unknown -1.
  fields:
    occupancy_grid.timestamp_ns: *stamp
    occupancy_grid.frame_id: header.frame_id
    occupancy_grid.resolution: info.resolution
    occupancy_grid.origin.x: info.origin.position.x
    occupancy_grid.origin.y: info.origin.position.y
    occupancy_grid.origin.theta: {ros: info.origin.orientation, via: grid_origin}
    occupancy_grid.width, occupancy_grid.height, occupancy_grid.data, costs, lethal_cost:
      {ros: [info.width, info.height, data], via: costs}
