"""Recognise reports on mail that we sent: which mail, to whom, and whether it failed for good."""

import re
from contextlib import suppress
from dataclasses import dataclass
from email.message import Message

from illmail.errors import InputError
from illmail.formats.text import one_line
from illmail.mail.head import Head, message_id, topic
from illmail.mail.headers import Headers, read_headers, tidy
from illmail.mail.mime import unwrap
from illmail.mail.part import Budget, Mail, Part
from illmail.mail.prose import text_of

_REPORT_BYTES = 64 * 1024  # a report opens its mail, and what follows is ours coming back
_DAEMON = re.compile(r"(m(ail(er)?)?[-_]?daemon|postmaster|microsoftexchange[0-9a-f]*+)(@|$)")
_DELAYED = re.compile(
    r"delivery delayed|delayed mail|delivery status notification \(delay|remise (differee|retardee)"
    r"|warning: (message .{,40}delayed|could not send|delayed)|mail delivery (delayed|warning)"
)
_FAILED = re.compile(
    r"undeliver(able|ed)|returned mail|failure notice|non-?delivery|mail system error"
    r"|(mail |message |permanent )?delivery (has )?fail|delivery status notification( \(fail|$)"
    r"|(mail|message) (not|could not be) delivered|non remis|non distribuable"
    r"|echec de (la )?(remise|distribution)|message non distribue"
)
_RECEIPT = re.compile(r"(read|not read|delivered|relayed|lu|non lu|remis|relaye) ?:")
_NOT_FAILED = ("delayed", "delivered", "relayed", "expanded")
_RETURNED_MAIL = re.compile(r"^[> ]*+(?:received|return-path|from|message-id):", re.I | re.M)
_ADDRESS = re.compile(r"(?<![\w.+=-])[\w.+=-]++@[\w-]++(?:\.[\w-]++)++")
_RETURNED_ID = re.compile(r"^[> ]*+message-id:\s*+(<[^\s<>]++>)", re.IGNORECASE | re.MULTILINE)
_SMTP_REPLY = re.compile(r"\b[45][0-9]{2}[ -]#?[45]\.[0-9.]++.*|\b5[0-7][0-9][ -][A-Za-z<].*")


@dataclass(frozen=True)
class Bounce:
    message_ids: tuple[str, ...]
    """The mail that it may be about, the likeliest first."""
    recipients: tuple[str, ...]
    failed: bool
    """False for a delay, a delivery or a read receipt: only failure is final (RFC 3464)."""
    reason: str


def read_bounce(raw: bytes, head: Head) -> Bounce | None:
    """Never raises. A report in unknown words is a Bounce too, but not a failed one."""
    if head.sender and not (head.report or head.null_sender or _DAEMON.match(head.sender)):
        return None
    raw = tidy(raw)[:_REPORT_BYTES]
    try:
        mail = unwrap(raw)
    except InputError:
        mail = Mail(read_headers(raw))
    text = ""
    with suppress(InputError):
        text = "\n".join(text_of(part, Budget()) for part in mail.plain)
    ids = [*_returned_ids(mail), *_RETURNED_ID.findall(text), *head.references[:1]]
    found = tuple(dict.fromkeys(filter(None, map(message_id, ids))))
    return _standard(mail, found) or _in_prose(mail, head, text, found)


def _returned_ids(mail: Mail) -> list[str]:
    returned = [inner.headers for inner in mail.enclosed]
    returned += [
        read_headers(tidy(part.data)) for part in mail.files if "headers" in part.media_type
    ]
    receipts = _blocks(mail.files, "disposition-notification")
    return [
        *(block.get("original-message-id") for block in receipts),
        *(headers.get("message-id") for headers in returned),
    ]


def _blocks(parts: list[Part], kind: str) -> list[Headers]:
    """The groups of fields in a report's part for machines."""
    types = (f"message/{kind}", f"message/global-{kind}")
    data = b"\n\n".join(part.data for part in parts if part.media_type in types)
    return [read_headers(block.strip()) for block in re.split(rb"\n\r?\n", data)]


def _standard(mail: Mail, ids: tuple[str, ...]) -> Bounce | None:
    """A delivery report (RFC 3464) or a read receipt (RFC 8098)."""
    if receipts := [b for b in _blocks(mail.files, "disposition-notification") if b.size]:
        return Bounce(ids, _recipients(receipts), False, "read receipt")
    reports = [block for block in _blocks(mail.files, "delivery-status") if "action" in block]
    if not reports:
        return None
    failures = [block for block in reports if _has_failed(block)]
    first = (failures or reports)[0]
    reason = first.get("diagnostic-code").split(";", 1)[-1].strip()
    reason = reason or f"{first.keyword('action')} {first.get('status')}"
    return Bounce(ids, _recipients(failures or reports), bool(failures), one_line(reason))


def _has_failed(block: Headers) -> bool:
    """Some servers have their own word for it, and then the status decides."""
    action = block.keyword("action")
    return action.startswith("fail") or (
        action not in _NOT_FAILED and block.get("status")[:1] == "5"
    )


def _recipients(blocks: list[Headers]) -> tuple[str, ...]:
    """The address as we wrote it, then the one that it led to."""
    names = ("original-recipient", "final-recipient")
    return tuple(dict.fromkeys(address for block in blocks for address in block.addresses(*names)))


def _in_prose(mail: Mail, head: Head, text: str, ids: tuple[str, ...]) -> Bounce | None:
    subject = topic(head.subject)
    if not head.report and _RECEIPT.match(subject):
        return Bounce(ids, (), False, one_line(head.subject))
    telling = _DELAYED.match(subject) or _FAILED.match(subject)
    # An absence notice or a real request may have the null sender, and may say anything.
    author = head.sender or mail.headers.get("from").strip("<>").lower()
    if not (telling or head.report or _DAEMON.match(author)):
        return None
    delayed, failed = _scan(text)
    failed = mail.headers.addresses("x-failed-recipients") or failed
    # A person reads the postmaster's mail, and may run the ILL desk too.
    if author.startswith("postmaster") and not (telling or head.report or delayed or failed):
        return None
    final = not _DELAYED.match(subject) and bool(failed or (telling and not delayed))
    reply = _SMTP_REPLY.search(text)
    recipients = failed or delayed or _named(text, head)
    return Bounce(ids, recipients, final, one_line(reply[0] if reply else head.subject))


def _named(text: str, head: Head) -> tuple[str, ...]:
    """For want of a known wording, the addresses above the returned mail, other than ours."""
    named = dict.fromkeys(_ADDRESS.findall(_RETURNED_MAIL.split(text.lower(), maxsplit=1)[0]))
    return tuple(each for each in named if each not in head.recipients and not _DAEMON.match(each))


def _scan(text: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The delayed and the failed addresses, by the wording of many mail servers."""
    from flufl.bounce import all_failures

    # Its patterns backtrack, so it sees only the opening of the text, in short lines.
    message = Message()
    message["From"] = "mailer-daemon@invalid"  # one of its detectors raises without this
    message.set_payload("\n".join(line[:160] for line in text.split("\n", 100)[:100]) + "\n")
    delayed, failed = (
        Headers({"to": sorted(found)}).addresses("to") for found in all_failures(message)
    )
    return delayed, failed
