# A struct of your own, with its fields in the order of the Rust or C declaration.
- struct: TankLevel
  constants: {SENSOR_SONAR: 1, SENSOR_LIGHT: 2}
  fields:
    timestamp_ns: u64
    distance_mm: u16
    sensor: u8

- horus: TankLevel
  ros: sensor_msgs/msg/Range
  fields:  # HORUS path: ROS path
    timestamp_ns: {ros: header.stamp, via: time}
    distance_mm: {ros: range, scale: 0.001}
    sensor: {ros: radiation_type, enum: {SENSOR_SONAR: ULTRASOUND, SENSOR_LIGHT: INFRARED}}
  ros_constants: {min_range: 0.02, max_range: 4.0, field_of_view: 0.3}
