"""Both roles' state tables, as data. docs/states.md is drawn from them.

Each table maps an event to {state before: state after}; a state that is not listed does not allow
the event. The names are ISO 10160's. The cells are a reconstruction for simple transactions, and
were not checked against the standard's Annex A.
"""

from typing import Literal

from illmail.model._messages import Apdu, CancelReply, ConditionalReply, IllAnswer, RenewAnswer

Role = Literal["requester", "lender"]
Table = dict[str, dict[str, str]]


def _to(after: str, *before: str) -> dict[str, str]:
    return dict.fromkeys(before, after)


def _stay(*states: str) -> dict[str, str]:
    return {state: state for state in states}


# The answers with which a lender gives up a request, and those with which it takes it on.
REFUSALS = ("retry", "unfilled", "locations-provided", "estimate")
PROMISES = ("will-supply", "hold-placed")

# A requester is waiting for an answer, then has the item on loan, then is rid of it.
_WAITING = ("pending", "cancel-pending")
_RENEWING = ("renew-pending", "renew-overdue")
_BORROWED = ("shipped", "received", *_RENEWING, "overdue", "not-received-overdue")
_SUPPLIED = (*_BORROWED, "recall", "returned", "lost")
# A lender has the item out, then back or lost.
_LENT = ("shipped", *_RENEWING, "overdue", "recall")
_SENT = (*_LENT, "checked-in", "lost")
_UNSENT = ("not-supplied", "forward", "cancel-pending", "cancelled")

_REQUESTER_SENDS: Table = {
    "ill-request": _to("pending", "idle"),
    "conditional-reply-yes": _to("pending", "conditional"),
    "conditional-reply-no": _to("not-supplied", "conditional"),
    "cancel": _to("cancel-pending", "pending"),
    "received": (
        _to("received", *_WAITING, "shipped")
        | _to("overdue", "not-received-overdue")
        | _stay("recall")
    ),
    "renew": _to("renew-pending", "received") | _to("renew-overdue", "overdue"),
    "returned": _to("returned", "received", *_RENEWING, "overdue", "recall"),
    "lost": _to("lost", *_WAITING, *_BORROWED, "recall", "returned"),
}

_REQUESTER_RECEIVES: Table = {
    "forward-notification": _to("pending", *_WAITING),
    "conditional": (
        _to("conditional", "pending") | _stay("conditional", "cancel-pending", "not-supplied")
    ),
    **dict.fromkeys(REFUSALS, _to("not-supplied", *_WAITING, "not-supplied")),
    **dict.fromkeys(PROMISES, _stay(*_WAITING, *_SUPPLIED)),
    "cancel-reply-yes": _to("cancelled", "cancel-pending", "cancelled"),
    "cancel-reply-no": _to("pending", *_WAITING) | _stay(*_SUPPLIED),
    "expired": _to("not-supplied", *_WAITING, "conditional", "not-supplied"),
    "shipped": _to("shipped", *_WAITING) | _stay(*_SUPPLIED),
    "overdue": (
        _to("not-received-overdue", *_WAITING, "shipped", "not-received-overdue")
        | _to("overdue", "received", "overdue")
        | _to("renew-overdue", *_RENEWING)
        | _stay("recall", "returned", "lost")
    ),
    "recall": _to("recall", *_WAITING, *_BORROWED) | _stay("recall", "returned", "lost"),
    "renew-answer-yes": (
        _to("received", *_RENEWING) | _stay("received", "recall", "returned", "lost")
    ),
    "renew-answer-no": (
        _to("received", "renew-pending")
        | _to("overdue", "renew-overdue")
        | _stay("received", "overdue", "recall", "returned", "lost")
    ),
    "checked-in": _to("returned", *_WAITING, *_BORROWED, "recall", "returned"),
    "lost": _to("lost", *_WAITING, *_SUPPLIED),
}

_LENDER_SENDS: Table = {
    "shipped": _to("shipped", "in-process"),
    **dict.fromkeys(PROMISES, _stay("in-process")),
    "conditional": _to("conditional", "in-process"),
    **dict.fromkeys(REFUSALS, _to("not-supplied", "in-process")),
    "forward-notification": _to("forward", "in-process"),
    "cancel-reply-yes": _to("cancelled", "cancel-pending"),
    "cancel-reply-no": _to("in-process", "cancel-pending"),
    "expired": _to("not-supplied", "in-process", "conditional"),
    "renew-answer-yes": _to("shipped", *_RENEWING),
    "renew-answer-no": _to("shipped", "renew-pending") | _to("overdue", "renew-overdue"),
    "checked-in": _to("checked-in", *_LENT),
    "overdue": _to("overdue", "shipped", "overdue") | _to("renew-overdue", "renew-pending"),
    "recall": _to("recall", "shipped", *_RENEWING, "overdue"),
    "lost": _to("lost", *_LENT),
}

_LENDER_RECEIVES: Table = {
    "ill-request": _to("in-process", "idle") | _stay("in-process", "conditional", *_UNSENT, *_SENT),
    "conditional-reply-yes": (
        _to("in-process", "conditional") | _stay("in-process", *_UNSENT, *_SENT)
    ),
    "conditional-reply-no": _to("not-supplied", "conditional", "not-supplied"),
    "cancel": _to("cancel-pending", "in-process", "conditional") | _stay(*_UNSENT, *_SENT),
    "received": _stay(*_SENT),
    "returned": _stay(*_SENT),
    "renew": (
        _to("renew-pending", "shipped")
        | _to("renew-overdue", "overdue")
        | _stay(*_RENEWING, "recall", "checked-in", "lost")
    ),
    "lost": _to("lost", *_LENT, "lost"),
}

SENDS: dict[Role, Table] = {"requester": _REQUESTER_SENDS, "lender": _LENDER_SENDS}
RECEIVES: dict[Role, Table] = {"requester": _REQUESTER_RECEIVES, "lender": _LENDER_RECEIVES}

# Either side may send these, and they change no state. Damaged needs a shipped item.
STATELESS = ("message", "status-query", "status-or-error-report", "damaged")
AFTER_SHIPPING = frozenset((*_SUPPLIED, *_SENT))
# A copy is kept, so it ends at shipped and received.
LOANS_ONLY = (
    *("renew", "renew-answer-yes", "renew-answer-no"),
    *("returned", "checked-in", "overdue", "recall"),
)

# Shipped and Received are optional in the standard, and mail is reordered. So an event that can
# only follow one of them stands for it too: (the event left out, the states that it was due in).
IMPLIES: dict[Role, dict[str, tuple[str, tuple[str, ...]]]] = {
    "requester": dict.fromkeys(
        ("renew", "returned"), ("received", ("shipped", "not-received-overdue"))
    ),
    "lender": dict.fromkeys(
        ("overdue", "recall", "checked-in", "lost"), ("shipped", ("in-process",))
    ),
}

# What follows from a message's time stamp and id, whatever the state.
# A repeat of one of these is a question asked again, and gets the last answer again.
ANSWERED_AGAIN = ("ill-request", "conditional", "cancel", "renew")
# Answering one of these, even with an error, could start a loop.
NEVER_ANSWERED = ("status-or-error-report",)


def event_of(apdu: Apdu) -> str:
    """The row of the tables that a message falls under."""
    if isinstance(apdu, IllAnswer):
        return apdu.transaction_results
    if isinstance(apdu, ConditionalReply | CancelReply | RenewAnswer):
        return f"{apdu.type.lower()}-{'yes' if apdu.answer else 'no'}"
    return apdu.type.lower()


def roles_that_send(event: str) -> list[Role]:
    return [role for role, table in SENDS.items() if event in table or event in STATELESS]
