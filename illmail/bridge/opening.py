"""A request arrives: it opens a transaction, or turns out to belong to one that is open."""

import datetime as dt
from dataclasses import replace

from illmail.bridge import conversation, rota, routing, sequence
from illmail.bridge.party import Party
from illmail.bridge.phrases import say
from illmail.bridge.post import Post
from illmail.bridge.refusal import RefusalError
from illmail.bridge.routing import Hints, Route
from illmail.bridge.sequence import Spoken
from illmail.bridge.transaction import Transaction, entered_by, reference_for
from illmail.bridge.trust import Voice
from illmail.formats.portable import portable
from illmail.model import (
    DeliveryAddress,
    ForwardNotification,
    IllRequest,
    PostalAddress,
    ProviderErrorReport,
    TransactionId,
)

_RECENT = dt.timedelta(days=14)


def take_request(
    post: Post, request: IllRequest, spoken: Spoken, hints: Hints, origin: str
) -> None:
    requester = routing.requester_of(post.config, request, hints)
    number = request.transaction_id.number if request.transaction_id else None
    reference = reference_for(requester.symbol, number or spoken.source)
    known = post.get(reference)
    if not (known and _involves(known, hints.voice)):
        route = routing.route(post.config, request, hints)
        if route.by_lender:
            lender = post.library(str(route.lenders[0].system_id))
            reference = entered_by(lender.symbol, reference)
        if not (known := post.get(reference) if route.by_lender else None):
            _open(post, reference, route, request, spoken, hints, origin)
            return
    _take_again(post, known, request, spoken, hints)


def _involves(transaction: Transaction, voice: Voice) -> bool:
    return voice.is_catalog or any(voice.speaks_for(each.symbol) for each in transaction.parties)


def _open(
    post: Post,
    reference: str,
    route: Route,
    request: IllRequest,
    spoken: Spoken,
    hints: Hints,
    origin: str,
) -> None:
    requester = route.requester
    alias = routing.with_symbol(post.config, request.requester_id, requester)
    if spoken.form == "plain" and requester.postal_address and not request.delivery_address:
        address = PostalAddress(extended_postal_delivery_address=requester.postal_address)
        request = request.replace(delivery_address=DeliveryAddress(postal_address=address))
    if any(post.library(str(entry.system_id)).format != "iso" for entry in route.lenders):
        portable(request)  # refuse now what could not be converted later in the rota
    transaction = Transaction(
        reference=reference,
        id=request.transaction_id or TransactionId.of(reference),
        request=request,
        substance=spoken.substance,
        origin=origin,
        requester=Party(
            role="requester",
            symbol=requester.symbol,
            form=spoken.form,
            id=request.requester_id if spoken.stamped and request.requester_id else alias,
            alias=alias,
            base="pending",
            thread=[origin] if origin and not route.by_lender else [],
        ),
        rota=route.lenders,
        chased=route.chased,
        opened_at=post.now,
        changed_at=post.now,
    )
    sequence.remember(transaction.requester, spoken, post.now)
    lender = rota.enlist(post, transaction, route.lenders[0])
    left_behind = []
    if hints.contents.order:  # a catalogue's files may hold what was kept out of the request
        left_behind, post.attachments = [file.name for file in post.attachments], ()
    transaction.files = [file.name for file in post.attachments]
    post.relay(transaction, transaction.requester, lender, request, stamped=spoken.stamped)
    if route.skipped or not request.transaction_id or spoken.form == "plain" or route.by_lender:
        _send_receipts(post, transaction, route, left_behind)
    post.keep(transaction)


def _send_receipts(post: Post, transaction: Transaction, route: Route, files: list[str]) -> None:
    requester, lender = transaction.requester, transaction.lender
    number, since = transaction.id.number, post.now - _RECENT
    lists = {
        "then": [str(entry.system_id) for entry in transaction.rota],
        "skipped": route.skipped,
        "files left": files,
        "asked twice": post.ledger.recent(requester.symbol, transaction.title, since),
    }
    said = {key: say(key, names=", ".join(names)) for key, names in lists.items() if names}
    remarks = [say("receipt", number=number, lender=post.title(lender))]
    if route.by_lender:
        entered = say("entered", number=number, requester=post.title(requester))
        own = [said.pop("files left")] if files else []
        post.notify(transaction, lender, "receipt", entered, *own, form="plain")
        remarks.append(say("placed for you", lender=post.title(lender)))
    remarks += said.values()
    form = None if requester.form == "iso" else requester.form
    post.notify(transaction, requester, "receipt", *remarks, form=form)


def _take_again(
    post: Post, transaction: Transaction, request: IllRequest, spoken: Spoken, hints: Hints
) -> None:
    requester, voice = transaction.requester, hints.voice
    standing = sequence.standing(requester, spoken, post.now)
    is_same = spoken.substance == transaction.substance
    is_slip = (
        is_same and not spoken.stamped and post.now - transaction.opened_at < sequence.SAME_DAY
    )
    if not (voice.is_catalog or voice.speaks_for(requester.symbol)):
        _take_from_lender(post, transaction, request, spoken, hints)
    elif standing == "duplicate" or is_slip:
        post.attachments = ()
        post.record(transaction, requester, spoken.event, "duplicate, dropped")
    elif standing == "repeat" or is_same:
        sequence.remember(requester, spoken, post.now)
        conversation.answer_again(post, transaction, requester, spoken.event)
        post.keep(transaction)
    else:
        problem = ProviderErrorReport(transaction_id_problem="duplicate-transaction-id")
        raise RefusalError(say("duplicate id", number=transaction.id.number), problem)


def _take_from_lender(
    post: Post, transaction: Transaction, request: IllRequest, spoken: Spoken, hints: Hints
) -> None:
    """An ISO lender forwards by two messages, a notification and the request. Either will do."""
    lender = next(each for each in transaction.lenders if hints.voice.speaks_for(each.symbol))
    target = post.named(request.responder_id)
    if not (target and request.responder_id) or any(
        each.symbol == target.symbol for each in transaction.lenders
    ):
        post.attachments = ()
        post.record(transaction, lender, spoken.event, "already passed on")
        return
    notification = ForwardNotification(
        service_date_time=request.service_date_time.replace(date_time_of_original_service=None),
        responder_id=request.responder_id,
        intermediary_id=lender.id,
        notification_note=request.forward_note,
    )
    conversation.hear(post, transaction, lender, replace(spoken, apdu=notification))
