"""The first step: commit a mail's bytes. Only after that is it acknowledged."""

import time
from collections.abc import Sequence

import sqlalchemy as sa

from illmail.mail.envelope import Envelope
from illmail.service.node import Node
from illmail.store import inbox, outbox

Mail = tuple[bytes, Envelope]
NO_ROOM = "the room for strangers' mail is full: see `illmail held list`"


class Door:
    """For one thread at a time."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._room, self._measured = 0, -1.0

    def accept(self, connection: sa.Connection, mails: Sequence[Mail]) -> list[bool]:
        """Store the mails, except strangers' when their room is full. The caller commits."""
        node = self._node
        taken = [self._has_room(connection, *mail) for mail in mails]
        if any(taken):
            kept = [mail for mail, is_taken in zip(mails, taken, strict=True) if is_taken]
            inbox.add(connection, kept, node.now())
            node.database.announce(connection, "process")
        return taken

    def commit(self, mails: Sequence[Mail]) -> list[bool]:
        """A crash before this returns acknowledges nothing, so the senders still have the mails."""
        with self._node.database.connect() as connection:
            taken = self.accept(connection, mails)
            connection.commit()
        self._node.bells["process"].set()
        return taken

    def _has_room(self, connection: sa.Connection, raw: bytes, envelope: Envelope) -> bool:
        """Any mail is counted as a stranger's, so no header is read until room seems short."""
        if time.monotonic() - self._measured > 1 or self._measured < 0:
            limit = self._node.config.bridge.max_stranger_bytes
            self._room = limit - inbox.stranger_bytes(connection)
            self._measured = time.monotonic()
        cost = max(len(raw), inbox.ROW_BYTES)
        if cost <= self._room:
            self._room -= cost
            return True
        return self._is_expected(connection, raw, envelope)

    def _is_expected(self, connection: sa.Connection, raw: bytes, envelope: Envelope) -> bool:
        from illmail.bridge.trust import identify
        from illmail.mail.bounces import read_bounce
        from illmail.mail.head import read_head

        head = read_head(raw)
        if identify(self._node.config, head, envelope):
            return True
        bounce = read_bounce(raw, head)
        return bool(bounce and outbox.by_message_id(connection, bounce.message_ids))
