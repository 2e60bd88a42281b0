"""One line for each event, as text or JSON. No line holds patron data or a secret."""

import datetime as dt
import json
import logging
import traceback
from pathlib import Path

from illmail.config.schema import Log
from illmail.errors import IllmailError
from illmail.formats.text import one_line

_log = logging.getLogger("illmail")


def start(settings: Log, default_level: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Line(settings.format == "json"))
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.logThreads = logging.logProcesses = logging.logMultiprocessing = False
    _log.setLevel((settings.level or default_level).upper())
    for reader in ("pymarc", "flufl.bounce"):  # these quote the mail that they complain of
        logging.getLogger(reader).setLevel(logging.CRITICAL)


def info(event: str, **facts: object) -> None:
    _log.info(event, extra={"facts": facts})


def warning(event: str, **facts: object) -> None:
    _log.warning(event, extra={"facts": facts})


def cause(error: BaseException) -> str:
    """Our own errors speak for themselves. Another's text may quote a mail: give only its place."""
    if isinstance(error, IllmailError):
        return str(error)
    frames = traceback.extract_tb(error.__traceback__)[-4:]
    trail = " < ".join(f"{Path(frame.filename).name}:{frame.lineno}" for frame in reversed(frames))
    return f"a fault in illmail itself: {type(error).__name__} at {trail}"


class _Line(logging.Formatter):
    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        time = dt.datetime.fromtimestamp(record.created, dt.UTC).isoformat(timespec="milliseconds")
        level, event = record.levelname.lower(), one_line(record.getMessage(), 1000)
        facts = {key: value for key, value in getattr(record, "facts", {}).items() if value}
        if record.exc_info and record.exc_info[1]:
            facts["reason"] = cause(record.exc_info[1])
        if self._as_json:
            return json.dumps({"time": time, "level": level, "event": event} | facts, default=str)
        pairs = (f"{key}={_quoted(str(value))}" for key, value in facts.items())
        return " ".join((time, level, event, *pairs))


def _quoted(value: str) -> str:
    if value.isprintable() and " " not in value and '"' not in value:
        return value
    return json.dumps(one_line(value, 1000), ensure_ascii=False)
