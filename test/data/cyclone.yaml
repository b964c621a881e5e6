# Recorded from rclpy 9.1 with rmw_cyclonedds_cpp and Cyclone DDS 0.10.2, on the Twist topic /cmd_vel.
# /pilot has a reliable publisher, a best-effort one and a subscription. A second /horus_bridge has
# a publisher. The recording node, also /horus_bridge, then opens a publisher and two subscriptions.

# What rmw_get_gid_for_publisher gave for the recording node's publisher.
own_publisher: "ce1109a7cd9ef6600000000000000000"

graph_before:
  - {gid: "01106062a5e2f487b13134b000001603", node: /pilot, is_publisher: true, reliable: true}
  - {gid: "01106062a5e2f487b13134b000001703", node: /pilot, is_publisher: true, reliable: false}
  - {gid: "01108e9bdbe8c7084594b23800001603", node: /horus_bridge, is_publisher: true, reliable: true}
  - {gid: "01106062a5e2f487b13134b000001804", node: /pilot, is_publisher: false, reliable: true}

graph_after:
  - {gid: "01100396de8a8320eff2f28400001603", node: /horus_bridge, is_publisher: true, reliable: true}
  - {gid: "01106062a5e2f487b13134b000001603", node: /pilot, is_publisher: true, reliable: true}
  - {gid: "01106062a5e2f487b13134b000001703", node: /pilot, is_publisher: true, reliable: false}
  - {gid: "01108e9bdbe8c7084594b23800001603", node: /horus_bridge, is_publisher: true, reliable: true}
  - {gid: "01100396de8a8320eff2f28400001704", node: /horus_bridge, is_publisher: false, reliable: true}
  - {gid: "01100396de8a8320eff2f28400001804", node: /horus_bridge, is_publisher: false, reliable: false}
  - {gid: "01106062a5e2f487b13134b000001804", node: /pilot, is_publisher: false, reliable: true}

# In the order taken; `reliable` is the subscription's. -1 is the recording node's own message, 0 to 5
# are the reliable publisher's and 100 to 105 the other's. After 102, /pilot's clock stepped back 20 s.
messages:
  - {value: -1, reliable: true, sent_ns: 1797800572543618862, sequence: 0xffffffffffffffff, publisher: "ce1109a7cd9ef6600000000000000000"}
  - {value: -1, reliable: false, sent_ns: 1797800572543618862, sequence: 0xffffffffffffffff, publisher: "ce1109a7cd9ef6600000000000000000"}
  - {value: 0, reliable: true, sent_ns: 1797800573046499510, sequence: 0xffffffffffffffff, publisher: "c3a2e94c38fada7d0000000000000000"}
  - {value: 0, reliable: false, sent_ns: 1797800573046499510, sequence: 0xffffffffffffffff, publisher: "c3a2e94c38fada7d0000000000000000"}
  - {value: 100, reliable: false, sent_ns: 1797800573046908529, sequence: 0xffffffffffffffff, publisher: "0e1f35e858bbdfd50000000000000000"}
  - {value: 1, reliable: true, sent_ns: 1797800573551631407, sequence: 0xffffffffffffffff, publisher: "c3a2e94c38fada7d0000000000000000"}
  - {value: 1, reliable: false, sent_ns: 1797800573551631407, sequence: 0xffffffffffffffff, publisher: "c3a2e94c38fada7d0000000000000000"}
  - {value: 101, reliable: false, sent_ns: 1797800573551959666, sequence: 0xffffffffffffffff, publisher: "0e1f35e858bbdfd50000000000000000"}
  - {value: 2, reliable: true, sent_ns: 1797800574055031158, sequence: 0xffffffffffffffff, publisher: "c3a2e94c38fada7d0000000000000000"}
  - {value: 2, reliable: false, sent_ns: 1797800574055031158, sequence: 0xffffffffffffffff, publisher: "c3a2e94c38fada7d0000000000000000"}
  - {value: 102, reliable: false, sent_ns: 1797800574055268481, sequence: 0xffffffffffffffff, publisher: "0e1f35e858bbdfd50000000000000000"}
  - {value: 3, reliable: true, sent_ns: 1797800554556246198, sequence: 0xffffffffffffffff, publisher: "c3a2e94c38fada7d0000000000000000"}
  - {value: 3, reliable: false, sent_ns: 1797800554556246198, sequence: 0xffffffffffffffff, publisher: "c3a2e94c38fada7d0000000000000000"}
  - {value: 103, reliable: false, sent_ns: 1797800554556488008, sequence: 0xffffffffffffffff, publisher: "0e1f35e858bbdfd50000000000000000"}
  - {value: 4, reliable: true, sent_ns: 1797800555056975516, sequence: 0xffffffffffffffff, publisher: "c3a2e94c38fada7d0000000000000000"}
  - {value: 4, reliable: false, sent_ns: 1797800555056975516, sequence: 0xffffffffffffffff, publisher: "c3a2e94c38fada7d0000000000000000"}
  - {value: 104, reliable: false, sent_ns: 1797800555057206700, sequence: 0xffffffffffffffff, publisher: "0e1f35e858bbdfd50000000000000000"}
  - {value: 5, reliable: true, sent_ns: 1797800555557736350, sequence: 0xffffffffffffffff, publisher: "c3a2e94c38fada7d0000000000000000"}
  - {value: 5, reliable: false, sent_ns: 1797800555557736350, sequence: 0xffffffffffffffff, publisher: "c3a2e94c38fada7d0000000000000000"}
  - {value: 105, reliable: false, sent_ns: 1797800555558104308, sequence: 0xffffffffffffffff, publisher: "0e1f35e858bbdfd50000000000000000"}
