"""The commands that copy the whole store: backup and move."""

from contextlib import closing
from pathlib import Path

import click

from illmail.cli import context, output
from illmail.errors import ConfigError
from illmail.store import copying
from illmail.store.database import Database


@click.command("backup")
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
def backup_command(file: Path) -> None:
    """Write a consistent copy of the SQLite store, while it runs.

    To restore, stop illmail, delete the database's -wal and -shm files, and copy FILE over it.

    \b
    Example:
      illmail backup /var/backups/illmail.db
    """
    if not file.name:  # as when a script's variable is unset
        raise click.UsageError("FILE is empty: name the copy")
    database = context.open_node().database
    if database.file and not database.file.exists():
        raise ConfigError(f"{database.file} does not exist, so there is nothing to back up")
    with output.progress() as progress:
        copying.backup(database, file, lambda done, total: progress("Pages", None, done, total))


@click.command("move")
@click.argument("url")
def move_command(url: str) -> None:
    """Move an SQLite installation to an empty PostgreSQL database.

    Everything moves, or nothing does. The SQLite file then takes no more mail, so none is stranded.

    \b
    Example:
      illmail move postgresql://illmail@db.example.org/illmail
    """
    source = context.open_node().database
    scheme, _, rest = url.partition("://")
    if not scheme.startswith("postgres"):
        raise ConfigError("name the new database as postgresql://USER@HOST/NAME")
    with closing(Database(f"postgresql+psycopg://{rest}")) as target, output.progress() as progress:
        counts = copying.move(source, target, lambda done, n: progress("Rows", None, done, n))
    mails = output.count(counts["inbox"] + counts["outbox"], "mail")
    click.echo(f"Moved {output.count(counts['transactions'], 'transaction')} and {mails}.")
    click.echo(
        f"Now set bridge.database in {context.config_path()} to that URL, and start illmail."
    )
