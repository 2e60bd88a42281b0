"""Telling a new message from one that has come before, or comes out of turn."""

import datetime as dt
import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from illmail.bridge.party import Party
from illmail.config.schema import Form
from illmail.model import Apdu, DateTime, states
from illmail.model._messages import extensions_field

Standing = Literal["new", "duplicate", "repeat", "late"]


@dataclass(frozen=True)
class Spoken:
    """A message as it came in."""

    apdu: Apdu
    form: Form
    source: str
    """Names its place in its mail, so that a held mail can be retried without harm."""
    mailed: dt.datetime | None = None
    """The Date of its mail."""

    @cached_property
    def event(self) -> str:
        return states.event_of(self.apdu)

    @property
    def stamped(self) -> bool:
        """Whether the time stamp is the sender's. Other forms are stamped when they are read."""
        return self.form == "iso"

    @cached_property
    def substance(self) -> str:
        """Marks what it says, apart from when and by which route."""
        unsaid = {"service_date_time", extensions_field(type(self.apdu))}
        return _mark(self.apdu.model_dump_json(exclude=unsaid, exclude_none=True))

    @cached_property
    def times(self) -> tuple[DateTime, DateTime]:
        """When it was sent, and when it was first sent."""
        stamp = self.apdu.service_date_time
        this = stamp.date_time_of_this_service
        return this, stamp.date_time_of_original_service or this


def standing(party: Party, spoken: Spoken) -> Standing:
    bears_on_state = spoken.event not in states.STATELESS
    if _mark(spoken.source) in party.seen:
        return "duplicate"
    if not spoken.stamped:
        # Without a stamp, the same words are new if anything has happened in between.
        again = bears_on_state and spoken.substance == party.last_said and not party.unread
        # A Date is too often wrong to overrule a legal message, but it can explain another.
        is_older = spoken.mailed and party.mailed and spoken.mailed < party.mailed
        is_late = bears_on_state and is_older and not party.move(spoken.event)
        return "duplicate" if again else "late" if is_late else "new"
    this, first = spoken.times
    if _mark(spoken.substance, this) in party.seen:
        return "duplicate"
    if this != first and _mark(spoken.event, first) in party.seen:
        return "repeat"
    if _mark("overtaken", spoken.event, this) in party.seen:
        return "duplicate"
    return "late" if bears_on_state and party.stamp and _is_before(first, party.stamp) else "new"


def remember(party: Party, spoken: Spoken) -> None:
    marks = [_mark(spoken.source)]
    if spoken.event not in states.STATELESS:
        party.last_said = spoken.substance
        party.mailed = max(filter(None, (party.mailed, spoken.mailed)), default=None)
    if spoken.stamped:
        this, first = spoken.times
        marks += [_mark(spoken.substance, this), _mark(spoken.event, first)]
        if this != first:  # the original may yet arrive
            marks.append(_mark("overtaken", spoken.event, first))
        if spoken.event not in states.STATELESS and not (
            party.stamp and _is_before(first, party.stamp)
        ):
            party.stamp = first
    party.seen += [mark for mark in marks if mark not in party.seen]


def _is_before(one: DateTime, other: DateTime) -> bool:
    if one.date == other.date and one.time is not None and other.time is not None:
        return one.time < other.time
    return one.date < other.date


def _mark(*facts: str | DateTime) -> str:
    text = "\n".join(f if isinstance(f, str) else f"{f.date} {f.time}" for f in facts)
    return hashlib.blake2b(text.encode(), digest_size=8).hexdigest()
