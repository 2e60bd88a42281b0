"""Messages that leave the main line of a transaction, and go to people instead of machines."""

from illmail.bridge.answers import in_full
from illmail.bridge.party import Lender, Party
from illmail.bridge.phrases import say, term
from illmail.bridge.post import Post
from illmail.bridge.sequence import Spoken
from illmail.bridge.transaction import Transaction
from illmail.model import states

# From a lender that the request has left, these only confirm that it has.
_FAREWELLS = (
    *states.REFUSALS,
    *("cancel-reply-yes", "expired", "forward-notification", "status-or-error-report"),
)


def reader_of(post: Post, transaction: Transaction, sender: Party, spoken: Spoken) -> Party:
    """The other party, unless the requester means an earlier lender: by naming one that sent a
    second copy, or by answering what one wrote."""
    named = post.named(spoken.apdu.responder_id)
    for lender in transaction.lenders[:-1] if sender is transaction.requester else ():
        is_named = named and named.symbol == lender.symbol and lender.has_item_moved
        if is_named or (spoken.event == "message" and spoken.answers in lender.asides):
            return lender
    return transaction.facing(sender)


def from_earlier_lender(
    post: Post, transaction: Transaction, lender: Lender, spoken: Spoken
) -> None:
    """The request has left it, and the requester's system knows it no more."""
    if spoken.event in _FAREWELLS:
        post.record(transaction, lender, spoken.event, "from an earlier lender, noted")
        return
    post.record(transaction, lender, spoken.event, "from an earlier lender: the requester was told")
    news = say("aside", lender=post.title(lender), what=in_full(spoken.apdu))
    post.notify(transaction, transaction.requester, "warning", news)
    lender.asides += transaction.requester.thread[-1:]


def report_conflict(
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
