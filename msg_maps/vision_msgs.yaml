- horus: BoundingBox2D
  ros: vision_msgs/msg/BoundingBox2D
  note: &corner HORUS gives the top-left corner, and ROS the centre.
  fields:
    x, y, width, height: {ros: [center, size_x, size_y], via: box}

- horus: BoundingBox2D
  ros: vision_msgs/msg/BoundingBox2DArray
  split: boxes
  note: *corner
  fields:
    x, y, width, height: {ros: "boxes[0].center, boxes[0].size_x, boxes[0].size_y", via: box}

- horus: BoundingBox3D
  ros: vision_msgs/msg/BoundingBox3D
  fields:
    cx, cy, cz: center.position
    length, width, height: size
    roll, pitch, yaw: {ros: center.orientation, via: euler}

- horus: BoundingBox3D
  ros: vision_msgs/msg/BoundingBox3DArray
  split: boxes
  fields:
    cx, cy, cz: boxes[0].center.position
    length, width, height: boxes[0].size
    roll, pitch, yaw: {ros: "boxes[0].center.orientation", via: euler}

- horus: Detection
  ros: vision_msgs/msg/Detection2D
  note: &classes The ROS class is class_name, or class_id in digits where there is no name.
  fields:
    <<: &object
      bbox: {ros: bbox, via: box}
      class_id, class_name, confidence: {ros: results, via: hypothesis}
    instance_id: {ros: id, via: id}

- horus: Detection
  ros: vision_msgs/msg/Detection2DArray
  split: detections
  note: &singly HORUS has a message for each object, so each becomes an array of one.
  fields:
    <<: &first_object
      bbox: {ros: "detections[0].bbox", via: box}
      class_id, class_name, confidence: {ros: "detections[0].results", via: hypothesis}
    instance_id: {ros: "detections[0].id", via: id}

- horus: TrackedObject
  ros: vision_msgs/msg/Detection2D
  default_for: horus
  note: *classes
  fields:
    <<: *object
    track_id: {ros: id, via: long_id}

- horus: TrackedObject
  ros: vision_msgs/msg/Detection2DArray
  default_for: horus
  split: detections
  note: *singly
  fields:
    <<: *first_object
    track_id: {ros: "detections[0].id", via: long_id}

- horus: Detection3D
  ros: vision_msgs/msg/Detection3D
  note: *classes
  fields:
    bbox.cx, bbox.cy, bbox.cz: bbox.center.position
    bbox.length, bbox.width, bbox.height: bbox.size
    bbox.roll, bbox.pitch, bbox.yaw: {ros: bbox.center.orientation, via: euler}
    class_id, class_name, confidence: {ros: results, via: hypothesis}
    instance_id: {ros: id, via: id}

- horus: Detection3D
  ros: vision_msgs/msg/Detection3DArray
  split: detections
  note: *singly
  fields:
    bbox.cx, bbox.cy, bbox.cz: detections[0].bbox.center.position
    bbox.length, bbox.width, bbox.height: detections[0].bbox.size
    bbox.roll, bbox.pitch, bbox.yaw: {ros: "detections[0].bbox.center.orientation", via: euler}
    class_id, class_name, confidence: {ros: "detections[0].results", via: hypothesis}
    instance_id: {ros: "detections[0].id", via: id}
