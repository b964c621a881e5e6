"""The Topic of HORUS's Python API."""

from __future__ import annotations

import threading
import time
import weakref
from collections.abc import Callable
from typing import Any, Generic, TypeVar, overload

from horus_bridge.messages import DecodeError, GenericMessage, Message
from horus_bridge.messages.generic import decode_value, encode_value
from horus_bridge.messages.tensor import Pooled
from horus_bridge.shm.errors import HorusTimeoutError, TopicError
from horus_bridge.shm.links import SharedLink, UdpLink
from horus_bridge.shm.namespace import Namespace
from horus_bridge.shm.participants import Role
from horus_bridge.shm.ring import EVICTION_PERIOD_S

T = TypeVar("T")

_new = object.__new__
# A dict topic can carry None.
_NOTHING: Any = object()


class Topic(Generic[T]):
    """A handle on a HORUS topic: of a message type, or by name for dicts.

    capacity: slots in the ring, if this creates it.
    endpoint: the topic's name, or `name@host:port` for UDP.
    namespace: in place of $HORUS_NAMESPACE.
    replay: as in HORUS, a new subscriber first gets what is left in the ring. Pass False on
        either end of a command topic.
    passive: read without registering, so that the topic's mode stays as it is.
    """

    @overload
    def __init__(
        self,
        msg_type: type[T],
        capacity: int | None = None,
        endpoint: str | None = None,
        *,
        namespace: str | None = None,
        replay: bool = True,
        passive: bool = False,
    ) -> None: ...
    @overload
    def __init__(
        self: Topic[Any],
        msg_type: str,
        capacity: int | None = None,
        endpoint: str | None = None,
        *,
        namespace: str | None = None,
        replay: bool = True,
        passive: bool = False,
    ) -> None: ...
    def __init__(
        self,
        msg_type: Any,
        capacity: int | None = None,
        endpoint: str | None = None,
        *,
        namespace: str | None = None,
        replay: bool = True,
        passive: bool = False,
    ) -> None:
        self._is_dict = isinstance(msg_type, str)
        type_ = self._type = GenericMessage if self._is_dict else msg_type
        if not (isinstance(type_, type) and issubclass(type_, (Message, Pooled))):
            raise TypeError(f"a Topic takes a message type or a name, not {msg_type!r}")
        self.endpoint = endpoint
        self.name: str = endpoint or (msg_type if self._is_dict else type_.wire.topic)
        self._link: SharedLink | UdpLink
        if endpoint and "@" in endpoint:
            self.name, self._link = endpoint.partition("@")[0], UdpLink(endpoint, type_)
        else:
            slots = type_.wire.capacity if capacity is None else capacity
            self._link = SharedLink(self.name, type_, slots, Namespace(namespace), replay, passive)
        self._close = weakref.finalize(self, self._link.close)
        self._lock = threading.RLock()
        self._sent = self._received = self._refused = self._damaged = 0
        self._last_error: str | None = None
        # Once registered, fixed-size messages go straight to the ring.
        fixed = issubclass(type_, Message) and not (type_.wire.serialised or type_.wire.is_decoded)
        self._may_put = fixed and replay
        self._may_take = fixed and not passive and not type_.layout.counts  # type: ignore[union-attr]
        self._put: Callable[..., int] | None = None
        self._take: Callable[[], bytearray | None] | None = None

    def send(self, message: T) -> bool:
        """Never blocks. False if the message was dropped because a subscriber is a ring behind."""
        put, value = self._put, message  # type: tuple[Any, Any]
        if put is not None:
            if self._is_dict:
                sent = put(encode_value(value))
            else:
                sent = type(value) is self._type and put(value._buffer, value._at)
            if sent:
                self._sent += 1
                return True
        return self._send(self._encode(message), overwrite=True)

    def try_send(self, message: T) -> bool:
        """Like `send`, but it never drops an older message to make room."""
        return self._send(self._encode(message), overwrite=False)

    def send_blocking(self, message: T, timeout_s: float) -> None:
        """Wait for room. With several subscribers there always is some: slow ones are lapped."""
        payload, deadline = self._encode(message), time.monotonic() + timeout_s
        while not self._send(payload, overwrite=False, count_refusal=False):
            if time.monotonic() >= deadline:
                self._refused += 1
                raise HorusTimeoutError(f"topic {self.name!r} stayed full for {timeout_s} s")
            time.sleep(0.0001)

    def recv(self, timeout: float | None = None) -> T | None:
        """The oldest unread message, or None. With a timeout, waits that long without the GIL."""
        take = self._take
        if take is not None and not self._is_dict:
            payload = take()
            if payload is not None:
                message: Any = _new(self._type)
                message._buffer = payload
                message._at = 0
                self._received += 1
                return message  # type: ignore[no-any-return]
            if not timeout:
                return None
        found = self._next()
        if found is _NOTHING and timeout:
            deadline = time.monotonic() + timeout
            while found is _NOTHING and (left := deadline - time.monotonic()) > 0:
                self._link.wait(min(left, EVICTION_PERIOD_S))
                found = self._next()
        return None if found is _NOTHING else found

    def try_recv(self) -> T | None:
        return self.recv()

    def recv_all(self) -> list[T]:
        """Every unread message. It returns even if a publisher is faster than we are."""
        messages: list[T] = []
        limit = 1
        while len(messages) < limit and (found := self._next()) is not _NOTHING:
            messages.append(found)
            if len(messages) == 1:
                limit = 4096 if self.is_network_topic else 1 + self._link.pending()
        return messages

    def read_latest(self) -> T | None:
        """The newest message, read or not. It does not move `recv` on."""
        with self._lock:
            try:
                payload = self._open_link().latest()
                return None if payload is None else self._decode(payload)
            except DecodeError as error:
                self._note_damage(error)
                return None

    @property
    def backend_type(self) -> str:
        return self._link.backend

    @property
    def is_network_topic(self) -> bool:
        return isinstance(self._link, UdpLink)

    def is_generic(self) -> bool:
        return self._is_dict

    def pending_count(self) -> int:
        return self._link.pending()

    def missed_count(self) -> int:
        """Messages that this handle did not get: overwritten, gone from the pool, or damaged."""
        return self._link.missed() + self._damaged

    def dropped_count(self) -> int:
        """Messages that a full queue cost this handle's `send`."""
        return self._link.dropped()

    def pub_count(self) -> int:
        return self._open_link().peers(Role.PUBLISHER)

    def sub_count(self) -> int:
        return self._open_link().peers(Role.SUBSCRIBER)

    def stats(self) -> dict[str, Any]:
        return {
            "messages_sent": self._sent,
            "messages_received": self._received,
            "send_failures": self._refused,
            "recv_failures": self._damaged,
            "missed_count": self.missed_count(),
            "dropped_count": self.dropped_count(),
            "is_network": self.is_network_topic,
            "backend": self.backend_type,
            "last_error": self._last_error,
        }

    def close(self) -> None:
        """Deregister and let go of the topic. Frames already received stay valid."""
        with self._lock:
            self._put = self._take = None
            self._close()

    def __enter__(self) -> Topic[T]:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"Topic(name={self.name!r}, backend={self.backend_type!r})"

    def _open_link(self) -> SharedLink | UdpLink:
        if not self._close.alive:
            raise TopicError(f"topic {self.name!r} is closed")
        return self._link

    def _encode(self, message: Any) -> Any:
        if self._is_dict:
            return encode_value(message)
        if not isinstance(message, self._type):
            wanted, given = self._type.__name__, type(message).__name__
            raise TypeError(f"topic {self.name!r} carries {wanted}, not {given}")
        return message.to_bytes() if isinstance(message, Message) else message

    def _decode(self, payload: Any) -> T:
        if self._is_dict:
            payload = decode_value(payload)
        elif not isinstance(payload, Pooled):
            payload = self._type.from_bytes(payload)
        return payload  # type: ignore[no-any-return]

    def _send(self, payload: Any, overwrite: bool, count_refusal: bool = True) -> bool:
        with self._lock:
            link = self._open_link()
            sent = link.send(payload, overwrite)
            if self._may_put and isinstance(link, SharedLink):
                self._put = link.ring.slots.put
            self._sent += sent
            self._refused += count_refusal and not sent
            return sent

    def _next(self) -> Any:
        while True:
            try:
                payload = (self._take or self._take_slowly)()
                if payload is None:
                    return _NOTHING
                message = self._decode(payload)
            except DecodeError as error:
                self._note_damage(error)
            else:
                self._received += 1
                return message

    def _take_slowly(self) -> Any:
        with self._lock:
            link = self._open_link()
            payload = link.take()
            if self._may_take and isinstance(link, SharedLink) and link.reader:
                self._take = link.reader.cursor.take
            return payload

    def _note_damage(self, error: DecodeError) -> None:
        self._damaged += 1
        self._last_error = str(error)
