"""Whatever is mistyped, the answer is one line that names the cause."""

import shlex
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

import pytest

from tests import daemon
from tests.cli.running import illmail, on_terminal, records
from tests.world import address, mail


@pytest.mark.parametrize(
    ("line", "status", "said"),
    [
        ("lst", 2, "Did you mean list?"),
        ("--verbose list", 2, "--verbose"),
        ("list -c other.toml", 2, "-c goes before the command: illmail -c FILE list"),
        ("list --state late", 2, "'pending'"),
        ("list --since 3/4/2027", 2, "--since"),
        ("list --limit -1", 2, "whole number"),
        ("show", 2, "See `illmail show --help`"),
        ("show 99", 1, "no transaction is called 99"),
        ("show 1 --raw out:99", 1, "name one of in:1, out:1"),
        ("send 1 soon --as XONE", 1, "SHIPPED [due DATE]"),
        ("send 1 SHIPPED --as XONEE", 1, "did you mean XONE?"),
        ("send 1 SHIPPED due 03/04/2027 --as XONE", 1, "ambiguous"),
        ("held retry", 2, "some ids or --all"),
        ("held drop 1 --all", 2, "some ids or --all"),
        ("held show 99", 1, "no mail 99"),
        ("held show out:1", 2, "such as 12 or in:12"),
        ("queue show 99999999999999999999", 2, "is not an id"),
        ("queue drop 99", 1, "not in the queue: 99"),
        ("status --max-age nan", 2, "whole number"),
        ("check --mail XNO", 1, "not a library"),
        ("init", 1, "there already"),
        ("-c new.toml init --address ill", 2, "not a mail address"),
        ("-c illmail.toml/new.toml init", 1, "cannot be written"),
        ("-c absent.toml list", 1, "`illmail init` writes one"),
        ("convert illmail.toml", 2, "ber, gs, json, text"),
        ("convert absent.ber --to gs", 2, "No such file"),
        ("convert illmail.toml --to gs", 1, "no message was found"),
        ("convert illmail.toml --to gs --charset klingon", 2, "not a mail charset"),
        ("backup ''", 2, "FILE is empty"),
        ("backup absent/copy.db", 75, "cannot be written"),
        ("backup illmail.db", 1, "the database itself"),
        ("move copy.db", 1, "postgresql://"),
        ("demo --folder .", 1, "not empty"),
        ("ingest absent.eml", 66, "absent.eml cannot be read"),
        ("ingest", 65, "empty"),
    ],
)
def test_a_mistake_gets_one_line(bridge, line, status, said):
    bridge.ask()
    result = illmail(*shlex.split(line))
    (complaint,) = result.stderr.splitlines()
    assert complaint.startswith("illmail: ") and said in complaint
    assert result.exit_code == status


@pytest.mark.parametrize("line", ["-c absent.toml ingest", "ingest --sendr x", "--cofig x ingest"])
def test_a_mistake_in_a_forward_file_leaves_the_mail_with_the_mail_server(bridge, line):
    assert illmail(*line.split(), input=mail(address("XREQ"), "Title: Moss")).exit_code == 75


@pytest.mark.parametrize("line", ["list", "poll", "held list", "stats", "backup copy.db"])
def test_a_file_that_is_no_database_is_named(bridge, line):
    Path("illmail.db").write_text("A shopping list, and no database. " * 20)
    result = illmail(*line.split())
    assert result.exit_code == 75
    assert result.stderr.endswith("illmail.db is unavailable: file is not a database\n")


def test_a_database_from_a_newer_release_is_refused(bridge):
    bridge.ask()
    with closing(sqlite3.connect("illmail.db")) as connection, connection:
        connection.execute("UPDATE alembic_version SET version_num = '9999'")
    assert "from a newer illmail" in illmail("list").stderr
    assert illmail("status").exit_code == 2
    assert illmail("ingest", input=mail(address("XREQ"), "Title: Moss")).exit_code == 75


def test_arguments_from_a_latin_1_terminal_are_understood(bridge):
    bridge.ask(item_id={"title": "Le héron"})
    assert len(records(illmail("list", "h\udce9ron", "--json"))) == 1
    illmail("send", "1", "WILL SUPPLY", "--as", "XONE", "--note", "d\udce8s lundi")
    assert bridge.collect()[0].apdu.responder_note == "dès lundi"


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_under_the_output_is_reported(bridge):
    bridge.ask()
    with Path("/dev/full").open("wb") as full:
        command = daemon.command(bridge.path, "list", "--csv")
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE)
    assert done.stderr == b"illmail: reading or writing: No space left on device\n"
    assert done.returncode == 74


def test_a_reader_that_has_seen_enough_is_no_mistake(bridge):
    bridge.ask()
    command, pipe = daemon.command(bridge.path, "list"), subprocess.PIPE
    with subprocess.Popen(command, stdout=pipe, stderr=pipe) as process:
        process.stdout.close()
        assert process.stderr.read() == b""


def test_a_fault_of_our_own_gives_its_place_and_not_its_text(bridge):
    broken = "import illmail.cli, illmail.config as c; c.load = lambda _: {}['Pat']; "
    command = daemon.command(bridge.path, "list", program=("-c", broken + "illmail.cli.main()"))
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.stderr.startswith("illmail: a fault in illmail itself: KeyError at ")
    assert (done.returncode, done.stderr.count("\n"), "Pat" in done.stderr) == (70, 1, False)


def test_ingest_does_not_wait_for_a_mail_to_be_typed(bridge):
    assert "pipe a mail in" in on_terminal(bridge.path, "ingest")[1]
