"""What a peer's subscriber has received, on either side."""

from support.remote import Served
from support.waiting import until


class Inbox(Served):
    """`keep` is an expression of the message `m`, and its value is what is stored."""

    def __init__(self, keep, names):
        self._keep, self._values = eval(f"lambda m: {keep}", names), []

    def store(self, message):
        self._values.append(self._keep(message))

    def received(self):
        return list(self._values)

    def count(self):
        return len(self._values)

    def clear(self):
        self._values.clear()

    def expect(self, count):
        """All that has come, once that is `count` or more."""
        try:
            until(lambda: len(self._values) >= count)
        except TimeoutError:
            raise TimeoutError(f"{len(self._values)} of {count}: {self._values[-5:]}") from None
        return self.received()

    def through(self, last):
        """All that has come, once `last` has."""
        try:
            until(lambda: last in self._values)
        except TimeoutError:
            raise TimeoutError(f"no {last} after {self._values[-5:]}") from None
        return self.received()
