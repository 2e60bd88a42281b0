"""The daemon: the listener on an event loop, and a thread for each other job.

A job that fails is started again after a pause, so the daemon outlives any outage. On SIGTERM each
job finishes the commit that it is in; whatever is left waits in the database.
"""

import asyncio
import os
import signal
import socket
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack, closing, suppress
from functools import partial

from illmail.config import Config
from illmail.errors import ConfigError, FullError
from illmail.mail.envelope import Envelope
from illmail.service import accept, log, reading
from illmail.service.chores import do_some_chores
from illmail.service.deliver import Courier
from illmail.service.fetch import fetch
from illmail.service.node import Node
from illmail.service.process import process_some
from illmail.transport.listener import listening

_TICK_SECONDS = 1.0
"""Between looks for work that rings no bell: timers, retries, other processes on SQLite."""
_LONGEST_PAUSE = 60
_GRACE_SECONDS = 10


def serve(node: Node, reread: Callable[[], Config]) -> None:
    asyncio.run(_serve(node, reread))


async def _serve(node: Node, reread: Callable[[], Config]) -> None:
    loop, stopping = asyncio.get_running_loop(), asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        loop.add_signal_handler(number, stopping.set)
    config, ports = node.config, {}
    async with AsyncExitStack() as running:
        reloader = running.enter_context(ThreadPoolExecutor(1))  # one, so that the last read wins
        loop.add_signal_handler(signal.SIGHUP, reloader.submit, _reload, node, reread)
        with node.database.connect():
            node.adopt(config)
        reading.warm_up(node)
        if config.http:
            from illmail.service.monitor import monitoring

            ports["http"] = running.enter_context(monitoring(node, *config.http.listen))
        if config.smtp:
            committer = _Committer(node, running.enter_context(ThreadPoolExecutor(1)))
            listener = listening(lambda: node.config, committer.accept)
            ports["smtp"] = await running.enter_async_context(listener)
        workers = [_start(node, name, job) for name, job in _jobs(node).items()]
        log.info("ready", mailboxes=len(config.imap), libraries=len(config.library), **ports)
        _tell_systemd("READY=1")
        await stopping.wait()
        node.stop.set()
        for bell in node.bells.values():
            bell.set()
    deadline = time.monotonic() + _GRACE_SECONDS
    for worker in workers:  # one that hangs on a server has committed all that it acknowledged
        worker.join(max(deadline - time.monotonic(), 0))
    log.info("stopped")


class _Committer:
    """Mails that arrive during one commit share the next, and so share the wait for the disk."""

    def __init__(self, node: Node, thread: ThreadPoolExecutor) -> None:
        self._node, self._thread = node, thread
        self._waiting: list[tuple[accept.Mail, asyncio.Future[bool]]] = []
        self._task: asyncio.Task[None] | None = None

    async def accept(self, raw: bytes, envelope: Envelope) -> None:
        stored = asyncio.get_running_loop().create_future()
        self._waiting.append(((raw, envelope), stored))
        if self._task is None or self._task.done():
            self._task = asyncio.create_task(self._commit_all())
        if not await asyncio.shield(stored):
            raise FullError(accept.NO_ROOM)

    async def _commit_all(self) -> None:
        while group := self._waiting:
            self._waiting = []
            commit = self._thread.submit(accept.commit, self._node, [mail for mail, _ in group])
            try:
                verdicts = await asyncio.wrap_future(commit)
                for (_, stored), taken in zip(group, verdicts, strict=True):
                    stored.set_result(taken)
            except Exception as error:
                for _, stored in group:
                    stored.set_exception(error)


def _jobs(node: Node) -> dict[str, Callable[[], None]]:
    jobs: dict[str, Callable[[], None]] = {
        "processing": partial(_keep_processing, node),
        "delivery": partial(_keep_delivering, node, Courier(node)),
    }
    for settings in node.config.imap:
        jobs[f"mailbox {settings.name}"] = partial(fetch, node, settings, stay=True)
    if not node.database.file:
        ring = partial(_ring, node)
        jobs["listening for other nodes"] = partial(node.database.listen, ring, node.stop)
    return jobs


def _ring(node: Node, step: str) -> None:
    if bell := node.bells.get(step):
        bell.set()


def _keep_processing(node: Node) -> None:
    bell, chores_at = node.bells["process"], 0.0
    while not node.stop.is_set():
        bell.clear()
        is_busy = bool(process_some(node))
        if time.monotonic() >= chores_at:
            has_more = do_some_chores(node)
            chores_at = time.monotonic() + (0 if has_more else _TICK_SECONDS)
            is_busy |= has_more
        if not is_busy:
            bell.wait(_TICK_SECONDS)


def _keep_delivering(node: Node, courier: Courier) -> None:
    """The courier outlives a failure, because it knows what it has sent and could not mark."""
    bell = node.bells["deliver"]
    with closing(courier):
        while not node.stop.is_set():
            bell.clear()
            courier.deliver()
            if not bell.wait(_TICK_SECONDS):
                courier.close()


def _start(node: Node, name: str, job: Callable[[], None]) -> threading.Thread:
    def persist() -> None:
        pause, told, told_at = _TICK_SECONDS, "", 0.0
        while not node.stop.is_set():
            started = time.monotonic()
            try:
                job()
                pause = _TICK_SECONDS
            except Exception as error:
                if (reason := log.cause(error)) != told or time.monotonic() > told_at + 60:
                    log.warning(f"{name} failed, and will be tried again", reason=reason)
                    told, told_at = reason, time.monotonic()
                # Mail servers lock out those who hammer them; the database does not.
                longest = _LONGEST_PAUSE if name.startswith("mailbox") else 2 * _TICK_SECONDS
                was_well = time.monotonic() - started > _LONGEST_PAUSE + 5
                pause = _TICK_SECONDS if was_well else min(pause * 1.5, longest)
            node.stop.wait(pause)

    thread = threading.Thread(target=persist, name=name, daemon=True)
    thread.start()
    return thread


def _reload(node: Node, reread: Callable[[], Config]) -> None:
    try:
        new = reread()
        fixed = _fixed(node.config)
        if stale := [name for name, value in _fixed(new).items() if value != fixed[name]]:
            raise ConfigError(f"a change to {', '.join(stale)} takes a restart")
        node.adopt(new)
    except Exception as error:
        log.warning("not reloaded: the old config stays", reason=log.cause(error))
    else:
        log.info("reloaded", libraries=len(new.library))


def _fixed(config: Config) -> dict[str, object]:
    """What stays as it was started."""
    return {
        "bridge.database": config.bridge.database,
        "smtp.listen": config.smtp and config.smtp.listen,
        "imap": config.imap,
        "http": config.http,
        "log": config.log,
    }


def _tell_systemd(news: str) -> None:
    if address := os.environ.get("NOTIFY_SOCKET"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
            manager.sendto(news.encode(), address.replace("@", "\0", address.startswith("@")))
