"""What can go wrong on the ROS side."""


class RosError(RuntimeError):
    """ROS refused a call."""
