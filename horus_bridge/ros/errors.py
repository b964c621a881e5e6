"""What can go wrong on the ROS side."""


class RosError(RuntimeError):
    """ROS refused a call."""


class RefusedError(RosError):
    """The middleware did not take one message, as happens when it is overloaded."""
