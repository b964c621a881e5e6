"""What differs between middlewares. It imports no ROS, so it can be asked before ROS starts."""

from __future__ import annotations

from dataclasses import dataclass

# The sequence number of every message from a middleware that has none, such as Cyclone DDS.
NO_SEQUENCE = (1 << 64) - 1


@dataclass(frozen=True)
class Middleware:
    """The defaults assume the least, and are what a middleware that is not listed here gets."""

    name: str
    # How many leading bytes of a gid are the same for a process's publishers and for its entries
    # in the graph. With none, the bridge tells its own endpoints from peers by counting them.
    process_gid_size: int = 0
    # It sends between the processes of one machine by UDP, so frames need large socket buffers.
    is_local_by_udp: bool = False
    # The environment variables that hold a user's settings, which can name other machines.
    variables: tuple[str, ...] = ()


FAST_DDS_PROFILE = "FASTDDS_DEFAULT_PROFILES_FILE"
FAST_DDS_2_PROFILE = "FASTRTPS_DEFAULT_PROFILES_FILE"
FAST_DDS = Middleware(
    "Fast DDS",
    process_gid_size=12,
    variables=(
        FAST_DDS_PROFILE,
        FAST_DDS_2_PROFILE,
        "FASTDDS_ENVIRONMENT_FILE",
        "ROS_DISCOVERY_SERVER",
        "ROS2_EASY_MODE",
    ),
)
# A publisher's gid is a handle of 8 bytes, while the graph holds GUIDs.
CYCLONE = Middleware("Cyclone DDS", is_local_by_udp=True, variables=("CYCLONEDDS_URI",))
# Each gid is a hash of its own.
ZENOH = Middleware("Zenoh", variables=("ZENOH_SESSION_CONFIG_URI", "ZENOH_CONFIG_OVERRIDE"))

KNOWN = {
    "rmw_fastrtps_cpp": FAST_DDS,
    "rmw_fastrtps_dynamic_cpp": FAST_DDS,
    "rmw_cyclonedds_cpp": CYCLONE,
    "rmw_zenoh_cpp": ZENOH,
}


def middleware_named(identifier: str) -> Middleware:
    """`identifier` is what RMW_IMPLEMENTATION would hold."""
    return KNOWN.get(identifier) or Middleware(identifier)
