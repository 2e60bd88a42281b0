"""One record for each item, from sources that may each describe it: files, links and text."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from illmail.formats.catalog import numbers
from illmail.formats.catalog.labels import ITEM_FIELDS
from illmail.formats.catalog.record import Record, first
from illmail.formats.text import fold

# Two records that disagree on one of these are two items, even under one title.
_TELLING = ("article_title", "volume", "issue", "pages", "request_id", "patron")
# One source may spell these unlike another. Within a source, a difference is meant.
_SPELLED_FREELY = ("title", "author", "year", "edition", "call_number", "format")


class _Identity(NamedTuple):
    titles: tuple[str, str]  # whole, and without the subtitle
    numbers: set[str]
    words: dict[str, str]


def merged(sources: Iterable[list[Record]]) -> list[Record]:
    """Earlier sources win: a later one only fills in what they lack, or adds further items."""
    items: list[Record] = []
    for source in map(_distinct, sources):
        unclaimed = dict(enumerate(map(_identity, items)))
        further = []
        for record in source:
            identity = _identity(record)
            likeness = {at: _likeness(other, identity) for at, other in unclaimed.items()}
            at = max(likeness, key=likeness.__getitem__, default=None)
            if at is not None and likeness[at]:
                items[at] = _filled(items[at], record)
                del unclaimed[at]
            else:
                further.append(record)
        if len(items) == len(source) == len(further) == 1 and may_be_one(items[0], further[0]):
            other = further.pop()
            items[0] = _filled(items[0], other)
            if cited := first(other, "article_title", "title"):
                items[0] |= {"remark": [f"Also cited as: {cited}"]}
        items += further
    return items


def _distinct(records: list[Record]) -> list[Record]:
    """Drop repeats, such as a mail's text and HTML, or a request quoted again in a thread."""
    kept: list[tuple[_Identity, Record]] = []
    for record in records:
        identity = _identity(record)
        for at, (other, earlier) in enumerate(kept):
            likeness = _likeness(other, identity)
            is_heading = earlier.keys() & ITEM_FIELDS == {"title"}  # over the full record
            if likeness and is_heading and len(record.keys() & ITEM_FIELDS) > 1:
                kept[at] = identity, _filled(record, earlier)
                break
            if likeness and _agree(other, identity, _SPELLED_FREELY):
                kept[at] = other, _filled(earlier, record)
                break
        else:
            kept.append((identity, record))
    return [record for _, record in kept]


def _filled(record: Record, other: Record) -> Record:
    both = [*record.get("number", ()), *other.get("number", ())]
    # The text names the copy that was asked for, where a record has only a class number.
    shelf = {"call_number": other["call_number"]} if "call_number" in other else {}
    return other | record | shelf | ({"number": both} if both else {})


def _identity(record: Record) -> _Identity:
    title = first(record, "article_title", "title")
    found = {numbers.same_isbn(isbn) for isbn in numbers.standard_numbers(record)["isbn"]}
    found |= {number.lower() for kind, number in numbers.other_numbers(record) if kind == "DOI"}
    words = {field: _key(first(record, field)) for field in (*_TELLING, *_SPELLED_FREELY)}
    return _Identity((_key(title), _key(title.partition(":")[0])), found, words)


def _key(text: str) -> str:
    return "".join(re.findall(r"\w+", re.sub(r"\A(the|an?|les?|la) ", "", fold(text))))


def _agree(one: _Identity, other: _Identity, fields: tuple[str, ...]) -> bool:
    pairs = ((one.words[field], other.words[field]) for field in fields)
    return all(a == b or not (a and b) for a, b in pairs)


def _likeness(one: _Identity, other: _Identity) -> int:
    """How sure it is that two records are of one item. Zero when they are not."""
    if not _agree(one, other, _TELLING):
        return 0
    if one.numbers & other.numbers:
        return 3
    if (one.numbers and other.numbers) or not (one.titles[0] and other.titles[0]):
        return 0
    if one.titles[0] == other.titles[0]:
        return 2
    return one.titles[0] == other.titles[1] or one.titles[1] == other.titles[0]


def may_be_one(record: Record, other: Record) -> bool:
    """A mail with one record and one description is about one item, unless numbers differ."""
    one, two = _identity(record).numbers, _identity(other).numbers
    return not (one and two) or bool(one & two)
