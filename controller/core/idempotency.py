"""First answers, remembered by request id so that a retry changes nothing.

Answers take room, so the oldest make way. Their ids stay known for `contract.RETRY_SECONDS` more, and a retry that
comes in that time is refused.
"""

import hashlib
import math
from collections import OrderedDict, deque
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

from msgspec import Struct

from controller.core.refusal import Reason, Refusal
from controller.core.requests import check_id
from flexgrid.base import contract

_GENERATIONS = 4  # of forgotten ids in the retry time; each is dropped as a whole


def fingerprint(method: bytes, content: bytes) -> bytes:
    return hashlib.sha256(method + content).digest()[:12]


def id_digest(request_id: str) -> int:
    """What stays of a forgotten answer. State folders hold it, so it must not change."""
    return int.from_bytes(hashlib.blake2b(request_id.encode(), digest_size=8).digest())


def request_id_reused(request_id: str) -> Refusal:
    message = f"request id {request_id!r} came before with other content; give each request its own id"
    return Refusal(Reason.REQUEST_ID_REUSED, message)


class RetryKey(NamedTuple):
    request_id: str
    fingerprint: bytes  # of the request's content
    batch_owner: str | None = None


class Answer(Struct, array_like=True, gc=False):
    """State folders hold these fields, in this order."""

    number: int
    request_id: str
    fingerprint: bytes
    reply: bytes
    batch_owner: str | None = None


class Remembered(NamedTuple):
    answers: Sequence[Answer] = ()
    forgotten_ids: Sequence[int] = ()  # digests


class _Pool:
    def __init__(self) -> None:
        self.answers: OrderedDict[str, Answer] = OrderedDict()  # oldest first
        self.bytes = 0


class IdempotencyCache:
    def __init__(self, stored: Remembered) -> None:
        self._singles, self._batches = _Pool(), _Pool()  # apart, so that a flood of one sort spares the other
        self._batches_by_owner: dict[str, deque[str]] = {}
        self._forgotten_ids = deque([set(stored.forgotten_ids)], maxlen=_GENERATIONS + 1)
        self._generation_began = -math.inf
        self.last_number = 0
        self.pending: list[Answer] = []  # not stored yet
        self.forgotten: list[tuple[int, int]] = []  # the numbers of answers that storage may delete, and id digests
        for answer in stored.answers:
            self._add(answer)

    def remembered(self) -> Remembered:
        answers = [*self._singles.answers.values(), *self._batches.answers.values()]
        return Remembered(answers, [*chain(*self._forgotten_ids)])

    def recall(self, key: RetryKey) -> bytes | None:
        """The first reply, or None for a request that is new."""
        answer = self._find(key.request_id)
        if answer is None:
            self._check_new(key.request_id)
            return None
        if answer.fingerprint != key.fingerprint:
            raise request_id_reused(key.request_id)
        return answer.reply

    def remember(self, key: RetryKey, reply: bytes, now: float) -> None:
        if now - self._generation_began >= contract.RETRY_SECONDS / _GENERATIONS:
            self._forgotten_ids.append(set())
            self._generation_began = now
        self._generation_began = min(self._generation_began, now)  # the clock may be set back
        self.pending.append(Answer(self.last_number + 1, key.request_id, key.fingerprint, reply, key.batch_owner))
        self._add(self.pending[-1])

    def _find(self, request_id: str) -> Answer | None:
        return self._singles.answers.get(request_id) or self._batches.answers.get(request_id)

    def _check_new(self, request_id: str) -> None:
        check_id("request id", request_id)
        digest = id_digest(request_id)
        for generation in self._forgotten_ids:
            if digest in generation:
                raise Refusal(
                    Reason.ANSWER_FORGOTTEN,
                    f"request {request_id!r} was carried out before, and newer answers have pushed its answer out;"
                    " list the services or links to see what it did",
                )

    def _add(self, answer: Answer) -> None:
        if earlier := self._find(answer.request_id):  # storage still had it when the id came again
            self._forget(earlier)
        singles, batches = self._singles, self._batches
        pool = singles if answer.batch_owner is None else batches
        pool.answers[answer.request_id] = answer
        pool.bytes += len(answer.reply)
        self.last_number = answer.number
        if answer.batch_owner is not None:
            own = self._batches_by_owner.setdefault(answer.batch_owner, deque())
            own.append(answer.request_id)
            if len(own) > contract.REMEMBERED_BATCHES:
                self._forget(batches.answers[own[0]])
        while singles.bytes + batches.bytes > contract.REMEMBERED_ANSWER_BYTES:
            self._forget_oldest(singles if singles.bytes > batches.bytes else batches)
        while len(singles.answers) + len(batches.answers) > contract.REMEMBERED_ANSWERS:
            self._forget_oldest(singles if len(singles.answers) > len(batches.answers) else batches)

    def _forget_oldest(self, pool: _Pool) -> None:
        self._forget(next(iter(pool.answers.values())))

    def _forget(self, answer: Answer) -> None:
        pool = self._singles if answer.batch_owner is None else self._batches
        del pool.answers[answer.request_id]
        pool.bytes -= len(answer.reply)
        self._forgotten_ids[-1].add(digest := id_digest(answer.request_id))
        self.forgotten.append((answer.number, digest))
        if answer.batch_owner is not None:
            self._batches_by_owner[answer.batch_owner].remove(answer.request_id)
            if not self._batches_by_owner[answer.batch_owner]:
                del self._batches_by_owner[answer.batch_owner]
