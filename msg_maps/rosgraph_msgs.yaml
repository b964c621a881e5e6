- horus: Clock
  ros: rosgraph_msgs/msg/Clock
  fields:
    clock_ns: {ros: clock, via: clock}
  horus_constants: {source: SOURCE_SIM}
