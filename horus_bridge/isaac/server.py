"""The one socket, and the thread that serves its peers. Nothing here waits for a peer."""

from __future__ import annotations

import collections
import contextlib
import selectors
import socket
import threading
import time
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any

import numpy as np

from horus_bridge.bridge.counts import RouteCounts
from horus_bridge.convert.errors import ConversionError
from horus_bridge.isaac.framing import Framing, Header, split, too_large
from horus_bridge.isaac.values import Message

MAX_PEERS = 16
# A peer that takes nothing for this long, or leaves a command waiting, is disconnected.
STALL_S = 5.0
# A route that has this much waiting for a peer drops what comes next, unless it is a command.
_MOST_WAITING_BYTES = 8 << 20
_TURN_S, _LOOK_S, _LAST_WRITES_S, _DISCARD_BYTES = 0.002, 0.05, 0.2, 1 << 20


@dataclass
class Parcel:
    data: memoryview
    route: Any
    is_urgent: bool
    queued_at: float


class Peer:
    def __init__(self, connection: socket.socket, empty_at: float) -> None:
        self.socket, self.lock = connection, threading.Lock()
        # What is read next was sent after this time.
        self.empty_at = empty_at
        self.outbox: collections.deque[Parcel] = collections.deque()
        self.waiting_bytes: collections.Counter[Any] = collections.Counter()
        self.moved_at, self.is_open = time.monotonic(), True
        self.reader: Generator[int, Any, None]
        # The part that is being received, and how much of it has come.
        self.part, self.filled = memoryview(b""), 0
        self.is_mid_message = self.has_been_seen = False

    def offer(self, parcel: Parcel) -> bool:
        """A command goes ahead of other messages, except one that is partly sent."""
        with self.lock:
            outbox = self.outbox
            if not parcel.is_urgent and self.waiting_bytes[parcel.route] >= _MOST_WAITING_BYTES:
                return False
            place = len(outbox)
            while parcel.is_urgent and place > 1 and not outbox[place - 1].is_urgent:
                place -= 1
            if not outbox:
                self.moved_at = parcel.queued_at
            outbox.insert(place, parcel)
            self.waiting_bytes[parcel.route] += len(parcel.data)
        self.write()
        return True

    def write(self) -> None:
        # The server's thread learns of a broken connection when it reads.
        with self.lock, contextlib.suppress(OSError):
            while self.outbox and self.is_open:
                parcel = self.outbox[0]
                sent = self.socket.send(parcel.data, socket.MSG_NOSIGNAL)
                parcel.data, self.moved_at = parcel.data[sent:], time.monotonic()
                self.waiting_bytes[parcel.route] -= sent
                if not len(parcel.data):
                    self.outbox.popleft()

    def is_stalled(self) -> bool:
        with self.lock:
            commands = [p.queued_at for p in list(self.outbox)[:2] if p.is_urgent]
            since = min([self.moved_at, *commands])
            return bool(self.outbox) and time.monotonic() - since > STALL_S


class Server:
    """Its thread calls `on_message` with each message or its error, and `on_gone` for each peer."""

    def __init__(
        self,
        framing: Framing,
        limit: int,
        counts: RouteCounts,
        on_message: Callable[[Peer, Header, Message | ConversionError], None],
        on_gone: Callable[[Peer, list[Parcel]], None],
    ) -> None:
        self._framing, self._limit, self._counts = framing, limit, counts
        self._on_message, self._on_gone = on_message, on_gone
        self.peers: tuple[Peer, ...] = ()
        # How many have connected so far.
        self.arrivals = 0
        self._listener: socket.socket | None = None
        self._selector = selectors.DefaultSelector()
        self._alarm, self._waker = socket.socketpair()
        self._waker.setblocking(False)
        self._selector.register(self._alarm, selectors.EVENT_READ)
        self._is_running = True
        self._thread = threading.Thread(target=self._run, name="isaac", daemon=True)
        self._thread.start()

    @property
    def is_alive(self) -> bool:
        return self._thread.is_alive()

    def listen(self, address: str, port: int) -> None:
        """Raises OSError. It does nothing once it has succeeded."""
        if not self._listener:
            family = socket.AF_INET6 if ":" in address else socket.AF_INET
            self._listener = socket.create_server((address, port), family=family)
            self._listener.setblocking(False)
            self._selector.register(self._listener, selectors.EVENT_READ)
            self._wake()

    def send(self, data: bytes, route: Any, is_urgent: bool) -> bool:
        """To every peer. False if one is too far behind to be given it."""
        peers, now = self.peers, time.monotonic()
        taken = [peer.offer(Parcel(memoryview(data), route, is_urgent, now)) for peer in peers]
        if any(peer.outbox for peer in peers):
            self._wake()
        return all(taken)

    def close(self) -> None:
        deadline = time.monotonic() + _LAST_WRITES_S
        while any(peer.outbox for peer in self.peers) and time.monotonic() < deadline:
            time.sleep(_TURN_S)
        self._is_running = False
        self._wake()
        self._thread.join()
        ends = [self._listener, self._alarm, self._waker, *(peer.socket for peer in self.peers)]
        for end in filter(None, ends):
            end.close()
        self._selector.close()

    def _wake(self) -> None:
        with contextlib.suppress(OSError):
            self._waker.send(b"\0")

    def _run(self) -> None:
        looked_at = time.monotonic()
        while self._is_running:
            before, looked_at, readable = looked_at, time.monotonic(), []
            for key, events in self._selector.select(_LOOK_S):
                if key.fileobj is self._alarm:
                    self._alarm.recv(4096)
                elif key.data is None:
                    self._accept(before)
                else:
                    key.data.write()
                    readable += [key.data] * (events & selectors.EVENT_READ)
            for peer in readable:
                self._read(peer)
            for peer in self.peers:
                if peer not in readable and peer.has_been_seen:
                    peer.empty_at = looked_at
                peer.has_been_seen = True
                if peer.outbox and peer.is_stalled():
                    self._part_with(peer, f"it has fallen {STALL_S:g} s behind in reading")
                else:
                    events = selectors.EVENT_READ | selectors.EVENT_WRITE * bool(peer.outbox)
                    self._selector.modify(peer.socket, events, peer)

    def _accept(self, empty_at: float) -> None:
        assert self._listener
        try:
            connection, _ = self._listener.accept()
        except OSError:
            time.sleep(_TURN_S)  # The process may have run out of files.
            return
        if len(self.peers) >= MAX_PEERS:
            connection.close()
            self._counts.drop("too_many_peers", f"{MAX_PEERS} peers are connected already")
            return
        connection.setblocking(False)
        # A machine that loses power closes nothing, so an idle connection is probed.
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for option in (socket.TCP_NODELAY, socket.TCP_KEEPIDLE, socket.TCP_KEEPINTVL):
            connection.setsockopt(socket.IPPROTO_TCP, option, 1)
        peer = Peer(connection, empty_at)
        peer.reader = self._messages(peer)
        peer.part = memoryview(bytearray(next(peer.reader)))
        self._selector.register(connection, selectors.EVENT_READ, peer)
        self.peers += (peer,)
        self.arrivals += 1
        self._counts.inform("a peer has connected")

    def _read(self, peer: Peer) -> None:
        turn_ends = time.monotonic() + _TURN_S
        try:
            while time.monotonic() < turn_ends:
                if not (count := peer.socket.recv_into(peer.part[peer.filled :])):
                    raise ConnectionResetError
                peer.filled, peer.is_mid_message = peer.filled + count, True
                while peer.filled == len(peer.part):
                    size = peer.reader.send(peer.part)
                    peer.part, peer.filled = np.empty(size, np.uint8).data, 0
        except BlockingIOError:
            peer.empty_at = turn_ends - _TURN_S
        except OSError:
            if peer.is_mid_message:
                self._counts.drop("malformed", "a peer left in the middle of a message")
            self._part_with(peer, "it has closed the connection")
        except (ConversionError, MemoryError) as error:
            self._counts.drop("malformed", str(error) or "there is no memory for a message")
            self._part_with(peer, "nothing shows where its next message starts")

    def _messages(self, peer: Peer) -> Generator[int, Any, None]:
        while True:
            header = yield from self._framing.read_header()
            message: Message | ConversionError
            if header.rest > self._limit:
                self._on_message(peer, header, too_large(header.rest, self._limit))
                for start in range(0, header.rest, _DISCARD_BYTES):
                    yield min(header.rest - start, _DISCARD_BYTES)
            else:
                try:
                    message = split((yield header.rest))
                except ConversionError as error:
                    message = error
                self._on_message(peer, header, message)
            peer.is_mid_message = False

    def _part_with(self, peer: Peer, why: str) -> None:
        self.peers = tuple(other for other in self.peers if other is not peer)
        self._selector.unregister(peer.socket)
        with peer.lock:
            unsent, peer.is_open = list(peer.outbox), False
            peer.outbox.clear()
            peer.socket.close()
        peer.reader.close()
        self._counts.inform(f"a peer is gone, since {why}")
        self._on_gone(peer, unsent)
