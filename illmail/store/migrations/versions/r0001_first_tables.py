"""The first tables. A released migration is never edited: add another, and raise REVISION."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

_Id = sa.BigInteger().with_variant(sa.Integer, "sqlite")


def upgrade() -> None:
    _table(
        "inbox",
        required={
            "received_at": sa.DateTime,
            "envelope": sa.Text,
            "size": sa.Integer,
            "status": sa.Text,
            "attempts": sa.Integer,
        },
        optional={
            **dict.fromkeys(("reason", "fingerprint", "awaits", "follow_up"), sa.Text),
            **dict.fromkeys(("due_at", "held_at", "erase_from"), sa.DateTime),
            "charge": sa.Integer,
            "raw": sa.LargeBinary,
        },
    )
    _sparse("inbox", "due_at id", "awaits", "held_at", "follow_up", "erase_from")
    _sparse("inbox", "fingerprint", "charge")

    _table(
        "transactions",
        key="reference",
        required={
            **dict.fromkeys(("number", "requester", "lender", "state"), sa.Text),
            **dict.fromkeys(("title", "title_key"), sa.Text),
            "opened_at": sa.DateTime,
        },
        optional={
            "origin": sa.Text,
            "due": sa.Date,
            **dict.fromkeys(("shipped_at", "closed_at", "wake_at", "erase_from"), sa.DateTime),
        },
        last=sa.Column("document", sa.Text, nullable=False),
    )
    _dense("transactions", "number", "opened_at")
    _dense("transactions", "requester opened_at", "lender opened_at", "state opened_at")
    _sparse("transactions", "origin", "due", "wake_at", "erase_from")

    _table(
        "events",
        required={
            "at": sa.DateTime,
            **dict.fromkeys(("reference", "sender", "event", "recipient"), sa.Text),
            **dict.fromkeys(("result", "state"), sa.Text),
        },
        optional={"mail_id": _Id},
    )
    _dense("events", "reference")

    _table(
        "outbox",
        required={
            **dict.fromkeys(("recipient", "message_id", "form", "occasion", "status"), sa.Text),
            "queued_at": sa.DateTime,
            "attempts": sa.Integer,
        },
        optional={
            **dict.fromkeys(("reference", "library", "event", "reason", "follow_up"), sa.Text),
            **dict.fromkeys(("due_at", "sent_at", "failed_at", "erase_from"), sa.DateTime),
            "raw": sa.LargeBinary,
        },
    )
    _dense("outbox", "message_id")
    _sparse("outbox", "reference", "due_at id", "sent_at", "failed_at", "follow_up", "erase_from")

    _table("marks", key="name", required={"value": sa.Text}, optional={})


def _table(
    name: str,
    required: dict[str, Any],
    optional: dict[str, Any],
    key: str = "id",
    last: sa.Column[Any] | None = None,
) -> None:
    """The large column comes last, where SQLite need not read it to reach the others."""
    op.create_table(
        name,
        sa.Column(key, _Id if key == "id" else sa.Text, primary_key=True),
        *(sa.Column(column, kind, nullable=False) for column, kind in required.items()),
        *(sa.Column(column, kind) for column, kind in optional.items()),
        *([] if last is None else [last]),
        sqlite_autoincrement=key == "id",
    )


def _dense(table: str, *indexes: str) -> None:
    for columns in map(str.split, indexes):
        op.create_index(f"{table}_{columns[0]}", table, columns)


def _sparse(table: str, *indexes: str) -> None:
    for columns in map(str.split, indexes):
        where = sa.text(f"{columns[0]} IS NOT NULL")
        name = f"{table}_{columns[0]}"
        op.create_index(name, table, columns, sqlite_where=where, postgresql_where=where)
