"""Dates as people type them, in English and French."""

import datetime as dt
import re
from typing import Literal

from illmail.errors import InputError
from illmail.formats.text import fold

DateOrder = Literal["dmy", "mdy"]

_MONTHS = (
    "january jan janvier janv",
    "february feb fevrier fevr fev",
    "march mar mars",
    "april apr avril avr",
    "may mai",
    "june jun juin",
    "july jul juillet juil",
    "august aug aout",
    "september sept sep septembre",
    "october oct octobre",
    "november nov novembre",
    "december dec decembre",
)
_MONTH = {name: number for number, names in enumerate(_MONTHS, 1) for name in names.split()}
_FILLER = re.compile(
    r"the|of|le|(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?"
    r"|(lun|mer(cre)?|jeu|ven(dre)?|same?)(di)?|mardi|dim(anche)?"
)
_ORDINAL = re.compile(r"(?<=[0-9])(st|nd|rd|th|er|e)\b")
_COMPACT = re.compile(r"(20[0-9]{2})([0-9]{2})([0-9]{2})")


class DateError(InputError):
    """The text has the shape of a date, but names no day, or two."""


def read_date(text: str, today: dt.date, order: DateOrder | None = None) -> dt.date | None:
    """The date that all of `text` spells, or None. One with no year is the next to come."""
    if len(text) > 60:
        return None
    folded = _ORDINAL.sub("", fold(text))
    compact = _COMPACT.fullmatch(folded)
    tokens = compact.groups() if compact else re.findall(r"[0-9]+|[a-z]+|[^\s,./-]", folded)
    readings = _readings([token for token in tokens if not _FILLER.fullmatch(token)], order)
    if not readings:
        return None
    days = sorted({day for reading in readings if (day := _day(*reading, today))})
    if not days:
        raise DateError(f"{text} is not a day of the calendar", f"{text} n’est pas une date réelle")
    if len(days) > 1:
        raise DateError(
            f"the date {text} is ambiguous: write {days[0]} or {days[1]}",
            f"la date {text} est ambiguë : écrivez {days[0]} ou {days[1]}",
        )
    return days[0]


def _readings(tokens: list[str], order: DateOrder | None) -> list[tuple[str, int, str]]:
    """Each (year, month, day) that the tokens could mean."""
    shape = "".join(
        "M" if token in _MONTH
        else "?" if not re.fullmatch("[0-9]{1,2}|[0-9]{4}", token)
        else "Y" if len(token) == 4
        else "n"
        for token in tokens
    )  # fmt: skip
    first, second, third = (*tokens, "", "", "")[:3]
    if shape in ("Ynn", "YMn"):
        return [(first, _MONTH.get(second) or int(second), third)]
    if shape in ("nM", "nMY", "nMn"):
        return [(third, _MONTH[second], first)]
    if shape in ("Mn", "MnY", "Mnn"):
        return [(third, _MONTH[first], second)]
    if shape in ("nnY", "nnn"):
        both = {"dmy": (third, int(second), first), "mdy": (third, int(first), second)}
        # 04/15/2027 has one reading, whatever order the library usually writes.
        possible = [reading for reading in both.values() if reading[1] <= 12]
        if order and both[order] in possible:
            return [both[order]]
        # Canada also writes the year first, so 27/03/04 has a third reading.
        year_first = [(first, int(second), third)] if shape == "nnn" else []
        return [*both.values(), *year_first]
    return []


def _day(year: str, month: int, day: str, today: dt.date) -> dt.date | None:
    years = [int(year) + (2000 if len(year) <= 2 else 0)] if year else [today.year, today.year + 1]
    for number in years:
        try:
            date = dt.date(number, month, int(day))
        except ValueError:
            continue
        if 1900 < number < 2200 and (year or date >= today):
            return date
    return None
