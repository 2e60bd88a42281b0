"""The files of deploy/, with their paths and ports changed and nothing else."""

import os
import pwd
import re
import shlex
import shutil
import smtplib
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from illmail.service.monitor import METRICS
from tests.cli.test_monitoring import get
from tests.daemon import PATIENCE, Daemon, until
from tests.needs import require
from tests.postfix import postfix_server
from tests.servers import HOST, free_port, smtp_sink
from tests.world import BRIDGE, TITLE, Sent, World, address, library, mail, request, write_config

DEPLOY = Path(__file__).parents[1] / "deploy"
PROGRAM = Path(sys.executable).with_name("illmail")
LIBRARIES = [library("XREQ", "iso"), library("XONE", "gs")]


def shipped(name, folder, program=PROGRAM):
    text = (DEPLOY / name).read_text().replace("/opt/illmail/bin/illmail", str(program))
    return re.sub("/etc/illmail|/etc/postfix|/var/lib/illmail", str(folder), text)


@pytest.fixture
def open_folder():
    """One that Postfix's users can enter."""
    with tempfile.TemporaryDirectory(prefix="ill") as name:
        Path(name).chmod(0o755)
        yield Path(name)


def send(postfix, recipient, raw):
    with smtplib.SMTP(HOST, postfix.port, "client.example.org", PATIENCE) as client:
        client.sendmail(address("XREQ"), recipient, raw)


def test_systemd_finds_no_fault_in_the_units(tmp_path):
    require(shutil.which("systemd-analyze"), "needs systemd-analyze (Debian: systemd)")
    units = [tmp_path / unit.name for unit in (DEPLOY / "systemd").iterdir()]
    for unit in units:
        unit.write_text(shipped(f"systemd/{unit.name}", tmp_path))
    done = subprocess.run(["systemd-analyze", "verify", *units], capture_output=True, text=True)
    assert done.returncode == 0 and "illmail" not in done.stderr, done.stderr


def test_both_services_have_the_same_sandbox():
    daemon, poll = ((DEPLOY / f"systemd/illmail{x}.service").read_text() for x in ("", "-poll"))
    assert poll[poll.index("User=") :] in daemon


def test_the_service_starts_reloads_and_stops_as_systemd_would_have_it(open_folder):
    config = write_config(open_folder, LIBRARIES, http={"listen": f"{HOST}:0"})
    unit = shipped("systemd/illmail.service", open_folder)
    environment = dict(re.findall(r"^Environment=(\w+)=(.*)", unit, re.MULTILINE))

    def reload():
        lines = re.findall("^ExecReload=(.*)", unit, re.MULTILINE)
        script = " && ".join(lines).replace("$MAINPID", str(daemon.pid))
        return subprocess.run(script, shell=True, env=environment, capture_output=True).returncode

    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(str(open_folder / "notify"))
        manager.settimeout(PATIENCE)
        with Daemon(config, env={"NOTIFY_SOCKET": manager.getsockname()}) as daemon:
            assert manager.recv(100) == b"READY=1"
            assert get(daemon.http_port, "/healthz") == (200, "ok\n")
            assert reload() == 0
            daemon.wait_for("info reloaded")
            config.write_text("[bridge")
            assert reload() == 1
            assert daemon.stop() == 0


def test_each_cron_job_is_silent_when_all_is_well(tmp_path):
    write_config(tmp_path, LIBRARIES)
    crontab = shipped("crontab", tmp_path)
    environment = dict(re.findall(r"^(\w+)=(.*)", crontab, re.MULTILINE))
    for job in re.findall(r"^(?:[\d*/]+ ){5}illmail (.*)", crontab, re.MULTILINE):
        done = subprocess.run(job, shell=True, env=environment, cwd="/", capture_output=True)
        assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")
    assert (tmp_path / "backup.db").exists()


def test_postfix_in_front_of_the_bridge_and_behind_it(open_folder):
    port = free_port()
    table = shipped("postfix/illmail-transport", open_folder).replace(":2525", f":{port}")
    (open_folder / "illmail-transport").write_text(table)
    with (
        smtp_sink() as outside,
        postfix_server(outside.port, shipped("postfix/main.cf", open_folder)) as postfix,
    ):
        config = write_config(
            open_folder,
            LIBRARIES,
            {"operator": "it@example.org"},
            smtp={"listen": f"{HOST}:{port}"},
            outbound={"host": HOST, "port": postfix.port},
        )
        with pytest.raises(smtplib.SMTPRecipientsRefused, match="User unknown"):
            send(postfix, "nobody@ill.example.org", b"Subject: spam\r\n\r\n")

        # The bridge is down at first, and only the envelope names the lender.
        asked = mail(address("XREQ"), request(lender=None))
        send(postfix, BRIDGE.replace("@", "+XONE@"), asked)
        until(lambda: '"deferred"' in postfix.run("postqueue", "-j"))
        with Daemon(config):
            postfix.run("postqueue", "-f")
            (arrived,) = outside.wait_for(1, PATIENCE)
            sent = Sent(arrived.raw)
            assert (arrived.recipient, sent.apdu.item_id.title) == (address("XONE"), TITLE)

            # The lender's server refuses the next mail, and Postfix's own bounce is understood.
            outside.refuse[address("XONE")] = "550 5.1.1 No such user"
            send(postfix, BRIDGE, mail(address("XREQ"), request("2")))
            told = {each.recipient: Sent(each.raw) for each in outside.wait_for(3, PATIENCE)}
            assert "No such user" in told["it@example.org"].text


def test_postfix_delivers_through_the_forward_file(open_folder):
    # Postfix runs no command as root, and another user may be unable to run our Python. So the
    # command only keeps its arguments and its mail, and the real one is then given both.
    user = pwd.getpwuid(os.geteuid()).pw_name if os.geteuid() else "nobody"
    spool, program = open_folder / "spool", open_folder / "illmail"
    spool.mkdir()
    shutil.chown(spool, user)
    program.write_text(f'#!/bin/sh\ncat >{spool}/mail\necho "$@" >{spool}/arguments\n')
    program.chmod(0o755)
    (open_folder / "forward").write_text(shipped("postfix/forward", open_folder, program))
    settings = f"""
myorigin = ill.example.org
mydestination = ill.example.org
alias_maps = inline:{{bridge={user}}}
forward_path = {open_folder}/forward
mail_spool_directory = {spool}
recipient_delimiter = +
"""
    with smtp_sink() as outside, postfix_server(outside.port, settings) as postfix:
        send(postfix, BRIDGE.replace("@", "+XONE@"), mail(address("XREQ"), request(lender=None)))
        until(lambda: "delivered to command" in postfix.log)

    world = World(open_folder)
    arguments = shlex.split((spool / "arguments").read_text())
    subprocess.run([PROGRAM, *arguments], input=(spool / "mail").read_bytes(), check=True)
    assert [sent.gist for sent in world.collect()] == [("XONE", "ill-request")]


def test_the_alert_rules_use_metrics_that_exist():
    used = re.findall(r"illmail_\w+", (DEPLOY / "prometheus/alerts.yml").read_text())
    assert used and set(used) <= set(METRICS)


@pytest.mark.skipif(not shutil.which("promtool"), reason="needs promtool (Debian: prometheus)")
def test_the_alert_rules_fire_when_they_should():
    cases = Path(__file__).with_name("alerts.yml")
    done = subprocess.run(["promtool", "test", "rules", cases], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
