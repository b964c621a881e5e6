"""The supervisor's round of the open topics."""

from __future__ import annotations

from collections.abc import Sequence

from horus_bridge.bridge.topics.rings import SharedRing
from horus_bridge.bridge.topics.route import Route
from horus_bridge.shm import ends
from horus_bridge.shm.errors import TopicError

# A route that keeps its ring longer than this is converting something costly, and is left for now.
_LOCK_PATIENCE_S = 0.02


def tend_routes(routes: Sequence[Route], graph_changed: bool, is_full_round: bool) -> None:
    """Reopens those that failed. A topic on which nothing happens is left to the full rounds."""
    users: dict[SharedRing, list[Route]] = {}
    for route in routes:
        if not route.relay or route.relay.fault:
            route.close_if_failed()
            if route.open_if_due() and route.relay:
                route.relay.shared.has_new_peers = True
        if route.relay:
            users.setdefault(route.relay.shared, []).append(route)
    for shared, group in users.items():
        if graph_changed or is_full_round:
            shared.has_new_peers |= graph_changed
            shared.is_check_due |= is_full_round
        is_due = not shared.is_dormant() or shared.has_new_peers or shared.is_check_due
        if is_due or shared.is_wanted or (not shared.are_routes_idle and _is_busy(shared, group)):
            shared.are_routes_idle = False
            shared.is_wanted = not shared.lock.acquire(timeout=_LOCK_PATIENCE_S)
            if not shared.is_wanted:
                try:
                    _tend_ring(shared, group)
                finally:
                    shared.lock.release()


def _is_busy(shared: SharedRing, routes: list[Route]) -> bool:
    # Set first, so that a turn which ends meanwhile has the last word.
    shared.are_routes_idle = True
    return any(route.relay and route.relay.is_busy for route in routes)


def _tend_ring(shared: SharedRing, routes: list[Route]) -> None:
    ring = shared.ring
    try:
        ends.check_layout(ring)
        if ring.participants.evict():
            ring.tidy()
        if shared.is_check_due:
            ring.renew()
            if ring.region.is_removed():
                raise TopicError(f"{ring.region.path} was removed")
    except (TopicError, OSError) as error:
        for route in routes:
            if route.relay:
                route.relay.give_up(error)
    for route in routes:
        route.tend(shared.has_new_peers)
    shared.has_new_peers = shared.is_check_due = False
