"""All that a mail asks for: its layers, files and links, read as one order."""

import datetime as dt
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from types import MappingProxyType
from typing import NamedTuple

from illmail import limits
from illmail.errors import InputError
from illmail.formats import quoting
from illmail.formats.catalog import exports, item, numbers, openurl, ris
from illmail.formats.catalog.entries import read_entries
from illmail.formats.catalog.grouping import group
from illmail.formats.catalog.labels import table
from illmail.formats.catalog.merging import merged
from illmail.formats.catalog.record import Record, counted, first
from illmail.formats.catalog.request import leading_date, request
from illmail.formats.catalog.unlabelled import inferred
from illmail.formats.dates import DateOrder
from illmail.formats.text import fold, normalise, undouble
from illmail.model import IllRequest

_GATHERED = ("note", "private", "remark")  # from every place, where other terms take the nearest
_SYMBOL = re.compile(r"[A-Z0-9][A-Z0-9:#$@-]{1,15}")


class Order(NamedTuple):
    """The requests in a mail. The parties are as it names them: by symbol, name or address."""

    requests: tuple[IllRequest, ...] = ()
    requester: str | None = None
    lenders: tuple[str, ...] = ()


class _Layer(NamedTuple):
    items: list[Record]
    terms: Record


def read(
    texts: Sequence[str],
    *,
    files: Sequence[bytes] = (),
    links: Sequence[str] = (),
    subject: str = "",
    now: dt.datetime,
    date_order: DateOrder | None = None,
    labels: Mapping[str, Sequence[str]] = MappingProxyType({}),
) -> Order:
    """Read the layers of a mail, own words first, with its attached records and its links.

    Text that describes no item gives an order with no requests.
    """
    if sum(map(len, texts)) > limits.TEXT_BYTES:
        raise InputError(
            f"the text is over the limit of {limits.TEXT_BYTES:,} characters",
            f"le texte dépasse la limite de {limits.TEXT_BYTES} caractères",
        )
    texts = [undouble(normalise(text)) for text in texts or [""]]
    own, *quoted = (_layer(text, subject, labels) for text in texts)
    if quoted and quoting.is_reply_subject(subject) and not _completes(own):
        # A reply that only quotes an earlier request does not make it again.
        quoted, texts, links = [], texts[:1], ()

    exported = chain(*map(exports.read_file, files), *map(exports.read_text, texts))
    cited = openurl.read(chain(links, *map(openurl.links_in, texts)))
    structured = [
        [item.plain(record) for record in counted(source)] for source in (exported, cited)
    ]
    described = counted(
        _with_terms(record, layer.terms, len(layer.items))
        for layer in (own, *quoted)
        for record in layer.items
        if _is_identified(record)
    )
    records = counted(merged([*structured, described]))
    records = list(_completed(records, own, quoted))
    if not records:
        return Order()
    lenders = _party([*own.items, own.terms], "lender")
    requester = _party(records, "requester")
    requests = (request(_dated(record, now, date_order), now, date_order) for record in records)
    return Order(tuple(requests), requester[0] if requester else None, _symbols(lenders))


def _layer(text: str, subject: str, labels: Mapping[str, Sequence[str]]) -> _Layer:
    text = ris.without_references(text)
    items, terms = group(inferred(read_entries(text, table(text, labels)), subject))
    return _Layer([item.plain(record) for record in items], terms)


def _completes(own: _Layer) -> bool:
    """Whether the writer's own words add to what is quoted, and name no item themselves."""
    fields = set(chain(own.terms, *own.items)) - {"private", "url", "deadline"}
    return bool(fields) and not any("title" in record for record in own.items)


def _is_identified(record: Record) -> bool:
    """Whether a lender could tell what is wanted."""
    has_number = numbers.standard_numbers(record)["isbn"] or any(numbers.other_numbers(record))
    return bool(record.keys() & {"title", "article_title"} or has_number)


def _with_terms(record: Record, terms: Record, items: int, *, overrule: bool = False) -> Record:
    if items > 1 and "request_id" in terms:  # one number cannot be several transactions' id
        terms = terms | {"remark": [f"Part of request {first(terms, 'request_id')}"]}
        del terms["request_id"]
    gathered = {
        field: list(dict.fromkeys([*record.get(field, ()), *terms[field][: limits.LIST_ENTRIES]]))
        for field in _GATHERED
        if field in terms
    }
    return (record | terms if overrule else terms | record) | gathered


def _completed(records: list[Record], own: _Layer, quoted: list[_Layer]) -> Iterator[Record]:
    """Add the terms of the mail, and what a forwarder writes above an item to complete it."""
    if any(not _is_identified(record) for record in records):
        raise _untitled()
    fragments = [r for layer in (own, *quoted) for r in layer.items if not _is_identified(r)]
    if not records and any(
        len(r.keys() & {"author", "publisher", "number"}) > 1 for r in fragments
    ):
        raise _untitled()
    for record in records:
        for layer in quoted:
            record = _with_terms(record, layer.terms, len(records))
        for fragment in fragments if len(records) == 1 else ():
            record = _with_terms(record, fragment, 1, overrule=fragment in own.items)
        yield _with_terms(record, own.terms, len(records), overrule=not own.items)


def _untitled() -> InputError:
    return InputError(
        "an item has no title and no valid ISBN: add a line `Title: ...`",
        "un document n’a ni titre ni ISBN valide : ajoutez une ligne « Titre : ... »",
    )


def _dated(record: Record, now: dt.datetime, order: DateOrder | None) -> Record:
    """A deadline in a sentence counts where none is labelled, and only if it is a date."""
    for words in () if "need_by" in record else record.get("deadline", ())[:10]:
        if leading_date(words, now.date(), order):
            return record | {"need_by": [words]}
    return record


def _party(records: list[Record], field: str) -> list[str]:
    """The party that the records name. An order has one requester and one rota."""
    named = {fold(" ".join(r[field])): r[field] for r in records if field in r}
    if len(named) > 1:
        french = {"lender": "prêteurs", "requester": "demandeurs"}[field]
        raise InputError(
            f"the items name different {field}s: send one mail for each {field}",
            f"les documents nomment des {french} différents : envoyez un courriel pour chacun",
        )
    return [
        " ".join(line.split())
        for values in named.values()
        for value in values
        for line in value.split("\n")
    ]


def _symbols(lenders: list[str]) -> tuple[str, ...]:
    """Each lender of a rota. A space parts symbols, but not the words of a name."""
    found: list[str] = []
    for line in lenders:
        for name in re.split(r"[,;]| (?:then|puis) ", line.rstrip(".")):
            words = name.split()
            is_rota = all(_SYMBOL.fullmatch(word) and len(word) <= 6 for word in words)
            found += words if is_rota else [name.strip()]
    return tuple(dict.fromkeys(found))
