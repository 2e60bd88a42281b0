"""A request arrives: it opens a transaction, or turns out to belong to one that is open."""

from illmail.bridge import conversation, rota, routing, sequence
from illmail.bridge.party import Party
from illmail.bridge.phrases import say
from illmail.bridge.post import Post
from illmail.bridge.refusal import RefusalError
from illmail.bridge.routing import Hints, Route
from illmail.bridge.sequence import Spoken
from illmail.bridge.transaction import Transaction, reference_for
from illmail.formats.portable import portable
from illmail.model import (
    DeliveryAddress,
    ForwardNotification,
    IllRequest,
    PostalAddress,
    ProviderErrorReport,
    TransactionId,
)


def take_request(
    post: Post, request: IllRequest, spoken: Spoken, hints: Hints, origin: str
) -> None:
    requester = routing.requester_of(post.config, request, hints)
    number = request.transaction_id.number if request.transaction_id else None
    reference = reference_for(requester.symbol.upper(), number or spoken.source)
    if known := post.get(reference):
        _take_again(post, known, request, spoken, hints)
        return

    route = routing.route(post.config, request, hints)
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
    sequence.remember(transaction.requester, spoken)
    lender = rota.enlist(post, transaction, route.lenders[0])
    left_behind = []
    if hints.contents.order:  # a catalogue's files may hold what was kept out of the request
        left_behind, post.attachments = [file.name for file in post.attachments], ()
    post.relay(transaction, transaction.requester, lender, request, stamped=spoken.stamped)
    if route.skipped or number is None or spoken.form == "plain" or route.by_lender:
        _send_receipts(post, transaction, route, left_behind)
    post.keep(transaction)


def _send_receipts(post: Post, transaction: Transaction, route: Route, files: list[str]) -> None:
    requester, lender = transaction.requester, transaction.lender
    remarks = [say("receipt", number=transaction.id.number, lender=post.title(lender))]
    later = [str(entry.system_id) for entry in transaction.rota]
    for key, names in (("then", later), ("skipped", route.skipped), ("files left", files)):
        if names:
            remarks.append(say(key, names=", ".join(names)))
    if route.by_lender:
        post.notify(transaction, lender, "receipt", *remarks, form="plain")
        remarks = [remarks[0], say("placed for you", lender=post.title(lender))]
    form = None if requester.form == "iso" else requester.form
    post.notify(transaction, requester, "receipt", *remarks, form=form)


def _take_again(
    post: Post, transaction: Transaction, request: IllRequest, spoken: Spoken, hints: Hints
) -> None:
    requester, voice = transaction.requester, hints.voice
    standing = sequence.standing(requester, spoken)
    if not (voice.is_catalog or voice.speaks_for(requester.symbol) or standing == "duplicate"):
        _take_from_lender(post, transaction, request, spoken, hints)
    elif standing == "duplicate":
        conversation.hear(post, transaction, requester, spoken)
    elif standing == "repeat" or spoken.substance == transaction.substance:
        sequence.remember(requester, spoken)
        conversation.answer_again(post, transaction, requester, spoken.event)
        post.keep(transaction)
    else:
        problem = ProviderErrorReport(transaction_id_problem="duplicate-transaction-id")
        raise RefusalError(say("duplicate id", number=transaction.id.number), problem)


def _take_from_lender(
    post: Post, transaction: Transaction, request: IllRequest, spoken: Spoken, hints: Hints
) -> None:
    """An ISO lender forwards by two messages, a notification and the request. Either will do."""
    lender = next((e for e in transaction.lenders if hints.voice.speaks_for(e.symbol)), None)
    target = post.named(request.responder_id)
    if lender is None:
        raise RefusalError(say("not yours", symbol=transaction.requester.symbol))
    if target is None or any(each.symbol == target.symbol for each in transaction.lenders):
        post.attachments = ()
        post.record(transaction, lender, spoken.event, "already passed on")
        return
    notification = post.compose(
        ForwardNotification,
        responder_id=request.responder_id,
        intermediary_id=lender.id,
        notification_note=request.forward_note,
    )
    conversation.hear(post, transaction, lender, Spoken(notification, "gs", spoken.source))
