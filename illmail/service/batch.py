"""The results of some runs of the rules, composed and then committed together."""

import datetime as dt
import secrets
from typing import Any

import sqlalchemy as sa

from illmail.bridge.post import Entry, Post
from illmail.mail.letter import Letter
from illmail.model import states
from illmail.service import log
from illmail.service.node import Node
from illmail.store import inbox, outbox
from illmail.store.ledger import Ledger
from illmail.store.tables import events

_RECORD = events.insert()


class Batch:
    """To be used within the `process` turn, which keeps what it has read from changing."""

    def __init__(self, node: Node, connection: sa.Connection) -> None:
        self.connection, self.config = connection, node.config
        self.ledger = Ledger(connection, self.config.bridge)
        self._node = node
        self._entries: list[tuple[Entry, dt.datetime, int | None]] = []
        self._letters: list[dict[str, Any]] = []
        self._uncomposed: list[Post] = []

    def post(self) -> Post:
        return Post(self.config, self.ledger, self._node.now(), lambda: secrets.token_hex(12))

    def add(self, post: Post) -> None:
        """Take all of a post's results, or raise and take none."""
        letters = [self._composed(letter, post) for letter in post.letters]
        self._note(post, None)
        self._letters += letters

    def add_uncomposed(self, post: Post, mail_id: int) -> None:
        """Leave its letters to `compose`, at the risk that one of them fails the whole batch."""
        self._note(post, mail_id)
        self._uncomposed.append(post)

    def compose(self) -> None:
        """Best called before the first write, which keeps other writers waiting."""
        posts, self._uncomposed = self._uncomposed, []
        self._letters += [self._composed(each, post) for post in posts for each in post.letters]

    def commit(self) -> None:
        """One commit holds the history, the new states, the letters, and whatever the caller has
        written to say that their cause is dealt with. After a crash, all of it happens anew or
        none of it does, and no letter has left before this."""
        connection, node = self.connection, self._node
        self.compose()
        if numbers := self.ledger.write():
            inbox.wake(connection, numbers)
        if self._entries:
            rows = [vars(each) | {"at": at, "mail_id": mail} for each, at, mail in self._entries]
            connection.execute(_RECORD, rows)
        if self._letters:
            outbox.add(connection, self._letters, node.now())
            node.database.announce(connection, "deliver")
        connection.commit()
        if self._letters:
            node.bells["deliver"].set()
        for entry, _, mail_id in self._entries:
            log.info(
                entry.event,
                reference=entry.reference,
                sender=entry.sender,
                recipient=entry.recipient,
                result=entry.result,
                state=entry.state.upper(),
                mail=mail_id,
            )

    def _note(self, post: Post, mail_id: int | None) -> None:
        for row in [self.ledger.row(each) for each in post.changed.values()]:
            self.ledger.put(row)
        self._entries += [(entry, post.now, mail_id) for entry in post.entries]

    def _composed(self, letter: Letter, post: Post) -> dict[str, Any]:
        reference = letter.loan.reference if letter.loan else None
        is_news = letter.apdu and letter.occasion == "message"
        return {
            "reference": reference,
            "library": letter.library.symbol if letter.library else None,
            "recipient": letter.address,
            "message_id": letter.message_id,
            "form": letter.form,
            "occasion": letter.occasion,
            "event": states.event_of(letter.apdu) if letter.apdu and is_news else None,
            "erase_from": None if reference in post.changed else post.now,
            "raw": self._node.composer().compose(letter),
        }
