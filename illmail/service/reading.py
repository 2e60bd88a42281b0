"""Processing one batch of mail: duplicates, bounces, and the rules for the rest."""

import datetime as dt
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import sqlalchemy as sa
from sqlalchemy.exc import DBAPIError

from illmail import model
from illmail.bridge import intake
from illmail.bridge.intake import Arrival, Verdict
from illmail.bridge.party import Lender, Party
from illmail.bridge.post import Entry, Post
from illmail.bridge.transaction import Transaction
from illmail.bridge.trust import identify
from illmail.formats import iso
from illmail.formats.text import one_line
from illmail.mail.bounces import Bounce, read_bounce
from illmail.mail.head import fingerprint, read_head
from illmail.service import log
from illmail.service.batch import Batch
from illmail.service.node import Node
from illmail.store import inbox, outbox
from illmail.store.inbox import Row
from illmail.store.ledger import number_key

CRASHES = 3


def warm_up(node: Node) -> None:
    """Do what is slow the first time now, when a kill cannot be blamed on a mail."""
    node.composer()
    _compile()


@cache
def _compile() -> None:
    for stored in (Party, Lender, Transaction):
        stored.model_rebuild()
    stamp = model.ServiceDateTime.at(dt.datetime(2000, 1, 1))
    item, number = model.ItemId(title="-"), model.TransactionId.of("1")
    iso.read(
        iso.write(model.IllRequest(transaction_id=number, service_date_time=stamp, item_id=item))
    )


@dataclass
class _Result:
    verdict: Verdict
    fingerprint: str | None = None
    """None when the fault is ours, so that the sender's next try is not taken for a duplicate."""
    is_loose: bool = True
    senders: str = ""
    """The symbols that it may speak for."""


def read_batch(node: Node, connection: sa.Connection, ids: list[int]) -> None:
    reader = _Reader(node, connection)
    results = [(row, result) for row in inbox.load(connection, ids) if (result := reader.read(row))]
    if results:
        inbox.settle(connection, [_settlement(node, *each) for each in results])
    if reader.duplicates:
        inbox.discard(connection, list(reader.duplicates))
    for mail_id, reason in reader.bounced:
        outbox.bounce(connection, mail_id, reason, node.now())
    reader.batch.commit()

    for mail_id, first in reader.duplicates.items():
        log.info("duplicate", mail=mail_id, same_as=first)
    for each in results:
        _log(*each)


def hold(node: Node, connection: sa.Connection, mail_id: int, reason: str) -> None:
    """Set a mail aside unread."""
    result = _Result(Verdict("held", reason))
    for row in inbox.load(connection, [mail_id]):
        inbox.settle(connection, [_settlement(node, row, result)])
        connection.commit()
        _log(row, result)


def _settlement(node: Node, row: Row, result: _Result) -> dict[str, Any]:
    verdict, patience = result.verdict, node.config.bridge.reorder_wait_minutes
    deadline = row.received_at + dt.timedelta(minutes=patience)
    return inbox.settlement(
        row,
        verdict.status,
        node.now(),
        reason=one_line(verdict.reason, 1000),
        fingerprint=result.fingerprint,
        until=(number_key(verdict.awaits), deadline) if verdict.awaits else None,
        is_loose=result.is_loose,
    )


def _log(row: Row, result: _Result) -> None:
    """Why a mail is held may quote it: a file's name, a line, or a patron's own address."""
    status, reason = result.verdict.status, result.verdict.reason
    show = f"see `illmail held show {row.id}`"
    if status == "stranger":  # no warning, which cron would mail to the operator each time
        log.info("held", mail=row.id, reason=f"from a stranger: {show}")
    elif status == "held":
        reason = f"it could not be used: {show}" if result.fingerprint else reason
        log.warning("held", mail=row.id, sender=result.senders, reason=reason)
    elif reason:
        log.info(status, mail=row.id, sender=result.senders, reason=reason)


class _Reader:
    def __init__(self, node: Node, connection: sa.Connection) -> None:
        self.batch = Batch(node, connection)
        self.duplicates: dict[int, int] = {}
        self.bounced: list[tuple[int, str]] = []
        self._seen: dict[str, int] = {}

    def read(self, row: Row) -> _Result | None:
        """None for a duplicate. Whatever goes wrong with one mail holds that mail alone."""
        if row.attempts > CRASHES:
            return _Result(Verdict("held", f"processing it crashed illmail {CRASHES} times"))
        try:
            return self._read(row)
        except DBAPIError:
            raise
        except Exception as error:
            return _Result(Verdict("held", log.cause(error)))

    def _read(self, row: Row) -> _Result | None:
        batch, envelope, head = self.batch, inbox.envelope_of(row), read_head(row.raw)
        if envelope.sender == "":  # which only a delivery agent writes into the header
            head = replace(head, null_sender=True)
        voice, mark = identify(batch.config, head, envelope), fingerprint(row.raw)
        first = self._first_with(mark)
        if not voice:  # an unproven copy that comes first must not make the real mail a duplicate
            mark = f"?{mark}"
            first = self._first_with(mark) or first
        if first not in (None, row.id):
            self.duplicates[row.id] = first
            return None

        post = batch.post()
        if bounce := read_bounce(row.raw, head):
            verdict = self._take_bounce(post, bounce)
        else:
            at = batch.config.bridge.local(row.received_at)
            verdict = intake.take(post, Arrival(row.raw, head, envelope, mark, at))
        batch.add(post, row.id)
        self._seen[mark] = row.id
        # Erasure finds a transaction's mail through its history.
        is_loose = not any(entry.reference in post.changed for entry in post.entries)
        return _Result(verdict, mark, is_loose, ",".join(e.symbol for e in voice.libraries[:5]))

    def _first_with(self, mark: str) -> int | None:
        return self._seen.get(mark) or inbox.first_with(self.batch.connection, mark)

    def _take_bounce(self, post: Post, bounce: Bounce) -> Verdict:
        """Anyone may send a bounce. What makes it credible is the Message-ID that it quotes."""
        sent = outbox.by_message_id(self.batch.connection, bounce.message_ids)
        if sent is None:
            about = ", ".join(bounce.recipients[:3]) or "an unnamed address"
            return Verdict("stranger", f"a delivery report on {about}, for no mail that we know")
        if not bounce.failed:
            return Verdict("done", f"a report on out:{sent.id}, which has not failed")
        self.bounced.append((sent.id, one_line(f"bounced: {bounce.reason}", 300)))
        if transaction := sent.reference and post.get(sent.reference):
            result = f"out:{sent.id} came back"
            entry = Entry(sent.reference, "", "bounce", sent.library, result, transaction.state)
            post.entries.append(entry)
        return Verdict("done", f"a bounce of out:{sent.id}")
