"""What follows when a party to a known transaction says something."""

from dataclasses import replace

from illmail.bridge import asides, completing, reports, rota, sequence
from illmail.bridge.answers import in_full, name_of
from illmail.bridge.party import Lender, Move, Party
from illmail.bridge.phrases import say, term
from illmail.bridge.post import Post
from illmail.bridge.refusal import RefusalError
from illmail.bridge.sequence import Spoken
from illmail.bridge.transaction import Transaction
from illmail.model import (
    ForwardNotification,
    Message,
    ProviderErrorReport,
    Shipped,
    StatusOrErrorReport,
    states,
)


def hear(post: Post, transaction: Transaction, sender: Party, spoken: Spoken) -> None:
    """Act on one message, or raise RefusalError."""
    standing = sequence.standing(sender, spoken, post.now)
    if standing == "duplicate":
        post.attachments = ()
        post.record(transaction, sender, spoken.event, "duplicate, dropped")
        return
    sequence.remember(sender, spoken, post.now)
    completing.learn_spelling(post, sender, spoken.apdu)
    whole = replace(spoken, apdu=completing.completed(post, transaction, sender, spoken.apdu))
    if standing == "repeat":
        answer_again(post, transaction, sender, spoken.event)
    elif standing in ("late", "restated"):
        _take_out_of_turn(post, transaction, sender, whole, is_late=standing == "late")
    elif spoken.event in states.STATELESS:
        _take_stateless(post, transaction, sender, whole)
    else:
        _take(post, transaction, sender, whole)
        _take_what_overtook(post, transaction, sender, whole)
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
    reader = asides.reader_of(post, transaction, sender, spoken)
    if reader is not transaction.facing(sender):
        post.relay(transaction, sender, reader, apdu, stamped=spoken.stamped)
        return
    if event == "forward-notification" and sender.state == "forward":
        post.record(transaction, sender, event, "already passed on")
        return

    move = _legal_move(post, transaction, sender, spoken)
    if (
        isinstance(sender, Lender)
        and move.base in states.AFTER_SHIPPING
        and not sender.has_item_moved
    ):
        sender.make(move)
        if not rota.take_shipment(post, transaction, sender):
            post.record(transaction, sender, event, "a second copy: all were warned")
            return
    elif earlier := transaction.as_earlier(sender):
        sender.make(move)
        asides.from_earlier_lender(post, transaction, earlier, spoken)
        return
    else:
        if event in ("received", "lost") and reader.role == "lender" and not reader.has_item_moved:
            reader.presume("shipped")
        if not reader.accepts(event):
            asides.report_conflict(post, transaction, sender, reader, spoken)
            return
        if event == "expired":
            sender.presume(event)  # its system gave up, but its staff may ship all the same
        else:
            sender.make(move)
    _pass_on(post, transaction, sender, spoken)
    if sender.state != move.base and not spoken.stamped:
        crossed = say("crossed", what=name_of(apdu), state=term(sender.state))
        post.notify(transaction, sender, "warning", crossed)


def _pass_on(post: Post, transaction: Transaction, sender: Party, spoken: Spoken) -> None:
    apdu, event, reader = spoken.apdu, spoken.event, transaction.facing(sender)
    if event in ("unfilled", "retry") and rota.next_up(post, transaction):
        transaction.note(apdu, sender, post.now)
        post.record(transaction, sender, event, "the rota moves on")
        why = say("declined", lender=post.title(sender), what=in_full(apdu))
        rota.move_on(post, transaction, why)
        return
    if isinstance(apdu, ForwardNotification):
        rota.forward(post, transaction, apdu, is_done=spoken.stamped)
    reader.unread.append(event)
    transaction.note(apdu, sender, post.now)
    post.relay(transaction, sender, reader, apdu, stamped=spoken.stamped)


def _legal_move(post: Post, transaction: Transaction, sender: Party, spoken: Spoken) -> Move:
    event = spoken.event
    if event == "shipped" and transaction.as_earlier(sender) and not sender.has_item_moved:
        return Move("shipped", [])  # whatever it said before: to refuse this brings two copies
    # A person who checks in what was never shipped has more likely answered the wrong mail.
    move = sender.move(event, imply=spoken.form != "plain" or sender.role == "requester")
    if move is None or not transaction.allows(event):
        if spoken.stamped and (unchanged := post.get(transaction.reference)):
            unchanged.party(sender.symbol).refused = spoken.apdu  # type: ignore[assignment]
            post.keep(unchanged)
        raise _prohibited(post, transaction, sender, spoken)
    return move


def _take_what_overtook(post: Post, transaction: Transaction, sender: Party, slow: Spoken) -> None:
    """A message that was refused only because it arrived before this one counts after all."""
    refused, sender.refused = sender.refused, None
    if refused and slow.stamped:
        fast = Spoken(refused, "iso", f"{slow.source}, overtaken")
        is_legal = sender.move(fast.event) and transaction.allows(fast.event)
        if is_legal and sequence.is_before(slow.times[1], fast.times[1]):
            sequence.remember(sender, fast, post.now)
            _take(post, transaction, sender, fast)


def _take_out_of_turn(
    post: Post, transaction: Transaction, sender: Party, spoken: Spoken, *, is_late: bool
) -> None:
    """A message that a later one has overtaken, or one that is said again. The state stays."""
    if earlier := transaction.as_earlier(sender):
        asides.from_earlier_lender(post, transaction, earlier, spoken)
        return
    if isinstance(spoken.apdu, Shipped) and sender.has_item_moved:
        is_outdated = is_late and transaction.due
        if not is_outdated:
            transaction.note(spoken.apdu, sender, post.now)
    reader = transaction.facing(sender)
    post.relay(transaction, sender, reader, spoken.apdu, stamped=spoken.stamped, is_late=is_late)


def _take_stateless(post: Post, transaction: Transaction, sender: Party, spoken: Spoken) -> None:
    apdu, event = spoken.apdu, spoken.event
    if not transaction.allows(event):
        raise _prohibited(post, transaction, sender, spoken)
    reader = asides.reader_of(post, transaction, sender, spoken)
    earlier = transaction.as_earlier(sender)
    # The staff of an ISO library would never see an answer that went to their system.
    by_staff = sender.form == "iso" and not spoken.stamped
    if event == "status-query" and (reader.form != "iso" or earlier or by_staff):
        post.record(transaction, sender, event, "answered by the bridge")
        report = reports.status_of(post, transaction, earlier or reader)
        form = spoken.form if by_staff else None
        post.send(transaction, sender, report, f"on behalf of {reader.symbol}", form)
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
    if earlier:
        asides.from_earlier_lender(post, transaction, earlier, spoken)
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


def _prohibited(
    post: Post, transaction: Transaction, sender: Party, spoken: Spoken
) -> RefusalError:
    is_copy = spoken.event in states.LOANS_ONLY and transaction.service != "loan"
    what, state = name_of(spoken.apdu), sender.state
    reason = say("loans only" if is_copy else "prohibited", what=what, state=term(state))
    code = {"apdu_type": spoken.apdu.type.lower(), "current_state": state}
    problem = ProviderErrorReport.model_validate({"state_transition_prohibited": code})
    return RefusalError(reason, problem, post.loan(transaction, sender))
