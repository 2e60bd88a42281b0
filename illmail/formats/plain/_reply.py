"""What a person's reply says: a line of reply words, or else a Message."""

import datetime as dt
import re
from itertools import dropwhile
from typing import NamedTuple

from illmail import limits, model
from illmail.errors import InputError
from illmail.formats import quoting, words
from illmail.formats.arguments import Date
from illmail.formats.dates import DateOrder
from illmail.formats.terms import LANGUAGES
from illmail.formats.text import fold, normalise
from illmail.model._base import clean

_BULLET = re.compile(r"^\s*[-•] +")  # our own text lists the words so
_A_NAME = re.compile(r"[^\W\d_]{2,20}(?:[ -][^\W\d_]{2,20})?,")
_DATED = re.compile(r"\b(due|echeance)\b")
_HINT_LINES = 6


class Reply(NamedTuple):
    apdu: model.Apdu
    hint: words.Word | None = None
    """The word that the writer seems to have meant, in a line that was relayed as prose."""
    is_bare: bool = False
    """The reply is only the start of that line, as a button left it."""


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
    lines[0] = _BULLET.sub("", lines[0])
    # A date may stand on the line below its word: "Shipped", "due 4 March".
    for size in (2, 1) if _takes_a_date(lines[0]) else (1,):
        if apdu := words.read(" ".join(lines[:size]), now, date_order):
            return Reply(apdu.with_note("\n".join(lines[size:]).strip()))
    message = model.Message(service_date_time=model.ServiceDateTime.at(now), note=text)
    hint = _hint(lines[0]) or next(filter(None, map(_stray_word, lines[1:_HINT_LINES])), None)
    openings = {fold(hint.opening(language)).rstrip(" :") for language in LANGUAGES} if hint else ()
    return Reply(message, hint, fold("".join(lines)).rstrip(" :") in openings)


def _is_preamble(line: str) -> bool:
    greets = quoting.is_greeting(line) or (_A_NAME.fullmatch(line.strip()) and line.istitle())
    return not line.strip() or bool(greets and not words.keyword(line))


def _takes_a_date(line: str) -> bool:
    found = words.keyword(line)
    return found is not None and isinstance(found[0].argument, Date)


def _hint(line: str) -> words.Word | None:
    word, typed, rest = words.keyword(line) or (None, "", "")
    meant = typed.isupper() or not rest or (_takes_a_date(line) and _DATED.search(fold(rest)))
    return word if word and meant and word.who != "system" else None


def _stray_word(line: str) -> words.Word | None:
    """Below other text a word does not count, but in capitals it was probably meant to."""
    found = words.keyword(line)
    return _hint(line) if found and found[1].isupper() else None
