"""Take each mail from an IMAP folder once, by UIDVALIDITY and UID, and delete none.

Staff may share the mailbox, so flags are no record of what was taken, and are left alone. The
record is a cursor, which the caller commits together with the mails. A crash before that commit
takes them again; one after it leaves at most a move to be finished, which the next look does.
"""

import imaplib
import logging
import re
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple, Self

from imapclient import IMAPClient
from imapclient.exceptions import ProtocolError

from illmail.config import Imap
from illmail.errors import UnavailableError
from illmail.transport import oauth, tls
from illmail.transport.idle import idle

# At DEBUG, imapclient logs mails and tokens.
logging.getLogger("imapclient").setLevel(logging.WARNING)
# SEARCH answers in one line, and imaplib's limit would stop us at some 140,000 mails.
vars(imaplib)["_MAXLINE"] = 64 * 1024 * 1024

_BATCH_MAILS = 200
_BATCH_BYTES = 4 * 1024 * 1024
_MOVE_MAILS = 700  # keeps a command within the 8,192 bytes of RFC 7162 section 4
_REOPENINGS = 20
_HEAD_BYTES = 64 * 1024
_BLANK_LINE = re.compile(rb"\n\r?\n")


class Cursor(NamedTuple):
    """Every mail up to `uid` has been kept, for as long as the folder has this UIDVALIDITY."""

    validity: int
    uid: int


class Mailbox:
    """One session, in a `with` block. After an UnavailableError, open another."""

    def __init__(self, settings: Imap, max_bytes: int) -> None:
        self._settings, self._max_bytes = settings, max_bytes
        self._validity = self._reopenings = 0

    def __enter__(self) -> Self:
        settings = self._settings
        with self._trying("connect"):
            context = None if settings.security == "none" else tls.client_context(settings)
            self._client = IMAPClient(
                settings.host,
                settings.port,
                ssl=settings.security == "tls",
                ssl_context=context,
                timeout=settings.timeout_seconds,
            )
            self._imaplib = self._client._imap
            self._imaplib.debug = 0  # or it formats every line for a log that is switched off
        try:
            if settings.security == "starttls":
                with self._trying("start TLS"):
                    self._client.starttls(context)
            with self._trying("log in"):
                self._log_in()
            # At Microsoft, a login without rights to the mailbox fails only here.
            self._select()
        except BaseException as error:
            self.__exit__(type(error))
            raise
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        # Never CLOSE, which would expunge what other people have marked as deleted.
        if not failure:
            with suppress(OSError, imaplib.IMAP4.error):
                self._client.socket().settimeout(1)
                self._client.logout()
        with suppress(OSError):
            self._client.shutdown()

    def take(
        self,
        cursor: Cursor | None,
        keep: Callable[[list[bytes], Cursor], None],
        stop: threading.Event | None = None,
    ) -> int:
        """Give `keep` the mails after `cursor`, oldest first, in batches. Returns how many."""
        stop = stop or threading.Event()
        next_uid, any_mail = self._select()
        validity, self._reopenings = self._validity, 0
        # UIDs that have gone backwards betray a folder restored without a new UIDVALIDITY.
        if not cursor or cursor.validity != validity or 0 < next_uid <= cursor.uid:
            cursor = Cursor(validity, 0)
        if not any_mail:
            return 0

        taken = 0
        withheld: list[int] = []
        # `n:*` always matches the last mail, even when its UID is below n.
        waiting = [uid for uid in self._search("UID", f"{cursor.uid + 1}:*") if uid > cursor.uid]
        for sizes in self._batches(waiting):
            if stop.is_set():
                return taken
            mails = self._fetch(sizes)
            withheld += self._still_there([uid for uid in sizes if uid not in mails])
            if mails:
                # Later mail goes on past one that the server withholds, but the cursor may not.
                cursor = Cursor(validity, withheld[0] - 1 if withheld else max(sizes))
                keep([mails[uid] for uid in sorted(mails)], cursor)
                taken += len(mails)
        if self._settings.move_to and cursor.uid:
            self._move(cursor.uid, self._settings.move_to, stop)
        if withheld:
            raise UnavailableError(
                f"the mailbox {self._settings.name}: the server lists the mail with UID "
                f"{withheld[0]} but will not send it; if this lasts, move it out of the folder"
            )
        return taken

    def wait(self, seconds: float, stop: threading.Event) -> None:
        """Return when there may be new mail, when `stop` is set, or after `seconds`."""
        with self._trying("wait for mail"):
            can_idle = self._client.has_capability("IDLE")
            if self._heard_of_mail():
                return
            if not (can_idle and idle(self._client.socket(), seconds, stop)):
                stop.wait(seconds)

    def _log_in(self) -> None:
        settings = self._settings
        if settings.oauth:
            self._client.oauth2_login(settings.user, oauth.token(settings))
            return
        password = settings.password()
        # imaplib's LOGIN sends only ASCII, and does not quote the name.
        plain = not (settings.user + password).isascii() or " " in settings.user
        (self._client.plain_login if plain else self._client.login)(settings.user, password)

    def _select(self) -> tuple[int, bool]:
        """The next UID (0 if the server does not say), and whether there is any mail."""
        with self._trying("open the folder"):
            folder, untouched = self._settings.folder, not self._settings.move_to
            status = self._client.select_folder(folder, readonly=untouched)
            self._heard_of_mail()
            self._validity = status[b"UIDVALIDITY"]
            return status.get(b"UIDNEXT", 0), status[b"EXISTS"] > 0

    def _heard_of_mail(self) -> bool:
        """Whether the server has announced mail, in passing, since this was last asked."""
        return self._imaplib.untagged_responses.pop("EXISTS", None) is not None

    def _search(self, *criteria: str) -> list[int]:
        with self._trying("list the folder"):
            return sorted(self._client.search(criteria))

    def _batches(self, uids: list[int]) -> Iterator[dict[int, int]]:
        """The size of each mail, in groups small enough to hold in memory."""
        for start in range(0, len(uids), _BATCH_MAILS):
            page = uids[start : start + _BATCH_MAILS]
            sizes = self._items(page, "RFC822.SIZE", b"RFC822.SIZE")
            batch: dict[int, int] = {}
            total = 0
            for uid in page:
                size = sizes.get(uid, 0)
                if batch and total + size > _BATCH_BYTES:
                    yield batch
                    batch, total = {}, 0
                batch[uid] = size
                total += size
            yield batch

    def _fetch(self, sizes: dict[int, int]) -> dict[int, bytes]:
        large = [uid for uid, size in sizes.items() if size > self._max_bytes]
        usual = [uid for uid, size in sizes.items() if size <= self._max_bytes]
        found = self._items(usual, "BODY.PEEK[]", b"BODY[]")
        found |= self._items(large, f"BODY.PEEK[]<0.{_HEAD_BYTES}>", b"BODY[]<0>")
        mails = {}
        for uid, raw in found.items():
            size = max(sizes[uid], len(raw))  # Exchange only estimates sizes
            if raw or not size:
                mails[uid] = raw if size <= self._max_bytes else _oversize(raw, size)
        return mails

    def _items(self, uids: list[int], item: str, key: bytes) -> dict[int, Any]:
        """One FETCH item of each mail for which the server gives it."""
        with self._trying("fetch mail"):
            try:
                found = self._client.fetch(uids, [item])
                return {uid: got[key] for uid, got in found.items() if got.get(key) is not None}
            except imaplib.IMAP4.abort:  # Dovecot hangs up at a mail that it cannot read
                self._reopenings += 1
                if self._reopenings > _REOPENINGS or not self._reopen():
                    raise
            except imaplib.IMAP4.error:
                self._imaplib.untagged_responses.pop("FETCH", None)
        # One bad mail fails the whole command, and must not hold up the others.
        singly = [self._items([uid], item, key) for uid in uids] if len(uids) > 1 else []
        return {uid: value for found in singly for uid, value in found.items()}

    def _reopen(self) -> bool:
        """Start another session, and say whether its UIDs still mean the same mails."""
        validity = self._validity
        self.__exit__(ConnectionError)
        self.__enter__()
        return self._validity == validity

    def _still_there(self, uids: list[int]) -> list[int]:
        """FETCH omits, without a word, both a mail that someone removed and one it cannot read."""
        if not uids:
            return []
        with self._trying("list the folder"):
            self._imaplib.noop()  # lets the server tell this session what was removed
        return self._search("UID", ",".join(map(str, uids)))

    def _move(self, last: int, folder: str, stop: threading.Event) -> None:
        client = self._client
        uids = self._search("UNDELETED", "UID", f"1:{last}")
        with self._trying(f"move mail to {folder}"):
            if uids and not client.folder_exists(folder):
                client.create_folder(folder)
            # No page is empty, which matters: imapclient reads expunge([]) as "everyone's".
            for start in range(0, len(uids), _MOVE_MAILS):
                if stop.is_set():
                    return
                page = uids[start : start + _MOVE_MAILS]
                if client.has_capability("MOVE"):
                    client.move(page, folder)
                    continue
                client.copy(page, folder)
                client.delete_messages(page, silent=True)
                if client.has_capability("UIDPLUS"):  # without it, ours cannot be singled out
                    client.uid_expunge(page)

    @contextmanager
    def _trying(self, action: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # imapclient's parser raises all sorts at an odd response
            oauth.forget(self._settings)  # a session ends when its token does
            # What could not be parsed is quoted in the error, and may be part of a mail.
            garbled = isinstance(error, ProtocolError) or "unexpected response" in str(error)
            reason = "its answer is not valid IMAP" if garbled else tls.explain(error)
            name = self._settings.name
            raise UnavailableError(f"the mailbox {name}: cannot {action}: {reason}") from error


def _oversize(start: bytes, size: int) -> bytes:
    """The headers alone, marked, so that the mail can be held and its sender told."""
    head = _BLANK_LINE.split(start[:_HEAD_BYTES], maxsplit=1)[0].rstrip(b"\r\n")
    return b"X-Illmail-Oversize: %d\r\n%b\r\n\r\n" % (size, head)
