"""Both ends of a relay: a client that costs little, and Postfix's smtp-sink."""

import os
import re
import selectors
import shutil
import socket
import subprocess
import threading
import time
from contextlib import contextmanager, suppress

from benchmarks.figures import UnsoundError
from tests.needs import require
from tests.servers import HOST, free_port
from tests.world import BRIDGE

_PATIENCE = 60
_ENVELOPE = (
    (b"MAIL FROM:<ill@example.org>\r\n", b"250"),
    (f"RCPT TO:<{BRIDGE}>\r\n".encode(), b"250"),
    (b"DATA\r\n", b"354"),
)


def send(port, mails, *, sessions=10, reuse=True):
    """Returns when each mail's 250 came, in that order.

    Like smtp-source, it awaits each reply. No line of a mail may start with a dot.
    """
    waiting, accepted = iter(mails), []

    def dialogue(mail):
        """What to say, and the reply that each must get."""
        yield b"", b"220"
        yield b"EHLO client.example.org\r\n", b"250"
        while mail:
            yield from _ENVELOPE
            yield mail + b".\r\n", b"250"
            accepted.append(time.perf_counter())
            mail = reuse and next(waiting, None)
        yield b"QUIT\r\n", b"221"

    def session():
        """Yields whenever it has to wait for the server. While it runs, it is `turn`."""
        for mail in waiting:
            with socket.create_connection((HOST, port)) as server:
                ready.register(server, selectors.EVENT_READ, turn)
                for line, code in dialogue(mail):
                    server.sendall(line)
                    yield from _await_reply(server, code)
                ready.unregister(server)

    with selectors.DefaultSelector() as ready:
        for _ in range(sessions):
            next(turn := session(), None)
        while ready.get_map():
            if not (events := ready.select(_PATIENCE)):
                raise UnsoundError(f"the server fell silent after {len(accepted)} mails")
            for key, _ in events:
                next(turn := key.data, None)
    return accepted


def _await_reply(server, code):
    reply = b""
    while not (reply.endswith(b"\n") and reply.splitlines()[-1][3:4] != b"-"):
        yield
        if not (more := server.recv(4096)):
            raise UnsoundError("the server hung up")
        reply += more
    if not reply.startswith(code):
        raise UnsoundError(f"the server said {reply.decode().strip()}")


class Sink:
    def __init__(self, port):
        self.port, self.arrivals = port, []
        self._changed = threading.Condition()

    @property
    def count(self):
        return len(self.arrivals)

    def wait_for(self, count):
        """Returns when that many mails had come."""
        with self._changed:
            while self.count < count:
                if not self._changed.wait(_PATIENCE):
                    raise UnsoundError(f"only {self.count} of {count} mails were delivered")
        return self.arrivals[count - 1]

    def follow(self, counters):
        """`smtp-sink -c` writes a line of totals after each mail and each session."""
        while text := os.read(counters.fileno(), 1 << 20):
            now, total = time.perf_counter(), int(re.findall(rb"mesg=(\d+)", text)[-1])
            if total > self.count:
                with self._changed:
                    self.arrivals += [now] * (total - self.count)
                    self._changed.notify_all()


@contextmanager
def smtp_sink():
    program = shutil.which("smtp-sink") or shutil.which("/usr/sbin/smtp-sink")
    require(program, "needs smtp-sink (Debian: postfix)")
    sink = Sink(free_port())
    user = ["-u", "nobody"] if os.geteuid() == 0 else []
    command = [program, "-c", *user, "-h", "sink.example.org", f"{HOST}:{sink.port}", "256"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        reader = threading.Thread(target=sink.follow, args=[process.stdout])
        reader.start()
        try:
            _await_listener(process, sink.port)
            yield sink
        finally:
            process.kill()
            reader.join()


def _await_listener(process, port):
    while process.poll() is None:
        with suppress(ConnectionRefusedError), socket.create_connection((HOST, port)):
            return
        time.sleep(0.01)
    raise UnsoundError("smtp-sink did not start")
