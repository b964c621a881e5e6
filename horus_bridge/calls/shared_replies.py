"""Keeps Python clients from taking each other's answers.

They all read one ring, and know an answer by its id alone. Two that count from 1 would each take
the first answer that has their number, and nothing can show a message to one of them only. So a
counted id is served only while no other process could mistake it, and is otherwise refused.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from horus_bridge.calls import flat
from horus_bridge.calls.channels import LIBRARY_TAG, OUR_TAGS, Channel
from horus_bridge.calls.ports import CallError
from horus_bridge.shm.participants import Role

_REMEMBERED = 4096
# An answer may be unread for this long, so its id is not free yet.
_READING_S = 0.25
# A subscriber takes its place in the ring a moment after it registers.
_SETTLING_MS = 20
_LONGEST_HOLD_S = 5.0
_HOLD_POLL_S = 0.005


def is_counted(call_id: object) -> bool:
    return isinstance(call_id, int) and call_id < 1 << 32


@dataclass
class _Use:
    is_contested: bool = False
    unanswered: int = 1
    answered_at: float = 0
    position: int | None = None


@dataclass
class _Held:
    call_id: Any
    payload: bytes
    is_refusal: bool
    until: float


class SharedReplies:
    """The ring of a service's responses or an action's results. `refusal` packs an error."""

    def __init__(
        self, requests: Channel, replies: Channel, key: str, refusal: Callable[[Any, str], bytes]
    ) -> None:
        self._requests, self._replies, self._key, self._refusal = requests, replies, key, refusal
        self._uses: dict[Any, _Use] = {}
        self._held: list[_Held] = []
        self._clients: frozenset[int] = frozenset()
        self._rivals: frozenset[int] = frozenset()
        # The highest id of an unbroken count from 1.
        self._count = 0
        if not replies.peers(Role.PUBLISHER):
            replies.ring.retire(replies.ring.head)
        replies.start_writing()

    @property
    def due_at(self) -> float:
        return time.monotonic() + _HOLD_POLL_S if self._held else math.inf

    def admit(self, call_id: Any) -> CallError | None:
        """Why a request may not run, if so."""
        if is_counted(call_id):
            self._follow_clients()
            self._count += call_id == self._count + 1
        earlier = self._uses.get(call_id)
        if earlier:
            earlier.is_contested = True
            if earlier.position is not None:
                self._replies.spoil(earlier.position, flat.NOTHING)
            if is_counted(call_id) and len(self._clients) > 1:
                self._rivals = self._clients
            if earlier.unanswered or time.monotonic() < earlier.answered_at + _READING_S:
                earlier.unanswered += 1
                return self._clash(call_id)
        use = self._uses[call_id] = _Use(self._is_ambiguous(call_id))
        if len(self._uses) > _REMEMBERED:
            del self._uses[next(iter(self._uses))]
        return self._clash(call_id) if use.is_contested else None

    def is_contested(self, call_id: Any) -> bool:
        return (use := self._uses.get(call_id)) is not None and use.is_contested

    def send(self, call_id: Any, payload: bytes, is_refusal: bool = False) -> None:
        if is_counted(call_id) or self._requests.unchanged_for_ms() < 1000 * _LONGEST_HOLD_S:
            self._held.append(
                _Held(call_id, payload, is_refusal, time.monotonic() + _LONGEST_HOLD_S)
            )
            self.flush()
        else:
            self._put(call_id, payload, is_refusal)

    def flush(self, everything: bool = False) -> None:
        """An answer waits until its client reads the ring, which a new one does only after it has
        sent. No newcomer gets a counted answer."""
        if not self._held:
            return
        if self._replies.tag == LIBRARY_TAG:
            # It has no thread, so its next chance to send may be far off.
            settled_ms = min(max(self._replies.unchanged_for_ms(), 0), _SETTLING_MS + 1)
            time.sleep((_SETTLING_MS + 1 - settled_ms) / 1000)
        senders = self._follow_clients()
        readers = self._replies.pids(Role.SUBSCRIBER)
        # Beside a client that reads, one that has not begun to by now wants no answers.
        is_late = self._requests.unchanged_for_ms() > 1000 * _LONGEST_HOLD_S
        is_heard = senders <= readers or (is_late and bool(senders & readers))
        is_settled, now = self._replies.unchanged_for_ms() >= _SETTLING_MS, time.monotonic()
        waiting, self._held = self._held, []
        for held in waiting:
            is_ready = is_heard and is_settled
            if isinstance(held.call_id, int) and not is_counted(held.call_id):
                pid = held.call_id >> 32
                is_ready = pid not in senders or (pid in readers and is_settled)
            if is_ready or everything or held.until < now:
                position = self._put(held.call_id, held.payload, held.is_refusal)
                if is_ready and is_counted(held.call_id):
                    self._replies.ring.retire(position + 1)
            else:
                self._held.append(held)

    def tend(self) -> None:
        if self._clients:
            self._follow_clients()

    def _put(self, call_id: Any, payload: bytes, is_refusal: bool) -> int:
        if not is_refusal and (self.is_contested(call_id) or self._is_ambiguous(call_id)):
            payload = self._refusal(call_id, f"it ran, but {self._clash(call_id)}")
        position = self._replies.send(payload)
        if use := self._uses.get(call_id):
            use.answered_at, use.position = time.monotonic(), position
            use.unanswered -= 1
            if not (use.unanswered or is_counted(call_id)):
                del self._uses[call_id]
        return position

    def _foreign(self, channel: Channel, role: Role) -> frozenset[int]:
        return frozenset(peer.pid for peer in channel.peers(role) if peer.tag not in OUR_TAGS)

    def _follow_clients(self) -> frozenset[int]:
        """Gives those that have sent something."""
        senders = self._foreign(self._requests, Role.PUBLISHER)
        before, self._clients = self._clients, senders
        if before - senders:
            # Its successor counts from 1 again, and must not find the old answers.
            for use in self._uses.values():
                if use.position is not None and not before & senders:
                    self._replies.spoil(use.position, flat.NOTHING)
            self._uses = {key: use for key, use in self._uses.items() if use.unanswered}
            self._rivals &= senders
        return senders

    def _is_ambiguous(self, call_id: Any) -> bool:
        if not is_counted(call_id):
            return False
        # A process that reads answers and has sent nothing yet may start to count at any moment.
        is_watched = bool(self._foreign(self._replies, Role.SUBSCRIBER) - self._clients)
        return len(self._rivals) > 1 or (is_watched and call_id <= self._count)

    def _clash(self, call_id: Any) -> CallError:
        return CallError(
            f"another client may also use the {self._key} {call_id!r}, and would take this answer "
            f"for its own; give each call its own {self._key}, such as os.getpid() << 32 | count",
            "id_clash",
        )
