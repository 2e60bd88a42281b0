"""The third step: send what is in the outbox.

A mail is marked as sent only after the carrier has it. A crash in between sends it again, with the
same bytes and so the same Message-ID. Marks are committed every few mails, which bounds how many.
"""

import datetime as dt
import time
from collections.abc import Callable
from typing import Any

import sqlalchemy as sa

from illmail.config import Outbound
from illmail.errors import ConfigError, UnavailableError
from illmail.formats.text import one_line
from illmail.service import log
from illmail.service.node import TURN_SECONDS, Node
from illmail.store import outbox
from illmail.store.inbox import Row
from illmail.transport.outbound import Carrier, RefusedError, carrier

_BATCH_MAILS = 20
_BATCH_SECONDS = 0.25
_LONGEST_WAIT = 3600


class Courier:
    """For one thread. It keeps its connection to the smarthost until it is closed."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._carrier: Carrier | None = None
        self._outage: str | None = None

    def deliver(self, progress: Callable[[int], None] = lambda _: None) -> int:
        """Until nothing more may be sent now. Returns how many mails were tried."""
        self._outage, total = None, 0
        while not self._node.stop.is_set() and (count := self._deliver_some()):
            progress(count)
            total += count
        return total

    def close(self) -> None:
        if self._carrier:
            self._carrier.close()
            self._carrier = None

    def _deliver_some(self) -> int:
        node, settings = self._node, self._node.config.outbound
        # PostgreSQL's row locks let nodes send side by side, unless they share a rate limit.
        is_alone = node.database.file or settings.max_per_minute or settings.max_per_day
        database = node.database
        with (
            database.turn("deliver", TURN_SECONDS) if is_alone else database.connect() as connection
        ):
            if connection is None or not (room := _room(connection, settings, node.now())):
                return 0
            rows, attempts = outbox.claim(connection, node.now(), room), []
            deadline = time.monotonic() + _BATCH_SECONDS
            for row in rows:
                attempts.append(self._try(row, row.raw or outbox.raw(connection, row.id) or b""))
                if node.stop.is_set() or time.monotonic() > deadline:
                    break
            if attempts:
                outbox.record(connection, attempts)
                connection.commit()
        for row, attempt in zip(rows, attempts, strict=False):
            status = "deferred" if attempt["status"] == "queued" else attempt["status"]
            (log.info if status == "sent" else log.warning)(
                status,
                reference=row.reference,
                out=row.id,
                to=row.recipient,
                reason=attempt["reason"],
            )
            if status == "failed":
                node.bells["process"].set()
        return len(attempts)

    def _try(self, row: Row, raw: bytes) -> dict[str, Any]:
        node, settings = self._node, self._node.config.outbound
        reason = self._outage  # one failed login speaks for the whole pass
        if reason is None:
            try:
                self._carrier = self._carrier or carrier(settings, node.config.bridge)
                self._carrier.send(row.recipient, row.message_id, raw)
                return outbox.attempt(row, "sent", node.now(), None)
            except RefusedError as error:
                reason = one_line(error.reason, 300)
                if error.permanent:
                    return outbox.attempt(row, "failed", node.now(), reason)
            except (UnavailableError, ConfigError) as error:
                reason = self._outage = one_line(str(error), 300)
        now, days = node.now(), settings.give_up_after_days
        if now - row.queued_at >= dt.timedelta(days=days):
            return outbox.attempt(row, "failed", now, f"gave up after {days:g} days: {reason}")
        wait = min(settings.retry_seconds * 2 ** min(row.attempts, 20), _LONGEST_WAIT)
        return outbox.attempt(row, "queued", now, reason, now + dt.timedelta(seconds=wait))


def _room(connection: sa.Connection, settings: Outbound, now: dt.datetime) -> int:
    room = _BATCH_MAILS
    for limit, seconds in ((settings.max_per_minute, 60), (settings.max_per_day, 86400)):
        if limit:
            sent = outbox.sent_since(connection, now - dt.timedelta(seconds=seconds))
            room = min(room, max(limit - sent, 0))
    return room
