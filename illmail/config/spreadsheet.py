"""Libraries from a CSV file, as Excel saves it in English or French."""

import csv
import io
import re
from collections.abc import Iterator
from typing import Any

from illmail.errors import ConfigError
from illmail.formats.text import fold

_HEADINGS = {
    "sigle": "symbol",
    "symbole": "symbol",
    "nom": "name",
    "courriel": "email",
    "e_mail": "email",
    "courriel_du_personnel": "staff_email",
    "expediteurs": "senders",
    "langue": "language",
    "preteurs": "lenders",
    "adresse_postale": "postal_address",
}
_LISTS = {"senders", "lenders", "require", "networks"}
_KEYWORDS = {"format", "language", "gs_style", "date_order", "bare", "digest", "overdue_notices"}
_FRENCH = {"vrai": "true", "oui": "true", "faux": "false", "non": "false"}


def read_libraries(text: str, name: str) -> Iterator[tuple[int, dict[str, Any]]]:
    """Each library's row number and keys. Rows above the headings, and empty ones, are skipped."""
    columns: list[str] = []
    for delimiter in ",;\t|":
        rows = enumerate(_rows(text, delimiter, name), 1)
        columns = next((keys for _, row in rows if _heads(keys := list(map(_key, row)))), [])
        if columns:
            break
    else:
        raise ConfigError(f"{name}: no row has the headings symbol and email; add them")
    if repeated := {key for key in columns if key and columns.count(key) > 1}:
        raise ConfigError(f"{name}: the column {min(repeated)} is there twice; keep one")

    for number, row in rows:
        cells = [(index, cell.strip()) for index, cell in enumerate(row) if cell.strip()]
        if any(index >= len(columns) or not columns[index] for index, _ in cells):
            raise ConfigError(f"{name} row {number}: a value has no heading; add one, or quote it")
        if cells:
            yield number, {columns[index]: _value(columns[index], cell) for index, cell in cells}


def _rows(text: str, delimiter: str, name: str) -> Iterator[list[str]]:
    try:
        yield from csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    except csv.Error as error:
        raise ConfigError(f"{name} is not valid CSV: {error}") from error


def _heads(keys: list[str]) -> bool:
    return "symbol" in keys and "email" in keys


def _key(heading: str) -> str:
    key = re.sub("[ -]", "_", fold(heading))
    return _HEADINGS.get(key, key)


def _value(key: str, cell: str) -> str | list[str]:
    if key in _LISTS:
        return re.findall(r"[^\s,;|]+", cell)
    return _FRENCH.get(fold(cell), fold(cell)) if key in _KEYWORDS else cell
