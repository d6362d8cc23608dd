"""First answers, remembered by request id so that a retry changes nothing."""

import hashlib
from collections import OrderedDict, deque

from controller.core.changes import Answer
from controller.core.refusal import Refusal, require_at_most
from flexgrid import contract
from flexgrid.v1 import controller_pb2 as pb


def fingerprint(method: bytes, content: bytes) -> bytes:
    return hashlib.sha256(method + content).digest()[:12]


def check_id(what: str, text: str) -> None:
    if len(text) > contract.MAX_ID_BYTES // 4:  # shorter text fits, whatever its letters
        require_at_most(f"the {what}'s length in bytes", len(text.encode()), contract.MAX_ID_BYTES, "shorten it")


class Answers:
    def __init__(self) -> None:
        self._by_id: OrderedDict[str, Answer] = OrderedDict()
        self._batches: dict[str, deque[str]] = {}
        self._bytes = 0
        self.last_number = 0
        self.forgotten: list[int] = []  # numbers that storage may delete

    def recall(self, request_id: str, request_print: bytes) -> bytes | None:
        answer = self._by_id.get(request_id)
        if answer is None:
            check_id("request id", request_id)
            return None
        if answer.fingerprint != request_print:
            raise Refusal(
                pb.ERROR_REASON_REQUEST_ID_REUSED,
                f"request id {request_id!r} came before with other content; give each request its own id",
            )
        return answer.reply

    def remember(self, answer: Answer) -> None:
        if answer.request_id in self._by_id:  # storage still had an answer that was forgotten before the id came again
            self._forget(answer.request_id)
        self._by_id[answer.request_id] = answer
        self._bytes += len(answer.reply)
        self.last_number = answer.number
        if answer.batch_owner is not None:
            batches = self._batches.setdefault(answer.batch_owner, deque())
            batches.append(answer.request_id)
            if len(batches) > contract.REMEMBERED_BATCHES:
                self._forget(batches[0])
        while len(self._by_id) > contract.REMEMBERED_ANSWERS or self._bytes > contract.REMEMBERED_ANSWER_BYTES:
            self._forget(next(iter(self._by_id)))

    def _forget(self, request_id: str) -> None:
        answer = self._by_id.pop(request_id)
        self._bytes -= len(answer.reply)
        self.forgotten.append(answer.number)
        if answer.batch_owner is not None:
            self._batches[answer.batch_owner].remove(request_id)
            if not self._batches[answer.batch_owner]:
                del self._batches[answer.batch_owner]
