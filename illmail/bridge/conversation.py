"""What follows when a party to a known transaction says something."""

from dataclasses import replace

from illmail.bridge import reports, rota, sequence
from illmail.bridge.answers import in_full, name_of
from illmail.bridge.party import Lender, Move, Party
from illmail.bridge.phrases import say, term
from illmail.bridge.post import Post
from illmail.bridge.refusal import RefusalError
from illmail.bridge.sequence import Spoken
from illmail.bridge.transaction import Transaction
from illmail.formats import words
from illmail.model import (
    Apdu,
    ForwardNotification,
    Message,
    Overdue,
    ProviderErrorReport,
    Received,
    Shipped,
    StatusOrErrorReport,
    SystemId,
    states,
)

# From a lender that the request has left, these only confirm that it has.
_FAREWELLS = (*states.REFUSALS, "cancel-reply-yes", "expired", "status-or-error-report")


def hear(post: Post, transaction: Transaction, sender: Party, spoken: Spoken) -> None:
    """Act on one message, or raise RefusalError."""
    standing = sequence.standing(sender, spoken)
    if standing == "duplicate":
        post.attachments = ()
        post.record(transaction, sender, spoken.event, "duplicate, dropped")
        return
    sequence.remember(sender, spoken)
    if standing == "repeat":
        answer_again(post, transaction, sender, spoken.event)
    else:
        _learn_spelling(post, sender, spoken.apdu)
        spoken = replace(spoken, apdu=_completed(post, transaction, sender, spoken.apdu))
        if standing == "late":
            _take_late(post, transaction, sender, spoken)
        elif spoken.event in states.STATELESS:
            _take_stateless(post, transaction, sender, spoken)
        else:
            _take(post, transaction, sender, spoken)
    post.keep(transaction)


def answer_again(post: Post, transaction: Transaction, sender: Party, event: str) -> None:
    post.attachments = ()
    post.record(transaction, sender, event, "repeat, state kept")
    if (answer := sender.last_told) and event in states.ANSWERED_AGAIN:
        stamp = answer.service_date_time
        first = stamp.date_time_of_original_service or stamp.date_time_of_this_service
        again = answer.replace(service_date_time=stamp.replace(date_time_of_original_service=first))
        post.send(transaction, sender, again, "last answer sent again")


def _take(post: Post, transaction: Transaction, sender: Party, spoken: Spoken) -> None:
    """A message that bears on the state, in its turn."""
    apdu, event = spoken.apdu, spoken.event
    if (reader := _reader(post, transaction, sender, apdu)) is not transaction.facing(sender):
        post.relay(transaction, sender, reader, apdu, stamped=spoken.stamped)
        return
    if event == "forward-notification" and sender.state == "forward":
        post.record(transaction, sender, event, "already passed on")
        return
    move = _legal_move(post, transaction, sender, spoken)
    ships = sender.role == "lender" and move.base in states.AFTER_SHIPPING
    ships &= not sender.has_item_moved
    if isinstance(sender, Lender):
        sender.silent_since = None
        if ships:
            sender.make(move)
            if not rota.take_shipment(post, transaction, sender):
                post.record(transaction, sender, event, "a second copy: all were warned")
                return
        elif sender is not transaction.lender:
            sender.make(move)
            _take_aside(post, transaction, sender, spoken)
            return
    elif event in ("received", "lost") and not reader.has_item_moved:
        reader.presume("shipped")
    if not reader.accepts(event):
        _report_conflict(post, transaction, sender, reader, spoken)
        return

    if event == "expired":
        sender.presume(event)  # its system gave up, but its staff may ship all the same
    elif not ships:
        sender.make(move)
    if event in ("unfilled", "retry") and rota.next_up(post, transaction):
        transaction.note(apdu, sender, post.now)
        post.record(transaction, sender, event, "the rota moves on")
        rota.move_on(
            post, transaction, say("declined", lender=post.title(sender), what=in_full(apdu))
        )
        return
    if isinstance(apdu, ForwardNotification):
        rota.forward(post, transaction, apdu)
    reader.unread.append(event)
    transaction.note(apdu, sender, post.now)
    post.relay(transaction, sender, reader, apdu, stamped=spoken.stamped)
    if sender.state != move.base and not spoken.stamped:
        crossed = say("crossed", what=name_of(apdu), state=term(sender.state))
        post.notify(transaction, sender, "warning", crossed)


def _legal_move(post: Post, transaction: Transaction, sender: Party, spoken: Spoken) -> Move:
    event = spoken.event
    is_earlier = sender.role == "lender" and sender is not transaction.lender
    if event == "shipped" and is_earlier and not sender.has_item_moved:
        return Move("shipped", [])  # whatever it said before: to refuse this brings two copies
    # A person who checks in what was never shipped has more likely answered the wrong mail.
    move = sender.move(event, imply=spoken.form != "plain" or sender.role == "requester")
    if move is None or not transaction.allows(event):
        raise _prohibited(post, transaction, sender, spoken)
    return move


def _take_stateless(post: Post, transaction: Transaction, sender: Party, spoken: Spoken) -> None:
    apdu, event = spoken.apdu, spoken.event
    if not transaction.allows(event):
        raise _prohibited(post, transaction, sender, spoken)
    reader = _reader(post, transaction, sender, apdu)
    is_earlier = sender.role == "lender" and sender is not transaction.lender
    if event == "status-query" and (reader.form != "iso" or is_earlier):
        post.record(transaction, sender, event, "answered by the bridge")
        report = reports.status_of(post, transaction, sender if is_earlier else reader)
        post.send(transaction, sender, report, f"on behalf of {reader.symbol}")
        if apdu.note_text:  # the bridge can answer the query, but not what came with it
            message = post.compose(Message, note=apdu.note_text)
            _take_stateless(post, transaction, sender, Spoken(message, "plain", spoken.source))
        return
    if isinstance(sender, Lender):
        if event == "message" and sender.silent_since:
            sender.silent_since = post.now
        if reports.shows_shipment(apdu) and not sender.has_item_moved and sender.move("shipped"):
            post.record(transaction, sender, event, "shows that a Shipped was lost")
            sender.queried = False
            _take_lost_shipment(post, transaction, sender, spoken)
            return
        if sender.queried and isinstance(apdu, StatusOrErrorReport) and not apdu.error_report:
            sender.queried = False
            post.record(transaction, sender, event, "answers the bridge's reminder")
            return
    if is_earlier:
        _take_aside(post, transaction, sender, spoken)
    else:
        post.relay(transaction, sender, reader, apdu, stamped=spoken.stamped)


def _take_lost_shipment(
    post: Post, transaction: Transaction, lender: Party, report: Spoken
) -> None:
    note = post.words(transaction.requester, say("reported shipped", lender=post.title(lender)))
    shipped = post.compose(Shipped, shipped_service_type=transaction.service, responder_note=note)
    _take(post, transaction, lender, Spoken(shipped, "gs", report.source))
    if report.stamped:  # should the real one come after all, it is late, and is relayed as such
        lender.stamp = report.times[0]


def _take_late(post: Post, transaction: Transaction, sender: Party, spoken: Spoken) -> None:
    """A message that a later one from the same party has overtaken. The state stays."""
    if sender.role == "lender" and sender is not transaction.lender:
        _take_aside(post, transaction, sender, spoken)
        return
    if isinstance(spoken.apdu, Shipped) and sender.has_item_moved and transaction.due is None:
        transaction.note(spoken.apdu, sender, post.now)
    post.relay(transaction, sender, transaction.facing(sender), spoken.apdu, stamped=spoken.stamped)


def _take_aside(post: Post, transaction: Transaction, lender: Party, spoken: Spoken) -> None:
    """News from a lender that the request has left. The requester's system knows it no more."""
    if spoken.event in _FAREWELLS:
        post.record(transaction, lender, spoken.event, "from an earlier lender, noted")
        return
    post.record(transaction, lender, spoken.event, "from an earlier lender: the requester was told")
    news = say("aside", lender=post.title(lender), what=in_full(spoken.apdu))
    post.notify(transaction, transaction.requester, "warning", news)


def _report_conflict(
    post: Post, transaction: Transaction, sender: Party, reader: Party, spoken: Spoken
) -> None:
    """A crossing that the tables have no cell for, such as Lost against Checked-In."""
    post.record(transaction, sender, spoken.event, "conflicts with the state: both were told")
    conflict = say(
        "conflict",
        sender=post.title(sender),
        what=in_full(spoken.apdu),
        other=post.title(reader),
        state=term(reader.state),
    )
    for party in (reader, sender):
        post.notify(transaction, party, "warning", conflict)


def _reader(post: Post, transaction: Transaction, sender: Party, apdu: Apdu) -> Party:
    """The other party; or the lender of a second copy, when the requester names it."""
    named = post.named(apdu.responder_id)
    if named and sender is transaction.requester:
        for lender in transaction.lenders[:-1]:
            if lender.symbol == named.symbol and lender.has_item_moved:
                return lender
    return transaction.facing(sender)


def _learn_spelling(post: Post, sender: Party, apdu: Apdu) -> None:
    own = own_id(apdu, sender.role)
    if own and (library := post.named(own)) and library.symbol == sender.symbol:
        sender.id = own


def own_id(apdu: Apdu, role: states.Role) -> SystemId | None:
    """What a message calls its sender, if that has this role."""
    if role == "requester":
        return apdu.requester_id
    return apdu.intermediary_id if isinstance(apdu, ForwardNotification) else apdu.responder_id


def _completed(post: Post, transaction: Transaction, sender: Party, apdu: Apdu) -> Apdu:
    """Supply from the transaction what people need not say, but the standard requires."""
    if isinstance(apdu, Shipped) and not apdu.shipped_service_type:
        service = "loan" if apdu.supply_details.date_due else transaction.service
        return apdu.replace(shipped_service_type=service)
    if isinstance(apdu, Received) and not apdu.shipped_service_type:
        return apdu.replace(shipped_service_type=transaction.service)
    if isinstance(apdu, Overdue) and apdu.date_due.date_due_field == words.NO_DUE_DATE:
        if transaction.due is None:
            raise RefusalError(say("no due date"), loan=post.loan(transaction, sender))
        return apdu.replace(date_due=apdu.date_due.replace(date_due_field=transaction.due))
    return apdu


def _prohibited(
    post: Post, transaction: Transaction, sender: Party, spoken: Spoken
) -> RefusalError:
    is_copy = spoken.event in states.LOANS_ONLY and transaction.service != "loan"
    what, state = name_of(spoken.apdu), sender.state
    reason = say("loans only" if is_copy else "prohibited", what=what, state=term(state))
    code = {"apdu_type": spoken.apdu.type.lower(), "current_state": state}
    problem = ProviderErrorReport.model_validate({"state_transition_prohibited": code})
    return RefusalError(reason, problem, post.loan(transaction, sender))
