"""Trying everything that a config names, without taking or changing any mail."""

import secrets
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial

from illmail.bridge.phrases import say
from illmail.config import Imap, Library, Smtp
from illmail.mail.letter import Letter
from illmail.model import Message, ServiceDateTime, SystemId, TransactionId
from illmail.service.node import Node
from illmail.store import marks
from illmail.transport import tls
from illmail.transport.imap import Mailbox
from illmail.transport.outbound import carrier


def checks(node: Node) -> Iterator[tuple[str, Callable[[], None]]]:
    """What each is called, and a trial that raises IllmailError if it is not well."""
    config, outbound = node.config, node.config.outbound
    yield f"database {node.database.name}", partial(_database, node)
    yield "templates", partial(node.adopt, config)
    if config.smtp:
        yield "listener's settings", partial(_listener, config.smtp)
    for settings in config.imap:
        yield f"mailbox {settings.name}", partial(_mailbox, node, settings)
    where = f"Maildir {outbound.maildir}" if outbound.maildir else f"smarthost {outbound.host}"
    yield where, partial(_carrier, node)


def send_test(node: Node, library: Library) -> None:
    """Straight to the carrier, so that the operator sees its answer."""
    now, bridge = node.now(), node.config.bridge
    remark = say("test", library=library.title).in_(library.language)
    message = Message(
        transaction_id=TransactionId.of(f"TEST-{now:%Y%m%d-%H%M%S}"),
        service_date_time=ServiceDateTime.at(now),
        requester_id=SystemId.of(library.symbol),
        responder_id=SystemId.of(library.symbol),
        note=remark,
    )
    message_id = f"<notice.{secrets.token_hex(12)}@{bridge.domain}>"
    letter = Letter(
        "test", library.email, message_id, now, library, library.format, message, remarks=(remark,)
    )
    with closing(carrier(node.config.outbound, bridge)) as sender:
        sender.send(library.email, message_id, node.composer().compose(letter))


def _database(node: Node) -> None:
    with node.database.connect() as connection:
        marks.put(connection, "checked", node.now().isoformat())
        connection.commit()


def _listener(settings: Smtp) -> None:
    tls.server_context(settings)
    for user in settings.users:
        user.password()


def _mailbox(node: Node, settings: Imap) -> None:
    with Mailbox(settings, node.config.bridge.max_mail_bytes):
        pass  # entering logs in and selects the folder


def _carrier(node: Node) -> None:
    with closing(carrier(node.config.outbound, node.config.bridge)) as sender:
        sender.check()
