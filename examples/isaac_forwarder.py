"""Connects an Isaac SDK application to horus_bridge. docs/isaac.md shows how to use it.

It needs only pycapnp, and runs on Python 3.6. No call waits for the bridge.
"""

import collections
import random
import socket
import struct
import threading
import time

Received = collections.namedtuple("Received", "header message buffers")


def _monotonic_ns():
    return int(time.monotonic() * 1e9)


def _parse(schema, data):
    return next(iter(schema.read_multiple_bytes(data)))


def _read(stream, size):
    data = stream.read(size)
    if len(data) < size:
        raise ConnectionError("the bridge has gone")
    return data


def _segment_lengths(part):
    count = struct.unpack_from("<I", part)[0] + 1
    return [8 * words for words in struct.unpack_from("<" + "I" * count, part, 4)]


def _read_part(stream):
    """One message in Cap'n Proto's stream framing: a table of sizes, then the segments."""
    table = _read(stream, 8)
    table += _read(stream, (struct.unpack_from("<I", table)[0] + 1) // 2 * 8)
    return table + _read(stream, sum(_segment_lengths(table)))


def _buffer_part(buffer):
    """One segment, whose root is Data."""
    data = memoryview(buffer).tobytes()
    start = struct.pack("<IIII", 0, 1 + (len(data) + 7) // 8, 1, len(data) << 3 | 2)
    return start + data + bytes(-len(data) % 8)


def _buffer_in(part):
    return part[16 : 16 + (struct.unpack_from("<I", part, 12)[0] >> 3)]


class Forwarder:
    """`header_schema` is MessageHeaderProto, and `clock` gives the time in nanoseconds."""

    def __init__(self, header_schema, address=("127.0.0.1", 7655), clock=_monotonic_ns, depth=30):
        self._header, self._address, self._clock = header_schema, address, clock
        self._inbox = collections.defaultdict(lambda: collections.deque(maxlen=depth))
        self._outbox, self._depth = collections.deque(), depth
        self._has_work, self._socket = threading.Semaphore(0), None
        for work in (self._keep_reading, self._keep_writing):
            threading.Thread(target=work, daemon=True).start()

    @property
    def is_connected(self):
        return self._socket is not None

    def send(self, channel, schema, message, buffers=(), acqtime=None):
        """`message` is a builder of `schema`. False if the bridge is away, or far behind."""
        connection, now, rng = self._socket, self._clock(), random.getrandbits
        if connection is None or len(self._outbox) >= self._depth:
            return False
        rest = b"".join([message.to_bytes(), *map(_buffer_part, buffers)])
        header = self._header.new_message(
            uuid={"lower": rng(64), "upper": rng(64)},
            proto=struct.unpack("<q", struct.pack("<Q", schema.schema.node.id))[0],
            channel=channel,
            acqtime=now if acqtime is None else acqtime,
            pubtime=now,
            segmentLengths=_segment_lengths(rest),
        )
        header.messageLength = len(header.to_bytes()) + len(rest)
        header.clear_write_flag()
        message.clear_write_flag()
        self._outbox.append((connection, header.to_bytes() + rest))
        self._has_work.release()
        return True

    def receive(self, channel, schema):
        """The messages that have come since the last call, oldest first: at most `depth`."""
        inbox = self._inbox[channel]
        waiting = [inbox.popleft() for _ in range(len(inbox))]
        return [Received(header, _parse(schema, body), data) for header, body, data in waiting]

    def latest(self, channel, schema, max_age):
        """For commands: the newest, or None if it left the bridge over `max_age` seconds ago."""
        inbox = self._inbox[channel]
        if not (inbox and self.is_connected):
            return None
        header, body, buffers = inbox[-1]
        is_fresh = abs(time.time() - header.pubtime / 1e9) <= max_age
        return Received(header, _parse(schema, body), buffers) if is_fresh else None

    def _keep_writing(self):
        while self._has_work.acquire():
            connection, data = self._outbox.popleft()
            try:
                connection.sendall(data)
            except OSError:
                continue  # It was for a bridge that has gone, and the next must not get it late.

    def _keep_reading(self):
        while True:
            try:
                with socket.create_connection(self._address, timeout=1) as connection:
                    self._read_from(connection)
            except OSError:
                self._socket = None
                time.sleep(0.2)

    def _read_from(self, connection):
        if connection.getsockname() == connection.getpeername():
            raise ConnectionError("with nothing listening, a socket can connect to itself")
        connection.settimeout(None)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket = connection
        with connection.makefile("rb") as stream:
            while True:
                parts = [_read_part(stream)]
                header = _parse(self._header, parts[0])
                while sum(map(len, parts)) < header.messageLength:
                    parts.append(_read_part(stream))
                buffers = [_buffer_in(part) for part in parts[2:]]
                self._inbox[header.channel].append((header, parts[1], buffers))
