"""Runs the node horus_bridge."""

from launch.actions import DeclareLaunchArgument
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchDescription

ARGUMENTS = {
    "config": ("", "The config file. Without one, every topic crosses."),
    "namespace": ("", "The node's ROS namespace."),
    "horus_namespace": ("", "In place of the config's, or $HORUS_NAMESPACE."),
    "use_sim_time": ("false", "Take filled-in stamps from /clock."),
    "log_level": ("info", "debug, info, warn, error or fatal."),
}


def generate_launch_description() -> LaunchDescription:
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in ARGUMENTS.items()
    ]
    use_sim_time = ParameterValue(LaunchConfiguration("use_sim_time"), value_type=bool)
    bridge = Node(
        package="horus_bridge",
        executable="bridge",
        name="horus_bridge",
        namespace=LaunchConfiguration("namespace"),
        # Arguments, since a parameter's text would be read as YAML.
        arguments=[
            ["--config=", LaunchConfiguration("config")],
            ["--horus-namespace=", LaunchConfiguration("horus_namespace")],
        ],
        ros_arguments=["--log-level", LaunchConfiguration("log_level")],
        parameters=[{"use_sim_time": use_sim_time}],
        output="screen",
    )
    return LaunchDescription([*declared, bridge])
