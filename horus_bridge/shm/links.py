"""What lies under a Topic: a ring in shared memory, or a UDP socket."""

from __future__ import annotations

import os
import re
import select
import socket
import struct
import time
from typing import Any

from horus_bridge.messages import DecodeError
from horus_bridge.messages.registry import HorusType
from horus_bridge.messages.tensor import Pooled
from horus_bridge.shm import ends
from horus_bridge.shm.errors import TopicError
from horus_bridge.shm.namespace import Namespace, topic_name_fault
from horus_bridge.shm.participants import Role
from horus_bridge.shm.ring import EVICTION_PERIOD_S, Presence, Reader, Writer

MAX_DATAGRAM = 65_507


class SharedLink:
    """As in HORUS, it registers as a publisher or subscriber when first used as one."""

    def __init__(
        self,
        ring_name: str,
        type_: HorusType,
        capacity: int,
        namespace: Namespace,
        replay: bool,
        passive: bool,
    ) -> None:
        self.ring = ends.open_ring(namespace, ring_name, type_, capacity)
        if not replay:
            self.ring.backlog.is_perishable = True
        self._type, self._replay, self._passive = type_, replay, passive
        self.writer: Writer | None = None
        self.reader: Reader | None = None
        self._waiter = ends.make_waiter()
        self._expired_at = 0.0

    @property
    def backend(self) -> str:
        return self.ring.mode.name

    def send(self, payload: Any, overwrite: bool) -> bool:
        writer = self.writer = self.writer or ends.open_writer(self.ring, self._replay)
        if not self._replay and time.monotonic() - self._expired_at > EVICTION_PERIOD_S:
            self._expired_at = time.monotonic()
            self.ring.evict_if_due()
            writer.expire()
        return writer.send(payload, overwrite)

    def take(self) -> Any:
        reader = self._subscribe()
        if self._passive and self.ring.evict_if_due():
            reader.commit()
        return reader.take()

    def latest(self) -> Any:
        return self._subscribe().latest()

    def wait(self, timeout: float) -> None:
        self._waiter.wait(timeout)

    def pending(self) -> int:
        unread = min(max(self.ring.head - self.ring.tail, 0), self.ring.capacity)
        return self.reader.pending() if self.reader else unread

    def missed(self) -> int:
        return self.reader.lapped + self.reader.vanished if self.reader else 0

    def dropped(self) -> int:
        return self.writer.dropped if self.writer else 0

    def peers(self, role: Role) -> int:
        self.ring.participants.evict()
        return self.ring.participants.count(role)

    def close(self) -> None:
        if self.ring.pid == os.getpid():
            for end in (self.writer, self.reader):
                if end:
                    end.close()
            self.ring.close()

    def _subscribe(self) -> Reader:
        if self.reader is None:
            presence = Presence.PASSIVE if self._passive else Presence.SUBSCRIBER
            backlog = self.ring.capacity if self._replay else 0
            self.reader = ends.open_reader(self.ring, self._type, presence, backlog)
            self._waiter.watch([self.reader.cursor])
        return self.reader


class UdpLink:
    """One message in each datagram, behind the topic's name and type. Nothing is authenticated."""

    backend = "Udp"

    def __init__(self, endpoint: str, type_: HorusType) -> None:
        parts = re.fullmatch(r"([^@]+)@\[?([^@\[\]]+)\]?:(\d{1,5})", endpoint)
        if not parts or not 0 < int(parts[3]) < 65536 or topic_name_fault(parts[1]):
            raise TopicError(f"{endpoint!r} is not a network endpoint: write name@host:port")
        if issubclass(type_, Pooled):
            raise TopicError(f"{type_.__name__} lives in shared memory and cannot go over UDP")
        name, host, port = parts.groups()
        self._address: Any
        try:
            family, *_, self._address = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)[0]
        except (OSError, UnicodeError) as error:
            raise TopicError(f"cannot find the host of {endpoint!r}: {error}") from None
        wire = type_.wire
        self._prefix = struct.pack("<4s32sIB", b"HBU1", wire.name.encode(), wire.size, len(name))
        self._prefix += name.encode()
        self._endpoint, self._type = endpoint, type_
        self._socket = socket.socket(family, socket.SOCK_DGRAM)
        self._listener: socket.socket | None = None
        self._newest: bytes | None = None

    def send(self, payload: Any, overwrite: bool) -> bool:
        if len(self._prefix) + len(payload) > MAX_DATAGRAM:
            raise ValueError(f"a message of {len(payload)} bytes does not fit one UDP datagram")
        try:
            self._socket.sendto(self._prefix + payload, self._address)
        except OSError as error:
            raise TopicError(f"cannot send to {self._endpoint!r}: {error.strerror}") from None
        return True

    def take(self) -> Any:
        try:
            datagram = self._listen().recv(MAX_DATAGRAM + 1, socket.MSG_DONTWAIT)
        except BlockingIOError:
            return None
        if not datagram.startswith(self._prefix):
            raise DecodeError(f"a datagram is not a {self._type.__name__} of {self._endpoint!r}")
        payload, wire = datagram[len(self._prefix) :], self._type.wire
        if not wire.serialised and len(payload) != wire.size:
            raise DecodeError(f"a datagram has {len(payload)} bytes, not {wire.size}")
        self._newest = payload
        return payload

    def latest(self) -> Any:
        while self.take() is not None:
            pass
        return self._newest

    def wait(self, timeout: float) -> None:
        poll = select.poll()
        poll.register(self._listen(), select.POLLIN)
        poll.poll(timeout * 1000)

    def pending(self) -> int:
        return 0

    missed = dropped = pending

    def peers(self, role: Role) -> int:
        return 0

    def close(self) -> None:
        self._socket.close()
        if self._listener:
            self._listener.close()

    def _listen(self) -> socket.socket:
        if self._listener is None:
            listener = socket.socket(self._socket.family, socket.SOCK_DGRAM)
            try:
                listener.bind(self._address)
            except OSError as error:
                listener.close()
                raise TopicError(
                    f"cannot receive on {self._endpoint!r}: {error.strerror}; "
                    "a receiver needs an address of its own machine and a free port"
                ) from None
            self._listener = listener
        return self._listener
