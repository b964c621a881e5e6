- horus: EmergencyStop
  ros: std_msgs/msg/Bool
  default_for: horus
  note: True engages the stop.
  fields: {engaged: data}

- horus: Tensor
  ros: std_msgs/msg/Float32MultiArray
  default_for: horus
  note: A tensor whose values the ROS type cannot hold exactly is refused.
  fields: &tensor
    array: {ros: [layout.dim, layout.data_offset, data], via: tensor}

- {horus: Tensor, ros: std_msgs/msg/Float64MultiArray, default_for: horus, fields: *tensor}
- {horus: Tensor, ros: std_msgs/msg/Int8MultiArray, default_for: horus, fields: *tensor}
- {horus: Tensor, ros: std_msgs/msg/Int16MultiArray, default_for: horus, fields: *tensor}
- {horus: Tensor, ros: std_msgs/msg/Int32MultiArray, default_for: horus, fields: *tensor}
- {horus: Tensor, ros: std_msgs/msg/Int64MultiArray, default_for: horus, fields: *tensor}
- {horus: Tensor, ros: std_msgs/msg/UInt8MultiArray, default_for: horus, fields: *tensor}
- {horus: Tensor, ros: std_msgs/msg/UInt16MultiArray, default_for: horus, fields: *tensor}
- {horus: Tensor, ros: std_msgs/msg/UInt32MultiArray, default_for: horus, fields: *tensor}
- {horus: Tensor, ros: std_msgs/msg/UInt64MultiArray, default_for: horus, fields: *tensor}
