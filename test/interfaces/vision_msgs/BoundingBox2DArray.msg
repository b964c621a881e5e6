std_msgs/Header header
BoundingBox2D[] boxes
