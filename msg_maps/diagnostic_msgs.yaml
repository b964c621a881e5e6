- horus: DiagnosticReport
  ros: diagnostic_msgs/msg/DiagnosticArray
  frameless: true
  split: status
  note: &levels Level 3 is FATAL in HORUS and STALE in ROS; each arrives as ERROR.
  fields:
    timestamp_ns: &stamp {ros: header.stamp, via: time}
    component: status[0].name
    level:
      ros: status[0].level
      enum: &level {LEVEL_OK: OK, LEVEL_WARN: WARN, LEVEL_ERROR: [ERROR, STALE], LEVEL_FATAL: ERROR}
    values:
      ros: status[0].values
      fields: &key_value {key: key, value: value}

- horus: DiagnosticReport
  ros: diagnostic_msgs/msg/DiagnosticStatus
  note: *levels
  fields:
    component: name
    level: {ros: level, enum: *level}
    values: {ros: values, fields: *key_value}

- horus: DiagnosticStatus
  ros: diagnostic_msgs/msg/DiagnosticArray
  frameless: true
  split: status
  note: *levels
  fields:
    timestamp_ns: *stamp
    component: status[0].name
    message: status[0].message
    level: {ros: "status[0].level", enum: *level}
    code: {ros: "status[0].values", via: diagnostic_code}

- horus: DiagnosticStatus
  ros: diagnostic_msgs/msg/DiagnosticStatus
  note: *levels
  fields:
    component: name
    message: message
    level: {ros: level, enum: *level}
    code: {ros: values, via: diagnostic_code}

- horus: DiagnosticValue
  ros: diagnostic_msgs/msg/KeyValue
  fields: *key_value
