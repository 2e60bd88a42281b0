"""The commands for mail that waits: held, queue and status."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import asdict

import click
import sqlalchemy as sa

from illmail.cli import context, output
from illmail.cli.output import Record, Style
from illmail.cli.transactions import outgoing
from illmail.errors import IllmailError, InputError
from illmail.formats.text import one_line
from illmail.mail.head import read_head
from illmail.service import health, passes
from illmail.service.node import Node
from illmail.store import inbox, outbox
from illmail.store.inbox import Row

_ID = click.IntRange(1, 2**62)
_ids = click.argument("ids", nargs=-1, type=_ID, metavar="[ID]...")
_all = click.option("--all", "everything", is_flag=True, help="All of them.")


@click.group("held", invoke_without_command=True)
@output.styles
@click.pass_context
def held_command(ctx: click.Context, style: Style | None) -> None:
    """Mail that needs a person.

    \b
    Example:
      illmail held list
    """
    if ctx.invoked_subcommand is None:
        ctx.invoke(held_list, style=style)


@held_command.command("list")
@output.styles
def held_list(style: Style | None) -> None:
    """List held mail, each with its reason.

    \b
    Example:
      illmail held list --json
    """
    node = context.open_node()
    with node.database.connect() as connection:
        records = (_held(node, row, row.head) for row in inbox.held(connection))
        output.print_records(
            records, style, ("id", "received", "from", "reason"), "Nothing is held."
        )


@held_command.command("show")
@click.argument("mail_id", type=_ID, metavar="ID")
@click.option("--raw", is_flag=True, help="Print only the mail, byte for byte.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object, without the mail.")
def held_show(mail_id: int, raw: bool, as_json: bool) -> None:
    """Show why a mail is held, and the mail.

    \b
    Example:
      illmail held show 12 --raw > 12.eml
    """
    node = context.open_node()
    with node.database.connect() as connection:
        row = inbox.find(connection, mail_id)
    if row is None or row.raw is None:
        raise InputError(f"there is no mail {mail_id}: `illmail held list` shows what is held")
    if raw:
        output.print_raw(row.raw)
    elif as_json:
        output.print_json(_held(node, row, row.raw))
    else:
        click.echo(f"{'Held' if row.held_at else 'Not held'}: {row.reason or row.status}\n")
        click.echo(output.harmless(row.raw.decode(errors="backslashreplace")))


@held_command.command("retry")
@_ids
@_all
def held_retry(ids: tuple[int, ...], everything: bool) -> None:
    """Process held mail again, as after mending the config.

    What was already passed on from a mail is not passed on twice. Exits 1 if any is held again.

    \b
    Example:
      illmail held retry --all
    """
    node = context.open_node()
    with output.progress() as progress:
        retried = passes.retry_held(node, _which(ids, everything), progress)
    with node.database.connect() as connection:
        again = {row.id for row in inbox.held(connection)}.intersection(retried)
    click.echo(f"Retried {len(retried)}; {len(again)} held again.")
    _insist(ids, retried, "held")
    sys.exit(1 if again else 0)


@held_command.command("drop")
@_ids
@_all
@click.option("--strangers", is_flag=True, help="All mail from unknown or unproven senders.")
def held_drop(ids: tuple[int, ...], everything: bool, strangers: bool) -> None:
    """Delete held mail for good.

    \b
    Example:
      illmail held drop --strangers
    """
    which, node = _which(ids, everything or strangers), context.open_node()
    dropped = _change(node, lambda connection: inbox.drop(connection, which, strangers))
    click.echo(f"Dropped {len(dropped)}.")
    _insist(ids, dropped, "held")


@click.group("queue", invoke_without_command=True)
@output.styles
@click.pass_context
def queue_command(ctx: click.Context, style: Style | None) -> None:
    """Mail that is waiting to go out, or has failed.

    \b
    Example:
      illmail queue list
    """
    if ctx.invoked_subcommand is None:
        ctx.invoke(queue_list, style=style)


@queue_command.command("list")
@output.styles
def queue_list(style: Style | None) -> None:
    """List mail that is queued, deferred or failed.

    \b
    Example:
      illmail queue list --json
    """
    node = context.open_node()
    with node.database.connect() as connection:
        records = [outgoing(node, row) for row in outbox.stuck(connection)]
    shown = ("id", "reference", "recipient", "status", "attempts", "next_try", "reason")
    output.print_records(records, style, shown, "The queue is empty.")


@queue_command.command("show")
@click.argument("mail_id", type=_ID, metavar="ID")
def queue_show(mail_id: int) -> None:
    """Print an outgoing mail, sent or not.

    \b
    Example:
      illmail queue show 31 > 31.eml
    """
    with context.open_node().database.connect() as connection:
        raw = outbox.raw(connection, mail_id)
    if raw is None:
        raise InputError(f"there is no outgoing mail {mail_id}, or its text has been erased")
    output.print_raw(raw)


@queue_command.command("retry")
@_ids
@_all
def queue_retry(ids: tuple[int, ...], everything: bool) -> None:
    """Try deferred or failed mail now, at the library's present address.

    \b
    Example:
      illmail queue retry --all
    """
    node = context.open_node()
    with output.progress() as progress:
        retried = passes.retry_queued(node, _which(ids, everything), progress)
    with node.database.connect() as connection:
        left = {row.id for row in outbox.stuck(connection)}.intersection(retried)
    click.echo(f"Retried {len(retried)}; {len(left)} not sent yet.")
    _insist(ids, retried, "in the queue")


@queue_command.command("drop")
@_ids
@_all
def queue_drop(ids: tuple[int, ...], everything: bool) -> None:
    """Give up on mail. Nobody is told.

    \b
    Example:
      illmail queue drop 31
    """
    which, node = _which(ids, everything), context.open_node()
    dropped = _change(node, lambda connection: outbox.drop(connection, which))
    click.echo(f"Dropped {len(dropped)}.")
    _insist(ids, dropped, "in the queue")


@click.command("status")
@click.option(
    "--max-age",
    type=click.FloatRange(0),
    default=health.PATIENCE_MINUTES,
    show_default=True,
    metavar="MINUTES",
    help="How long mail may wait, and a mailbox go unread.",
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@click.option("--quiet", "-q", is_flag=True, help="Print nothing when all is well.")
def status_command(max_age: float, as_json: bool, quiet: bool) -> None:
    """Say whether mail is moving.

    Exits 0 when all is well, 1 when held or failed mail needs a person, and 2 when mail is not
    moving or the config or the database cannot be used.

    \b
    Example, in a crontab:
      0 8 * * * illmail -c /etc/illmail/illmail.toml status --quiet
    """
    try:
        found = health.examine(context.open_node())
        faults, errands, figures = found.faults(max_age * 60), found.errands(), asdict(found)
    except IllmailError as error:
        faults, errands, figures = str(error).split("\n"), [], {}
    code = 2 if faults else 1 if errands else 0
    verdict = ("ok", "warning", "critical")[code]
    if as_json:
        output.print_json({"status": verdict, "problems": faults + errands, **figures})
    elif code or not quiet:
        counts = ", ".join(f"{count} {name}" for name, count in figures.get("mails", {}).items())
        click.echo(f"{verdict.upper()}: {counts or 'cannot tell'}")
        for line in faults + errands:
            click.echo(one_line(line, 1000))
    sys.exit(code)


def _held(node: Node, row: Row, raw: bytes) -> Record:
    head = read_head(raw)
    return {
        "id": row.id,
        "received": node.config.bridge.local(row.received_at),
        "from": head.sender,
        "subject": head.subject,
        "stranger": row.status == "stranger",
        "bytes": row.size,
        "reason": row.reason,
    }


def _which(ids: tuple[int, ...], everything: bool) -> tuple[int, ...] | None:
    if bool(ids) == everything:
        raise click.UsageError("give either some ids or --all")
    return ids or None


def _change(node: Node, update: Callable[[sa.Connection], list[int]]) -> list[int]:
    with node.database.connect() as connection:
        changed = update(connection)
        connection.commit()
    return changed


def _insist(asked: Sequence[int], found: Sequence[int], where: str) -> None:
    if missing := sorted(set(asked) - set(found)):
        raise InputError(f"not {where}: {', '.join(map(str, missing))}")
