"""The `illmail` command. Each subcommand's module is imported only when it is run."""

import importlib
import os
import sys
from pathlib import Path
from typing import Any

import click

from illmail.errors import IllmailError, UnavailableError

# In the order of `illmail --help`.
_COMMANDS = {
    "demo": "demo",
    "init": "setting_up",
    "check": "setting_up",
    "serve": "running",
    "poll": "running",
    "ingest": "running",
    "send": "running",
    "convert": "convert",
    "list": "transactions",
    "show": "transactions",
    "stats": "transactions",
    "held": "queues",
    "queue": "queues",
    "status": "queues",
    "backup": "copying",
    "move": "copying",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        module = importlib.import_module(f"illmail.cli.{_COMMANDS[cmd_name]}")
        command: click.Command = getattr(module, f"{cmd_name}_command")
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except IllmailError as error:
            from illmail.cli.output import complain

            complain(str(error))
            ctx.exit(os.EX_TEMPFAIL if isinstance(error, UnavailableError) else 1)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.option(
    "-c",
    "--config",
    type=click.Path(path_type=Path, readable=False),
    default="illmail.toml",
    envvar="ILLMAIL_CONFIG",
    metavar="FILE",
    help="The config. Default: $ILLMAIL_CONFIG, or illmail.toml.",
)
@click.version_option(package_name="illmail")
@click.pass_context
def illmail(ctx: click.Context, config: Path) -> None:
    """A mail bridge for interlibrary loan: ISO 10161, Generic Script and plain mail.

    \b
    Example:
      illmail -c /etc/illmail/illmail.toml list --overdue
    """
    ctx.obj = config


def main() -> None:
    for stream in (sys.stdout, sys.stderr):  # cron's locale may lack a title's letters
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace")
    illmail(prog_name="illmail")
