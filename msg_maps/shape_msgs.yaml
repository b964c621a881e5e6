- horus: PlaneDetection
  ros: shape_msgs/msg/Plane
  fields:
    coefficients: coef
    normal: {ros: coef, via: plane_normal, only: ros_to_horus}
