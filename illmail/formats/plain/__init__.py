"""For libraries that have only a mailbox: one-line replies, labelled text and JSON."""

from illmail.formats.plain._json import from_json, is_json, json_schema, to_json
from illmail.formats.plain._reply import Reply, read_reply
from illmail.formats.plain._text import to_text

__all__ = ["Reply", "from_json", "is_json", "json_schema", "read_reply", "to_json", "to_text"]
