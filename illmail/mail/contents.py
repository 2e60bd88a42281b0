"""What a mail holds: messages for machines, else requests in prose, else a person's own words."""

import datetime as dt
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from illmail.errors import InputError
from illmail.formats import catalog, gs, plain, quoting
from illmail.formats.dates import DateOrder
from illmail.formats.quoting import Layer
from illmail.mail import attachments
from illmail.mail.head import oversize, sender
from illmail.mail.headers import Headers
from illmail.mail.letter import Attachment
from illmail.mail.messages import Fault, Finder, Found, is_message
from illmail.mail.mime import unwrap
from illmail.mail.part import Budget, LimitError, Mail, Part
from illmail.mail.prose import is_text, links_of, text_of

__all__ = ["Contents", "Fault", "Found", "read_contents"]

Labels = Mapping[str, Sequence[str]]

_LONG_FILE, _OPENING = 64 * 1024, 4096
_CARD = re.compile(rb"\W{0,9}BEGIN:V(CARD|CALENDAR)", re.IGNORECASE)  # its TITLE is no book's
_NO_MAIL = Mail(Headers({}))  # a text file has no sender and no subject


@dataclass(frozen=True)
class Contents:
    """At most one of `messages`, `order` and `reply` is given."""

    messages: tuple[Found, ...] = ()
    faults: tuple[Fault, ...] = ()
    order: catalog.Order | None = None
    original_sender: str | None = None
    """Who wrote the innermost of the mails forwarded in this one."""
    reply: plain.Reply | None = None
    attachments: tuple[Attachment, ...] = ()
    forwarded: bool = False
    above: str = ""
    """In a reply that has Generic Script, the words above it. The script may be a quotation."""


def read_contents(
    raw: bytes,
    *,
    now: dt.datetime,
    date_order: DateOrder | None = None,
    labels: Labels | None = None,
    is_reply: bool = False,
) -> Contents:
    """Raises InputError only for a mail over a limit. Other trouble is among the `faults`.

    `is_reply` says that the mail answers one of ours, so that all it quotes is history.
    """
    mail = unwrap(raw)
    if size := oversize(mail.headers):
        raise LimitError(
            f"the mail is too large: it has {size:,} bytes",
            f"le courriel est trop gros : il compte {size} octets",
        )
    return read_mail(mail, now, date_order, labels or {}, is_reply)


def read_mail(
    mail: Mail, now: dt.datetime, date_order: DateOrder | None, labels: Labels, is_reply: bool
) -> Contents:
    reader = _Reader(mail, is_reply, Finder(now, date_order, Budget()))
    messages = reader.messages()
    faults, order, reply = reader.finder.faults, None, None
    if not (messages or faults):
        try:
            order = None if is_reply else reader.order(labels)
            reply = None if order else plain.read_reply(reader.own_words(), now, date_order)
        except LimitError:
            raise
        except InputError as error:
            faults.append(Fault(error, "plain"))
    # Prose that answers nothing is most likely a covering note for a file.
    is_answer = reply and (is_reply or reply.apdu.type != "Message")
    if not (messages or faults or order or is_answer):
        faults += attachments.unopened(reader.files, is_reply)
    senders = [layer.sender for layer in reader.forwards()]
    return Contents(
        messages=messages,
        faults=tuple(faults),
        order=order,
        original_sender=next(filter(None, reversed(senders)), None),
        reply=None if faults else reply,
        attachments=attachments.to_pass_on(reader.mails, reader.used),
        forwarded=bool(senders),
        above=gs.above(reader.own_words()) if is_reply and messages else "",
    )


class _Reader:
    """Goes through one mail. Each text is decoded and split only once."""

    def __init__(self, mail: Mail, is_reply: bool, finder: Finder) -> None:
        self.mail, self.is_reply, self.finder = mail, is_reply, finder
        self.mails = [mail] if is_reply else mail.tree()
        files = [part for each in self.mails for part in each.files]
        self.used = attachments.returned(mail) if is_reply else set()
        """What has been read, or is our own, and so is not passed on."""
        self.files = [part for part in files if part not in self.used]
        self._texts: dict[Part, str] = {}
        self._splits: dict[tuple[Mail, tuple[Part, ...]], list[Layer]] = {}

    def messages(self) -> tuple[Found, ...]:
        for part in self.files:
            if self.finder.take_ber(part) or self.finder.take_text(self._file_layers(part)):
                self.used.add(part)
        for mail in self.mails:
            self.finder.faults += attachments.damage(mail, self.used)
            for part in mail.plain:
                if self.finder.take_ber(part):
                    self._texts[part] = ""
            # Generic Script keeps its layout only in the plain version.
            in_plain = self.finder.take_text(self._layers(mail, mail.plain))
            if not (in_plain or self.used or self.is_reply or mail.rich == mail.plain):
                self.finder.take_text(self._layers(mail, mail.rich))
        return self.finder.messages()

    def order(self, labels: Labels) -> catalog.Order | None:
        """HTML goes first, as no mail program has wrapped its lines. Text files come last."""
        records = [part for part in self.files if catalog.is_record(part.data)]
        self.finder.budget.spend("text", sum(len(p.data) for p in records if not self._texts[p]))
        typed = [part for part in self.files if part not in records and self._file_layers(part)]
        rich = [layer for mail in self.mails for layer in self._layers(mail, mail.rich)]
        bare = [layer for mail in self.mails for layer in self._layers(mail, mail.plain)]
        # The links of a reply cannot be told from those that it quotes.
        fresh = [m for m in self.mails if not quoting.is_reply_subject(m.headers.text("subject"))]
        links = self._links([part for mail in fresh for part in mail.rich])
        attempts: list[tuple[list[Layer], list[Part]]] = [(rich, [])]
        if bare != rich:
            attempts.append((bare, []))
        if typed:
            attempts.append((rich + [x for part in typed for x in self._file_layers(part)], typed))
        for layers, files in attempts:
            # The catalogue's own subject, which is the innermost, may name the item.
            subjects = [self.mail.headers.text("subject"), *(layer.subject for layer in layers)]
            order = catalog.read(
                [layer.text for layer in layers],
                files=[part.data for part in records],
                links=links + self._links(files),
                subject=next(filter(None, reversed(subjects)), ""),
                now=self.finder.now,
                date_order=self.finder.date_order,
                labels=labels,
            )
            if order.requests:
                self.used.update(records, files)
                return order
        return None

    def own_words(self) -> str:
        return self._layers(self.mail, self.mail.plain)[0].text

    def forwards(self) -> list[Layer]:
        layers = (layer for mail in self.mails for layer in self._layers(mail, mail.plain))
        return [layer for layer in layers if layer.forwarded]

    def _links(self, parts: list[Part]) -> list[str]:
        return [link for part in parts if self._texts[part] for link in links_of(part)]

    def _file_layers(self, part: Part) -> list[Layer]:
        if part not in self._texts:
            self._texts[part] = _file_text(part, self.finder.budget)
        return self._layers(_NO_MAIL, [part]) if self._texts[part] else []

    def _layers(self, mail: Mail, parts: list[Part]) -> list[Layer]:
        """The writer's own words, then what they forward. What a reply quotes is left out."""
        if (key := (mail, tuple(parts))) not in self._splits:
            subject = mail.headers.text("subject")
            own, *quoted = quoting.split("\n".join(map(self._text, parts)), subject)
            if mail.source:
                own = Layer(own.text, sender(mail.headers) or None, subject, forwarded=True)
            if self.is_reply:
                quoted = []
            elif quoted and quoting.is_reply_subject(subject):
                quoted = [layer for layer in quoted if layer.forwarded]
            self._splits[key] = [own, *quoted]
        return self._splits[key]

    def _text(self, part: Part) -> str:
        if part not in self._texts:
            try:
                self._texts[part] = text_of(part, self.finder.budget)
            except LimitError:
                raise
            except InputError as error:
                self._texts[part] = ""
                self.finder.faults.append(Fault(error, "plain"))
        return self._texts[part]


def _file_text(part: Part, budget: Budget) -> str:
    """A long file that does not open as a message is a document, and is only passed on."""
    if not is_text(part.data) or _CARD.match(part.data):
        return ""
    try:
        opening = replace(part, data=part.data[:_OPENING])
        if len(part.data) > _LONG_FILE and not is_message(text_of(opening, Budget())):
            return ""
        return text_of(part, budget)
    except LimitError:
        raise
    except InputError:
        return ""
