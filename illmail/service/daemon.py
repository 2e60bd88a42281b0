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
from illmail.errors import ConfigError, FullError, IllmailError
from illmail.mail.envelope import Envelope
from illmail.service import log, reading
from illmail.service.accept import NO_ROOM, Door, Mail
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
_FIXED = ("smtp", "imap", "http", "log")


def serve(node: Node, reread: Callable[[], Config]) -> None:
    asyncio.run(_serve(node, reread))


async def _serve(node: Node, reread: Callable[[], Config]) -> None:
    loop, stopping = asyncio.get_running_loop(), asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        loop.add_signal_handler(number, stopping.set)
    loop.add_signal_handler(signal.SIGHUP, loop.run_in_executor, None, _reload, node, reread)
    with node.database.connect():
        node.adopt(node.config)
    reading.warm_up(node)

    config, ports = node.config, {}
    async with AsyncExitStack() as running:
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
        self._door, self._thread = Door(node), thread
        self._waiting: list[tuple[Mail, asyncio.Future[bool]]] = []
        self._task: asyncio.Task[None] | None = None

    async def accept(self, raw: bytes, envelope: Envelope) -> None:
        stored = asyncio.get_running_loop().create_future()
        self._waiting.append(((raw, envelope), stored))
        if self._task is None or self._task.done():
            self._task = asyncio.create_task(self._commit_all())
        if not await asyncio.shield(stored):
            raise FullError(NO_ROOM)

    async def _commit_all(self) -> None:
        while group := self._waiting:
            self._waiting = []
            commit = self._thread.submit(self._door.commit, [mail for mail, _ in group])
            try:
                for (_, stored), taken in zip(
                    group, await asyncio.wrap_future(commit), strict=True
                ):
                    stored.set_result(taken)
            except Exception as error:
                for _, stored in group:
                    stored.set_exception(error)


def _jobs(node: Node) -> dict[str, Callable[[], None]]:
    jobs: dict[str, Callable[[], None]] = {
        "processing": partial(_keep_processing, node),
        "delivery": partial(_keep_delivering, node),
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


def _keep_delivering(node: Node) -> None:
    bell = node.bells["deliver"]
    with closing(Courier(node)) as courier:
        while not node.stop.is_set():
            bell.clear()
            courier.deliver()
            if not bell.wait(_TICK_SECONDS):
                courier.close()


def _start(node: Node, name: str, job: Callable[[], None]) -> threading.Thread:
    def persist() -> None:
        pause = _TICK_SECONDS
        while not node.stop.is_set():
            started = time.monotonic()
            try:
                job()
                pause = _TICK_SECONDS
            except Exception as error:
                log.warning(f"{name} failed, and will be tried again", reason=log.cause(error))
                # Mail servers lock out those who hammer them; the database does not.
                longest = _LONGEST_PAUSE if name.startswith("mailbox") else 2 * _TICK_SECONDS
                was_well = time.monotonic() - started > _LONGEST_PAUSE + 5
                pause = _TICK_SECONDS if was_well else min(pause * 1.5, longest)
            node.stop.wait(pause)

    thread = threading.Thread(target=persist, name=name, daemon=True)
    thread.start()
    return thread


def _reload(node: Node, reread: Callable[[], Config]) -> None:
    """Listeners, mailboxes and the database stay as they were started."""
    old = node.config
    try:
        new = reread()
        stale = [name for name in _FIXED if getattr(new, name) != getattr(old, name)]
        stale += ["bridge.database"] if new.bridge.database != old.bridge.database else []
        if stale:
            raise ConfigError(f"a change to {', '.join(stale)} takes a restart")
        node.adopt(new)
    except IllmailError as error:
        log.warning("not reloaded: the old config stays", reason=str(error))
    else:
        log.info("reloaded", libraries=len(new.library))


def _tell_systemd(news: str) -> None:
    if address := os.environ.get("NOTIFY_SOCKET"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
            manager.sendto(news.encode(), address.replace("@", "\0", address.startswith("@")))
