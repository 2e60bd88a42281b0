"""Ways to run the command: in this process, and as a process of its own on a terminal."""

import contextlib
import datetime as dt
import json
import os
import pty
import shlex
import subprocess
import termios

import click
from click.testing import CliRunner

from illmail import cli
from tests.daemon import PATIENCE, command


def illmail(*arguments, input=None):
    return CliRunner().invoke(
        cli.illmail, list(map(str, arguments)), input, catch_exceptions=False, prog_name="illmail"
    )


def records(result):
    assert result.exit_code == 0, result.stderr
    return [json.loads(line) for line in result.stdout.splitlines()]


def ago(**span):
    """For a World's clock, since commands read the real one."""
    return dt.datetime.now(dt.UTC) - dt.timedelta(**span)


def on_terminal(config, *arguments, columns=80):
    """The exit status, and all that the terminal was sent."""
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, columns))
    environment = {"TERM": "xterm", "LANG": "C.UTF-8"}
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), theirs)
    with subprocess.Popen(command(config, *arguments), env=environment, **streams) as process:
        os.close(theirs)
        shown = b""
        with contextlib.suppress(OSError):  # Linux reports the end as an error
            while chunk := os.read(ours, 65536):
                shown += chunk
        os.close(ours)
        return process.wait(PATIENCE), shown.decode().replace("\r\n", "\n")


def parse(line):
    """Check the options of the `illmail` command in a line of shell, without running it."""
    words = shlex.split(line.strip().strip('"').lstrip("|"))
    start = max(
        n for n, word in enumerate(words) if word == "illmail" or word.endswith("bin/illmail")
    )
    end = next((n for n, word in enumerate(words) if n > start and word in (">", "|")), None)
    found, context, arguments = cli.illmail, None, words[start + 1 : end]
    while isinstance(found, click.Group):
        context = click.Context(found, context)
        _, rest, _ = found.make_parser(context).parse_args(arguments)
        _, found, arguments = found.resolve_command(context, rest)
    with found.make_context(found.name, arguments, context):
        return found
