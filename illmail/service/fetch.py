"""Accepting mail from an IMAP folder, by one process at a time."""

from collections.abc import Callable

import sqlalchemy as sa

from illmail.config import Imap
from illmail.mail.envelope import Envelope
from illmail.service import log
from illmail.service.accept import NO_ROOM, accept
from illmail.service.node import Node
from illmail.store import marks
from illmail.transport.imap import Cursor, Mailbox


def fetch(
    node: Node,
    settings: Imap,
    *,
    stay: bool = False,
    progress: Callable[[int], None] = lambda _: None,
) -> None:
    """Take what is new; with `stay`, until the node stops. If another is at it, do nothing."""
    with node.database.turn(f"mailbox {settings.name}") as connection:
        if connection is None:
            return
        with Mailbox(settings, node.config.bridge.max_mail_bytes) as mailbox:
            _look(node, connection, mailbox, settings.name, progress)
            while stay and not node.stop.is_set():
                mailbox.wait(settings.poll_seconds, node.stop)
                _look(node, connection, mailbox, settings.name, progress)


def _look(
    node: Node,
    connection: sa.Connection,
    mailbox: Mailbox,
    name: str,
    progress: Callable[[int], None],
) -> None:
    def keep(mails: list[bytes], cursor: Cursor) -> None:
        # The cursor moves in the same commit, so a crash takes all of these again or none.
        taken = accept(node, connection, [(raw, Envelope("imap")) for raw in mails])
        marks.put(connection, f"cursor {name}", f"{cursor.validity} {cursor.uid}")
        connection.commit()
        node.bells["process"].set()
        log.info("fetched", mailbox=name, mails=sum(taken))
        if not all(taken):
            log.warning(
                "left on the server", mailbox=name, mails=taken.count(False), reason=NO_ROOM
            )
        progress(len(mails))

    stored = marks.get(connection, f"cursor {name}")
    connection.commit()
    mailbox.take(Cursor(*map(int, stored.split())) if stored else None, keep, node.stop)
    marks.put(connection, f"polled {name}", node.now().isoformat())
    connection.commit()
