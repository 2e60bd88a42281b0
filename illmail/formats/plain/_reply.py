"""What a person's reply says: a line of reply words, or else a Message."""

import datetime as dt
from itertools import dropwhile
from typing import NamedTuple

from illmail import limits, model
from illmail.errors import InputError
from illmail.formats import quoting, words
from illmail.formats.arguments import Date
from illmail.formats.dates import DateOrder
from illmail.formats.text import normalise
from illmail.model._base import clean


class Reply(NamedTuple):
    apdu: model.Apdu
    hint: words.Word | None = None
    """The word that the writer seems to have meant, in a line that was relayed as prose."""


def read_reply(
    own_text: str, now: dt.datetime, date_order: DateOrder | None = None
) -> Reply | None:
    """Read the writer's own words, without quoted history. None when there are none."""
    own_text = normalise(own_text)
    if len(own_text) > limits.FIELD_CHARACTERS:
        raise InputError(
            f"the reply is over the limit of {limits.FIELD_CHARACTERS:,} characters",
            f"la réponse dépasse la limite de {limits.FIELD_CHARACTERS} caractères",
        )
    if not (text := clean(quoting.body(own_text))):
        return None
    lines = list(dropwhile(_is_preamble, text.split("\n"))) or [""]
    # A date may stand on the line below its word: "Shipped", "due 4 March".
    for size in (2, 1) if _takes_a_date(lines[0]) else (1,):
        if apdu := words.read(" ".join(lines[:size]), now, date_order):
            return Reply(apdu.with_note("\n".join(lines[size:]).strip()))
    message = model.Message(service_date_time=model.ServiceDateTime.at(now), note=text)
    return Reply(message, _hint(lines[0]))


def _is_preamble(line: str) -> bool:
    return not line.strip() or (quoting.is_greeting(line) and not words.keyword(line))


def _takes_a_date(line: str) -> bool:
    found = words.keyword(line)
    return found is not None and isinstance(found[0].argument, Date)


def _hint(line: str) -> words.Word | None:
    word, typed, rest = words.keyword(line) or (None, "", "")
    meant = typed.isupper() or not rest
    return word if word and meant and word.who != "system" else None
