"""The real daemon is killed. ILLMAIL_KILLS and ILLMAIL_SEED make the first test a longer one."""

import os
import random
import signal
import subprocess
import time

from tests.daemon import PATIENCE, Daemon, command
from tests.service.traffic import Traffic, asking, select

KILLS = int(os.environ.get("ILLMAIL_KILLS", 4))
SEED = int(os.environ.get("ILLMAIL_SEED", 1))


def test_kills_under_load_lose_nothing_and_apply_nothing_twice(
    make_site, imap, make_mailbox, sink, smarthost
):
    mailbox = make_mailbox(move_to="Taken")
    site, chance = make_site(outbound=smarthost, imap=[mailbox]), random.Random(SEED)
    with (
        Daemon(site.path) as daemon,
        Traffic([daemon], imap, mailbox["folder"], sink, SEED) as traffic,
    ):
        for kill in range(KILLS):
            if kill % 10 == 9:  # while it starts, and recovers from the kill before
                time.sleep(chance.uniform(0, 2))
            else:
                daemon.ready().wait_for(rf"(?s)\A(?>.*?result=relayed){{{chance.randint(1, 60)}}}")
                time.sleep(chance.uniform(0, 0.1))
            if kill % 2 == 0:  # chance alone seldom finds the gap between a 250 and a late commit
                traffic.at_next_250.append(daemon.process.kill)
                daemon.process.wait(PATIENCE)
            daemon.kill()
            daemon.start()
        daemon.ready()
        traffic.finish()
        print(f"{KILLS} kills: {traffic.audit(site)}")
        assert "warning" not in daemon.log
    assert select(site, "PRAGMA integrity_check") == [("ok",)]


# The command, with a reader that takes the whole process down when it meets one mail.
FRAGILE = """
import os, signal
from illmail import cli
from illmail.bridge import intake
take = intake.take
intake.take = lambda post, mail: (
    os.kill(os.getpid(), signal.SIGKILL) if b"Poison" in mail.raw else take(post, mail)
)
cli.main()
"""


def test_a_mail_that_crashes_the_process_three_times_is_held_alone(make_site, tmp_path):
    site = make_site()
    for name, raw in enumerate([asking(1), b"X-Poison: yes\r\n" + asking(2), asking(3)]):
        (tmp_path / f"{name}.eml").write_bytes(raw)

    def run(*arguments):
        fragile = command(site.path, *arguments, program=("-c", FRAGILE))
        return subprocess.run(fragile, capture_output=True).returncode

    statuses = [run("ingest", *sorted(tmp_path.glob("*.eml"))), *(run("poll") for _ in range(3))]
    assert statuses == [-signal.SIGKILL] * 3 + [0]
    assert site.held == ["processing it crashed illmail 3 times"]
    assert sorted(each.gist[0] for each in site.collect()) == ["XONE", "XONE", "ops"]

    assert site.run("held", "retry", "--all").exit_code == 0
    assert sorted(row.number for row in site.rows()) == ["1", "2", "3"]
