"""Standard numbers: found among other words, checked, and written in one way."""

import re
from collections.abc import Iterator
from urllib.parse import unquote

from illmail.formats.catalog.record import Record

_DASHES = str.maketrans(dict.fromkeys("‐‑‒–—−", "-"))
_LABEL = re.compile(r"e?-?IS[BS]N(-1[03]\b)?", re.IGNORECASE)
_SHAPE = re.compile(
    r"(?<![0-9-])(?:97[89](?:[ -]?[0-9]){10}|[0-9](?:[ -]?[0-9]){8}[ -]?[0-9X]"
    r"|[0-9]{4}[ -]?[0-9]{3}[0-9X])(?![0-9-])"
    r"|[0-9]\.[0-9]{1,12}E\+12|[0-9][0-9-]{4,}X?",  # as a spreadsheet ruins one, or mistyped
    re.IGNORECASE,
)
_DOI = re.compile(r"\b10\.[0-9]{4,9}/[^\s\"]+")
# label: (field, how a number of this kind is marked among others)
_OTHERS = {
    "PMID": ("pmid", re.compile(r"pmid[:/ ]{1,2}([0-9]{1,9})", re.IGNORECASE)),
    "OCLC": ("oclc", re.compile(r"(?:\(OCoLC\)|oclc(?:num)?[:/ ]{1,2})[a-z]{0,3}([0-9]+)", re.I)),
    "LCCN": ("lccn", re.compile(r"lccn[:/ ]{1,2}([a-z]{0,3}[0-9-]{6,12})", re.IGNORECASE)),
}


def standard_numbers(record: Record) -> dict[str, list[str]]:
    """A record's `isbn`s and `issn`s, and those that are `invalid`, as they were written."""
    from stdnum import isbn, issn

    found: dict[str, list[str]] = {"isbn": [], "issn": [], "invalid": []}
    marked = [value for value in record.get("identifier", ()) if _LABEL.search(value)]
    for value in (*record.get("number", ()), *marked):
        for written in _SHAPE.findall(_LABEL.sub(" ", _DOI.sub(" ", value.translate(_DASHES)))):
            digits = re.sub("[ -]", "", written).upper()
            if len(digits) in (10, 13) and isbn.is_valid(digits):
                found["isbn"].append(digits)
            elif issn.is_valid(digits):
                found["issn"].append(issn.format(digits))
            elif value not in marked:
                found["invalid"].append(written)
    return {kind: list(dict.fromkeys(numbers)) for kind, numbers in found.items()}


def same_isbn(isbn10_or_13: str) -> str:
    """What the two forms of one ISBN have in common."""
    return isbn10_or_13.removeprefix("978")[:9] if len(isbn10_or_13) == 13 else isbn10_or_13[:9]


def other_numbers(record: Record) -> Iterator[tuple[str, str]]:
    """The DOI, PMID, OCLC number and LCCN, each with its label."""
    mixed = " ".join(record.get("identifier", ()))
    links = [link for link in record.get("url", ()) if "doi.org/" in link]
    written = record.get("doi", [])
    if doi := _DOI.search(unquote(" ".join((*written, mixed, *links, *record.get("number", ()))))):
        yield "DOI", doi[0].partition("<http")[0].rstrip(".,;>")
    elif written:
        yield "DOI", written[0]
    for label, (field, mark) in _OTHERS.items():
        labelled = " ".join(record.get(field, ())[:1])
        if marked := mark.search(f"{labelled} {mixed}"):
            yield label, marked[1]
        elif labelled:
            yield label, re.sub(r"\A(?:#|ocm|ocn|on)", "", labelled.partition(";")[0].rstrip("."))
