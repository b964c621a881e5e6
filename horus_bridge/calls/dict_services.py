"""A service in Python's dialect: dicts on NAME.request and NAME.response."""

from __future__ import annotations

import functools
from collections.abc import Hashable, Iterable, Iterator
from typing import Any

from horus_bridge.calls import flat
from horus_bridge.calls.channels import Channel, Inbox, Outbox, next_id
from horus_bridge.calls.ports import (
    Answer,
    CallError,
    Fields,
    Request,
    ServiceCallers,
    ServiceServerPort,
)
from horus_bridge.calls.shared_replies import SharedReplies
from horus_bridge.shm._native import Cursor
from horus_bridge.shm.namespace import Namespace
from horus_bridge.shm.participants import Role

ID = "request_id"
# Every client's answers pass through it.
_RESPONSE_CAPACITY = 1024


def _failure(request_id: Any, text: str) -> bytes:
    return flat.pack({}, request_id=request_id, ok=False, error=text[: flat.LONGEST_ERROR])


class DictServiceCallers(ServiceCallers):
    def __init__(self, namespace: Namespace, name: str, tag: int) -> None:
        super().__init__()
        with self.opening():
            own = self.owned.enter_context
            self._requests: Inbox = own(
                Inbox(namespace, f"{name}.request", flat.WIRE, flat.CAPACITY, tag)
            )
            self._responses: Channel = own(
                Channel(namespace, f"{name}.response", flat.WIRE, _RESPONSE_CAPACITY, tag)
            )
            self._replies = SharedReplies(self._requests, self._responses, ID, _failure)
            self.owned.callback(self._replies.flush, everything=True)

    def cursors(self) -> Iterable[Cursor]:
        return [self._requests.cursor]

    def offer(self, wanted: bool) -> None:
        self._requests.offer(wanted)

    def has_rival(self) -> bool:
        return self._requests.has_rival()

    def outwait_dead_rivals(self) -> None:
        self._requests.outwait_dead_rivals()

    def take(self, most: int | None = None) -> list[Request]:
        for _ in range(self._requests.ring.capacity):
            slots, age = self._requests.take_requests(most)
            requests = [self._read(message, age) for message in flat.messages(slots)]
            if requests or not slots:  # Otherwise all were withdrawn, and more may follow.
                break
        self._replies.flush()
        self.due_at = self._replies.due_at
        return requests

    def answer(self, token: Any, fields: Fields) -> None:
        self._replies.send(token, flat.pack(fields, request_id=token, ok=True))
        self.due_at = self._replies.due_at

    def fail(self, token: Any, text: str) -> None:
        self._replies.send(token, _failure(token, text), is_refusal=True)
        self.due_at = self._replies.due_at

    def tend(self) -> None:
        self._requests.tend()
        self._responses.tend()
        self._replies.tend()

    def _read(self, message: Fields, age: float) -> Request:
        request_id = flat.id_in(message, ID)
        if request_id is None:
            return Request(None, CallError(f"a request must be a dict with a {ID}", "malformed"))
        return Request(
            request_id, self._replies.admit(request_id) or flat.fields_of(message, ID), age
        )


class DictServiceServer(ServiceServerPort):
    def __init__(self, namespace: Namespace, name: str, tag: int) -> None:
        super().__init__()
        with self.opening():
            own = self.owned.enter_context
            self._responses: Channel = own(
                Channel(namespace, f"{name}.response", flat.WIRE, _RESPONSE_CAPACITY, tag)
            )
            self._requests: Outbox = own(
                Outbox(namespace, f"{name}.request", flat.WIRE, flat.CAPACITY, tag)
            )
            self._responses.follow_replies()
            self._requests.start_writing()
            self._requests.recall_leftovers(functools.partial(flat.id_of_slot, ID), flat.NOTHING)

    def cursors(self) -> Iterable[Cursor]:
        return [self._responses.cursor]

    def servers(self) -> frozenset[Hashable]:
        return self._requests.pids(Role.SUBSCRIBER)

    def send(self, fields: Fields) -> Hashable | None:
        key = next_id(self._requests.tag)
        return key if self._requests.post(key, flat.pack(fields, request_id=key)) else None

    def withdraw(self, key: Hashable) -> None:
        self._requests.recall(key, flat.NOTHING)

    def take(self) -> Iterator[Answer]:
        for message in flat.messages(self._responses.take()):
            key = flat.id_in(message, ID)
            if key in self._requests.unread:
                self._requests.mark_read(key)
                if (ok := message.get("ok", True)) not in (True, False):
                    text = f"the response's ok must be True or False, and is {ok!r:.60}"
                    yield Answer(key, CallError(text, "malformed"))
                elif ok:
                    yield Answer(key, flat.fields_of(message, ID, "ok"))
                else:
                    text = message.get("error") or message.get("message") or "the server failed"
                    yield Answer(key, CallError(str(text)))

    def tend(self) -> None:
        self._requests.tend()
        self._responses.tend()
