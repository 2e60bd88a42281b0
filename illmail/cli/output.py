"""Results for a terminal or a program. A partner's text is never a control code or a formula."""

import csv
import datetime as dt
import json
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, Literal, TypeVar

import click

from illmail.formats.text import one_line, split_lines

Style = Literal["table", "json", "csv"]
Record = Mapping[str, object]
F = TypeVar("F", bound=Callable[..., Any])

_PROSE = ("title", "reason", "subject", "result")


def styles(command: F) -> F:
    """Gives a command --json and --csv, as its argument `style`."""
    for name, meaning in (("csv", "Print CSV."), ("json", "Print one JSON object a line.")):
        command = click.option(f"--{name}", "style", flag_value=name, help=meaning)(command)
    return command


def complain(text: str) -> None:
    for line in text.split("\n"):
        click.echo(f"illmail: {one_line(line, 2000)}", err=True)


def harmless(text: str) -> str:
    """Several lines of text, with nothing that a terminal would obey."""
    lines = split_lines(text)
    return "\n".join("".join(c if c.isprintable() or c == "\t" else "?" for c in x) for x in lines)


def print_raw(raw: bytes) -> None:
    """Byte for byte, unless a terminal is reading."""
    if sys.stdout.isatty():
        click.echo(harmless(raw.decode(errors="backslashreplace")))
    else:
        sys.stdout.buffer.write(raw)


def print_json(record: Record) -> None:
    click.echo(json.dumps(record, default=_iso_date))


def print_records(
    records: Iterable[Record], style: Style | None, shown: Sequence[str], empty: str
) -> int:
    """A table has the columns `shown`; the other styles have all. Returns how many were printed."""
    if style is None:
        rows = [[_cell(record[name]) for name in shown] for record in records]
        if rows:
            _print_table(shown, rows)
        else:
            click.echo(empty, err=True)
        return len(rows)
    count, sheet = 0, csv.writer(sys.stdout)
    for count, record in enumerate(records, 1):
        if style == "json":
            print_json(record)
            continue
        if count == 1:
            sheet.writerow(record)
        sheet.writerow(map(_inert, record.values()))
    return count


@contextmanager
def progress() -> Iterator[Callable[..., None]]:
    """On a terminal, a bar for each step: call with its name and `advance` or `done`, `total`."""
    if not sys.stderr.isatty():
        yield lambda *_, **__: None
        return
    from rich import console
    from rich import progress as bars

    columns = ("{task.description}", bars.BarColumn(), bars.MofNCompleteColumn())
    with bars.Progress(*columns, console=console.Console(stderr=True), transient=True) as display:
        tasks: dict[str, bars.TaskID] = {}

        def update(
            step: str, advance: int | None = None, done: int | None = None, total: int | None = None
        ) -> None:
            if step not in tasks:
                tasks[step] = display.add_task(step, total=total)
            display.update(tasks[step], advance=advance, completed=done, total=total)

        yield update


def _print_table(headings: Sequence[str], rows: list[list[str]]) -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, pad_edge=False, header_style="bold")
    for name in headings:
        table.add_column(
            name.upper().replace("_", " "), no_wrap=name not in _PROSE, overflow="fold"
        )
    for row in rows:
        table.add_row(*map(Text, row))
    console = Console(width=None if sys.stdout.isatty() else 10_000)
    with console.capture() as drawn:
        console.print(table)
    click.echo("\n".join(line.rstrip() for line in drawn.get().splitlines()))


def _cell(value: object) -> str:
    if isinstance(value, dt.datetime):
        return f"{value:%Y-%m-%d %H:%M}"
    return "" if value is None else one_line(str(value), 400)


def _inert(value: object) -> object:
    if isinstance(value, dt.date):
        return _iso_date(value)
    if not isinstance(value, str):
        return value
    text = one_line(value, 2000)
    return f"'{text}" if text.startswith(("=", "+", "-", "@")) else text


def _iso_date(value: dt.date) -> str:
    return value.isoformat(timespec="seconds") if isinstance(value, dt.datetime) else str(value)
