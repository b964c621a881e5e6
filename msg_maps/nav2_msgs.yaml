- horus: CostMap
  ros: nav2_msgs/msg/Costmap
  note: Lethal is lethal_cost (253) in HORUS and 254 in Nav2, whose inscribed 253 becomes 252.
  fields:
    occupancy_grid.timestamp_ns: {ros: header.stamp, via: time}
    occupancy_grid.frame_id: header.frame_id
    occupancy_grid.resolution: metadata.resolution
    occupancy_grid.origin.x: metadata.origin.position.x
    occupancy_grid.origin.y: metadata.origin.position.y
    occupancy_grid.origin.theta: {ros: metadata.origin.orientation, via: grid_origin}
    occupancy_grid.width, occupancy_grid.height, occupancy_grid.data, costs, lethal_cost:
      {ros: [metadata.size_x, metadata.size_y, data], via: costs}
