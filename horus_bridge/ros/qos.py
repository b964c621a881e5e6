"""Which QoS suits a route's ROS peers, and what to tell the user when none does."""

from __future__ import annotations

from collections.abc import Sequence

from horus_bridge.config.kinds import Kind
from horus_bridge.config.settings import RouteSettings
from horus_bridge.ros.rcl import Peer, Profile


def _connects(publisher: Profile, subscription: Profile) -> bool:
    return publisher.reliable >= subscription.reliable and publisher.latched >= subscription.latched


def profiles_to_hear(settings: RouteSettings, publishers: Sequence[Peer]) -> list[Profile]:
    """Until a publisher shows otherwise it is taken to be reliable, which loses nothing."""
    chosen = settings.qos
    if settings.kind is Kind.STOP:  # No key may drop an engage.
        return [peer.profile for peer in publishers] or [Profile(True, False)]
    wanted = []
    for offered in [peer.profile for peer in publishers] or [
        Profile(True, settings.always_latches)
    ]:
        reliable = (
            offered.reliable if chosen.reliability == "auto" else chosen.reliability == "reliable"
        )
        latched = chosen.durability == "transient_local" or (settings.may_latch and offered.latched)
        wanted.append(Profile(reliable, latched))
    return wanted


def unheard(
    settings: RouteSettings, ours: Sequence[Profile], publishers: Sequence[Peer]
) -> list[str]:
    found = []
    for peer in publishers:
        if not any(_connects(peer.profile, profile) for profile in ours):
            lacks_reliability = not peer.profile.reliable and settings.qos.reliability == "reliable"
            offer, key = (
                ("best-effort", "reliability") if lacks_reliability else ("volatile", "durability")
            )
            found.append(
                f"QoS mismatch: a {offer} publisher of {peer.node} is not heard; set qos: "
                f"{{{key}: auto}}"
            )
    return found


def unserved(settings: RouteSettings, ours: Profile, subscribers: Sequence[Peer]) -> list[str]:
    found = []
    for peer in subscribers:
        if peer.profile.reliable > ours.reliable:
            asks, remedy = "reliable delivery", "set qos: {reliability: auto}"
        elif peer.profile.latched > ours.latched:
            asks, remedy = "transient-local durability", "set qos: {durability: transient_local}"
            if settings.is_command:
                remedy = "make it volatile, since a latched command would be replayed"
        elif peer.is_demanding:
            asks, remedy = "a deadline or liveliness", "remove that from its QoS"
        else:
            continue
        found.append(
            f"QoS mismatch: a subscriber of {peer.node} asks for {asks} and gets nothing; {remedy}"
        )
    return found
