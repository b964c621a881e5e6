- horus: LaserScan
  ros: sensor_msgs/msg/LaserScan
  note: >
    No return is 0 in HORUS and +inf in ROS. A range_min of 0 becomes 1 µm, or HORUS would take
    0 for an obstacle. In a full turn of 361 beams, the last is merged with the first.
  fields:
    timestamp_ns: &stamp {ros: header.stamp, via: time}
    scan_time: scan_time
    ranges, angle_min, angle_max, angle_increment, time_increment, range_min, range_max:
      ros: [ranges, angle_min, angle_max, angle_increment, time_increment, range_min, range_max]
      via: scan

- horus: Imu
  ros: sensor_msgs/msg/Imu
  note: >
    Once a HORUS orientation differs from the identity, its default covariance of -1
    ("no orientation") becomes 0 ("covariance unknown").
  fields:
    timestamp_ns: *stamp
    orientation, orientation_covariance:
      {ros: [orientation, orientation_covariance], via: imu_orientation}
    angular_velocity: angular_velocity
    angular_velocity_covariance: angular_velocity_covariance
    linear_acceleration: linear_acceleration
    linear_acceleration_covariance: linear_acceleration_covariance

- horus: JointState
  ros: sensor_msgs/msg/JointState
  frameless: true
  note: The route's `joints` picks the joints that cross.
  fields:
    timestamp_ns: *stamp
    names, positions, velocities, efforts: {ros: [name, position, velocity, effort], via: joints}

- horus: JointCommand
  ros: sensor_msgs/msg/JointState
  default_for: neither
  frameless: true
  note: A joint's mode is the first of position, velocity and effort that is given and not NaN.
  fields:
    timestamp_ns: *stamp
    joint_names, positions, velocities, efforts, modes:
      {ros: [name, position, velocity, effort], via: joint_command}

- horus: RangeSensor
  ros: sensor_msgs/msg/Range
  note: -inf (too near) and +inf (nothing in range) cross as they are, and are not valid in HORUS.
  fields:
    timestamp_ns: *stamp
    sensor_type: radiation_type
    field_of_view: field_of_view
    min_range: min_range
    max_range: max_range
    range: range

- horus: BatteryState
  ros: sensor_msgs/msg/BatteryState
  frameless: true
  note: >
    Percentage is 0 to 100 in HORUS and 0 to 1 in ROS. NOT_CHARGING becomes UNKNOWN.
    HORUS's default temperature, exactly 25, is ROS's NaN.
  fields:
    timestamp_ns: *stamp
    voltage: voltage
    current: current
    charge: charge
    capacity: capacity
    percentage: {ros: percentage, scale: 0.01}
    temperature: {ros: temperature, via: battery_temperature}
    cell_voltages: cell_voltage
    power_supply_status:
      ros: power_supply_status
      enum:
        STATUS_UNKNOWN: [POWER_SUPPLY_STATUS_UNKNOWN, POWER_SUPPLY_STATUS_NOT_CHARGING]
        STATUS_CHARGING: POWER_SUPPLY_STATUS_CHARGING
        STATUS_DISCHARGING: POWER_SUPPLY_STATUS_DISCHARGING
        STATUS_FULL: POWER_SUPPLY_STATUS_FULL
  ros_constants: {present: true, design_capacity: .nan}

- horus: NavSatFix
  ros: sensor_msgs/msg/NavSatFix
  note: HORUS orders the covariance north, east, up and ROS east, north, up.
  fields:
    timestamp_ns: *stamp
    latitude: latitude
    longitude: longitude
    altitude: altitude
    position_covariance_type: position_covariance_type
    position_covariance:
      - position_covariance[4], position_covariance[3], position_covariance[5]
      - position_covariance[1], position_covariance[0], position_covariance[2]
      - position_covariance[7], position_covariance[6], position_covariance[8]
    status:
      ros: status.status
      enum:
        STATUS_NO_FIX: [STATUS_NO_FIX, -2]  # STATUS_UNKNOWN, which Humble lacks
        STATUS_FIX: STATUS_FIX
        STATUS_SBAS_FIX: STATUS_SBAS_FIX
        STATUS_GBAS_FIX: STATUS_GBAS_FIX

- horus: MagneticField
  ros: sensor_msgs/msg/MagneticField
  note: An unknown covariance is -1 in HORUS and zeros in ROS.
  fields:
    <<: &header
      timestamp_ns: *stamp
      frame_id: header.frame_id
    magnetic_field: magnetic_field
    magnetic_field_covariance: {ros: magnetic_field_covariance, via: unknown_covariance}

- horus: Temperature
  ros: sensor_msgs/msg/Temperature
  note: &zero_variance A variance of 0 stays 0. It means exact in HORUS and unknown in ROS.
  fields: {<<: *header, temperature: temperature, variance: variance}

- horus: FluidPressure
  ros: sensor_msgs/msg/FluidPressure
  note: *zero_variance
  fields: {<<: *header, fluid_pressure: fluid_pressure, variance: variance}

- horus: Illuminance
  ros: sensor_msgs/msg/Illuminance
  note: *zero_variance
  fields: {<<: *header, illuminance: illuminance, variance: variance}

- horus: TimeReference
  ros: sensor_msgs/msg/TimeReference
  frameless: true
  fields:
    timestamp_ns: *stamp
    time_ref_ns: {ros: time_ref, via: clock}
    offset_ns: {ros: [header.stamp, time_ref], via: time_difference, only: ros_to_horus}
    source: source

- horus: JoystickInput
  ros: sensor_msgs/msg/Joy
  frameless: true
  note: >
    Events add up to a state of at least 8 axes and 16 buttons, with hat N as axis 6 + N. A lost
    event or a reconnection puts every control at rest. A state becomes an event for each change.
  fields:
    timestamp_ms: {ros: header.stamp, via: time_ms}
    joystick_id, event_type, element_id, value, pressed: {ros: [axes, buttons], via: joy}

- horus: HapticFeedback
  ros: sensor_msgs/msg/JoyFeedback
  note: Feedback for an LED or a buzzer is refused.
  fields:
    vibration_intensity, enabled: {ros: [type, intensity], via: rumble}

- horus: Image
  ros: sensor_msgs/msg/Image
  note: >
    mono32f, rgb32f and depth16 are 32FC1, 32FC3 and 16UC1. 8UC1, 8UC3 and 8UC4 arrive as mono8,
    bgr8 and bgra8. HORUS's yuv422 is ROS's yuv422_yuy2; ROS's yuv422 (UYVY) is reordered.
  fields:
    <<: *header
    array, encoding: {ros: &picture [height, width, encoding, is_bigendian, step, data], via: image}

- horus: DepthImage
  ros: sensor_msgs/msg/Image
  default_for: horus
  note: >
    Millimetres are 16UC1 and metres 32FC1 (REP 118). With a depth_scale other than 1,
    integers become metres.
  fields:
    <<: *header
    array, depth_scale: {ros: *picture, via: depth}

- horus: PointCloud
  ros: sensor_msgs/msg/PointCloud2
  note: >
    Points cross as float32: x, y, z, then intensity (4 values) or red, green and blue from 0 to
    255 (6 values). Points that are NaN are kept.
  fields:
    <<: *header
    array:
      ros: [height, width, fields, is_bigendian, point_step, row_step, data, is_dense]
      via: cloud

- horus: CompressedImage
  ros: sensor_msgs/msg/CompressedImage
  note: compressedDepth is refused.
  fields:
    <<: *header
    format: {ros: format, via: image_format}
    data: data

- horus: CameraInfo
  ros: sensor_msgs/msg/CameraInfo
  note: >
    HORUS always has 8 coefficients, and ROS as many as the model takes. rational_polynomial is
    rational_polyno in HORUS. An empty model becomes plumb_bob.
  fields:
    <<: *header
    width: width
    height: height
    distortion_model, distortion_coefficients: {ros: [distortion_model, d], via: distortion}
    camera_matrix: k
    rectification_matrix: r
    projection_matrix: p

- horus: RegionOfInterest
  ros: sensor_msgs/msg/RegionOfInterest
  fields:
    {x_offset: x_offset, y_offset: y_offset, width: width, height: height, do_rectify: do_rectify}

- horus: PointField
  ros: sensor_msgs/msg/PointField
  note: A datatype that the other side lacks is refused.
  fields:
    name: name
    offset: offset
    count: count
    datatype:
      ros: datatype
      enum:
        DATATYPE_F32: FLOAT32
        DATATYPE_F64: FLOAT64
        DATATYPE_I8: INT8
        DATATYPE_I16: INT16
        DATATYPE_I32: INT32
        DATATYPE_U8: UINT8
        DATATYPE_U16: UINT16
        DATATYPE_U32: UINT32
