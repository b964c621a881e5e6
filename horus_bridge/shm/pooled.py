"""Topics whose ring carries descriptors and whose data lies in a pool."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from horus_bridge.messages import DepthImage, Image, PointCloud, Tensor
from horus_bridge.messages.declare.base import BULK_CAPACITY
from horus_bridge.messages.tensor import DTYPES, Pooled
from horus_bridge.shm.descriptors import PLACE, describe, interpret
from horus_bridge.shm.header import Header
from horus_bridge.shm.pool import FRAME_POOL, Pool, Window
from horus_bridge.shm.ring import Presence, Reader, Ring, Writer

# From here a HORUS publisher's frames fill the 1 GiB pool: it holds 172 of 1080p rgb8.
RISKY_CAPACITY = 256
_DESCRIPTORS = [type_.wire for type_ in (Image, DepthImage, PointCloud, Tensor)]


def exhausts_pool(header: Header) -> str | None:
    """Why a ring is so large that its publisher will run out of pool, if so."""
    if header.capacity < RISKY_CAPACITY or not any(map(header.carries, _DESCRIPTORS)):
        return None
    return (
        f"a HORUS publisher keeps all {header.capacity} frames of its ring alive, which will "
        f"exhaust the pool; open the topic with capacity={BULK_CAPACITY} in every HORUS node"
    )


class PooledRing(Ring):
    @functools.cached_property
    def pool(self) -> Pool:
        return Pool.shared(self.namespace, self.name if self.wire is Tensor.wire else FRAME_POOL)

    def tidy(self) -> None:
        self.pool.tidy(ours_too=True)

    def close(self) -> None:
        super().close()
        vars(self).pop("pool", None)


class PooledWriter(Writer):
    def __init__(self, ring: PooledRing, replay: bool) -> None:
        self._window = Window(ring.pool, ring.capacity)
        super().__init__(ring, replay)

    def send(self, payload: Any, overwrite: bool = True) -> bool:
        source = payload.to_numpy()
        hold = self._window.allocate(source.nbytes)
        stored = np.ndarray(source.shape, DTYPES[payload.dtype], hold.array())
        # One pass, without the GIL, also packs padded rows and swaps big-endian bytes.
        np.copyto(stored, source)
        if not super().send(describe(payload, hold, stored), overwrite):
            hold.release()
            return False
        self._window.keep(hold)
        return True

    def close(self) -> None:
        super().close()
        self._window.clear()
        del self._window  # It holds the pool open.


class PooledReader(Reader):
    ring: PooledRing

    def __init__(
        self, ring: PooledRing, presence: Presence, backlog: int, type_: type[Pooled]
    ) -> None:
        super().__init__(ring, presence, backlog)
        # Pin first: once the tail moves, a waiting publisher may drop the frame.
        self.cursor.auto_commit = False
        self._type = type_

    def take(self) -> Any:
        try:
            while (descriptor := self.cursor.take()) is not None:
                if (frame := self._frame_of(descriptor)) is not None:
                    return frame
                self.vanished += 1
            return None
        finally:
            self.commit()

    def skip(self) -> bool:
        found = super().skip()
        self.commit()
        return found

    def latest(self) -> Any:
        descriptor = super().latest()
        return None if descriptor is None else self._frame_of(descriptor)

    def _frame_of(self, descriptor: bytearray) -> Pooled | None:
        hold = self.ring.pool.pin(*PLACE.unpack_from(descriptor))
        return None if hold is None else interpret(self._type, descriptor, hold)
