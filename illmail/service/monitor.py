"""/healthz and Prometheus metrics, on a loopback port."""

import math
import socket
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from illmail.errors import ConfigError, IllmailError
from illmail.service.health import PATIENCE_MINUTES, examine
from illmail.service.node import Node

METRICS = {
    "illmail_database_up": ("", "1 when the database can be read."),
    "illmail_mails": (
        "queue",
        "Mails that are incoming, held, from strangers, outgoing or failed.",
    ),
    "illmail_oldest_mail_age_seconds": ("queue", "How long the oldest mail there has waited."),
    "illmail_last_poll_age_seconds": ("mailbox", "Time since the last good poll; +Inf if none."),
}


@contextmanager
def monitoring(node: Node, host: str, port: int) -> Iterator[int]:
    registry = CollectorRegistry(auto_describe=False)
    registry.register(_Gauges(node))
    ProcessCollector(registry=registry)

    class Handler(BaseHTTPRequestHandler):
        timeout = 10

        def do_GET(self) -> None:
            status, body = _answer(node, registry, self.path.partition("?")[0])
            self.send_response(status)
            self.send_header("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, format: str, *args: object) -> None:
            """A scrape is no event."""

    class Server(ThreadingHTTPServer):
        address_family = socket.AF_INET6 if ":" in host else socket.AF_INET

    try:
        server = Server((host, port), Handler)
    except OSError as error:
        raise ConfigError(
            f"http.listen: cannot listen on {host}:{port}: {error.strerror}"
        ) from error
    with server:
        threading.Thread(target=server.serve_forever, args=(0.2,), daemon=True).start()
        try:
            yield server.server_address[1]
        finally:
            server.shutdown()


def _answer(node: Node, registry: CollectorRegistry, path: str) -> tuple[int, bytes]:
    if path == "/metrics":
        return 200, generate_latest(registry)
    if path != "/healthz":
        return 404, b"try /healthz or /metrics\n"
    try:
        faults = examine(node).faults(PATIENCE_MINUTES * 60)
    except IllmailError as error:
        faults = [str(error)]
    return 503 if faults else 200, "".join(f"{line}\n" for line in faults or ["ok"]).encode()


class _Gauges(Collector):
    def __init__(self, node: Node) -> None:
        self._node = node

    def collect(self) -> Iterator[Metric]:
        readings: list[Mapping[str, float]]
        try:
            health = examine(self._node)
            polls = {
                k: math.inf if age is None else age for k, age in health.poll_age_seconds.items()
            }
            readings = [{"": 1}, health.mails, health.oldest_seconds, polls]
        except IllmailError:
            readings = [{"": 0}]
        for (name, (label, meaning)), values in zip(METRICS.items(), readings, strict=False):
            gauge = GaugeMetricFamily(name, meaning, labels=[label] if label else [])
            for key, value in values.items():
                gauge.add_metric([key] if label else [], value)
            yield gauge
