"""Telling a known sender, in its own form, why its message was not used."""

from dataclasses import dataclass

from illmail.bridge.phrases import Said
from illmail.bridge.post import NOTICE, Post
from illmail.bridge.refusal import RefusalError
from illmail.bridge.trust import Voice
from illmail.config.schema import Form, Library
from illmail.errors import InputError
from illmail.formats.iso import Ids
from illmail.mail.head import Head
from illmail.mail.letter import Loan
from illmail.model import (
    Apdu,
    ErrorReport,
    Message,
    ProviderErrorReport,
    StatusOrErrorReport,
    UserErrorReport,
    states,
)

_LAST_NOTICE = "last-notice"
"""Marks a notice about a reply to a notice. A reply to this one is not answered."""
NOTICES_A_DAY = 100
"""To one address. It ends a loop with a program that does not say that it is one."""


@dataclass(frozen=True)
class Trouble:
    error: InputError
    form: Form = "plain"
    about: Apdu | Ids | None = None
    """The message, or as much of its ids as could be read."""
    loan: Loan | None = None


def explain(post: Post, head: Head, voice: Voice, trouble: Trouble) -> bool:
    """Write to the sender, unless that could feed a loop. Returns whether it was told."""
    about, loan = trouble.about, trouble.loan
    if isinstance(about, Apdu) and states.event_of(about) in states.NEVER_ANSWERED:
        return False
    answered = head.references[0][1:].partition(".")[0] if head.references else ""
    if head.automatic == "replied" or answered == _LAST_NOTICE:
        return False

    library = _reader(post, head, voice, trouble)
    has_id = bool(loan or (about and about.transaction_id))
    form = "plain" if trouble.form == "iso" and not has_id else trouble.form
    # An error report is part of the protocol, and is never answered: a program may have one.
    if library and form != "iso" and library.address_for(form).lower() == post.robot:
        form = "plain"
    address = library.address_for(form) if library else _catalog_address(post, head)
    if not address or (form != "iso" and not _may_write(post, address.lower())):
        return False

    reason = Said.of(trouble.error).in_(library.language if library else "en")
    remark = f"{reason[:1].upper()}{reason[1:]}{'' if reason.endswith(('.', '?')) else '.'}"
    post.notice(
        "refused",
        address,
        _LAST_NOTICE if answered == NOTICE else NOTICE,
        library=library,
        form=form,
        apdu=_for_machines(post, trouble, form, remark),
        loan=loan,
        remarks=(remark,),
        subject=head.subject,
        references=(*head.references[-1:], head.message_id) if head.message_id else (),
        replying=True,
    )
    return True


def _reader(post: Post, head: Head, voice: Voice, trouble: Trouble) -> Library | None:
    if loan := trouble.loan:
        return loan.requester if loan.role == "requester" else loan.lender
    about = trouble.about
    named = (about.requester_id, about.responder_id) if about else ()
    for library in filter(None, (post.named(each) for each in named)):
        if voice.speaks_for(library.symbol):
            return library
    if voice.libraries:
        return voice.libraries[0]
    if _catalog_address(post, head) and not post.robot:
        return None
    # A catalogue that reads no mail: the library that it wrote for can act instead.
    return next((e for address in head.reply_to for e in post.config.owners_of(address)), None)


def _catalog_address(post: Post, head: Head) -> str | None:
    catalog = post.config.catalog_of(head.sender)
    return head.sender if catalog and head.sender in catalog.senders else None


def _may_write(post: Post, address: str) -> bool:
    if address == post.robot:
        return False
    return post.ledger.tally(f"notices to {address}", post.now.date()) <= NOTICES_A_DAY


def _for_machines(post: Post, trouble: Trouble, form: Form, note: str) -> Apdu | None:
    about, error = trouble.about, trouble.error
    ids = {
        name: getattr(about, name, None)
        for name in ("transaction_id", "requester_id", "responder_id")
    }
    if form != "iso":
        return post.compose(Message, note=note, **ids) if form == "gs" or trouble.loan else None
    if about is None or about.transaction_id is None:
        return None
    problem = error.problem if isinstance(error, RefusalError) else None
    if not isinstance(about, Apdu):
        problem = ProviderErrorReport(general_problem="badly-structured-apdu")
    report = ErrorReport(
        correlation_information=about.transaction_id.number,
        report_source="provider" if problem else "user",
        provider_error_report=problem,
        user_error_report=None if problem else UserErrorReport(unable_to_perform="other"),
    )
    return post.compose(StatusOrErrorReport, error_report=report, note=note, **ids)
