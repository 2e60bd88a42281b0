"""Requests, fill rate and turnaround, by month, library and role."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby

from illmail.config import Bridge
from illmail.store.inbox import Row


@dataclass
class _Tally:
    filled: int = 0
    unfilled: int = 0
    open: int = 0
    days: float = 0

    def add(self, asked_at: dt.datetime, shipped_at: dt.datetime | None, is_over: bool) -> None:
        if shipped_at:
            self.filled += 1
            self.days += max((shipped_at - asked_at) / dt.timedelta(days=1), 0)
        elif is_over:
            self.unfilled += 1
        else:
            self.open += 1


def summarise(askings: Iterable[Row], bridge: Bridge) -> Iterator[dict[str, object]]:
    """A request counts once for its requester, and once for each lender that was asked."""
    tallies: dict[tuple[str, str, str], _Tally] = defaultdict(_Tally)
    for _, group in groupby(askings, lambda row: row.reference):
        rows = list(group)
        request = rows[0]
        month, is_closed = f"{bridge.local(request.opened_at):%Y-%m}", bool(request.closed_at)
        borrowing = tallies[month, request.requester, "requester"]
        borrowing.add(request.opened_at, request.shipped_at, is_closed)
        for row in rows:
            is_last = row.asked == row.lender
            lending = tallies[month, row.asked, "lender"]
            lending.add(row.asked_at, row.shipped_at if is_last else None, is_closed or not is_last)
    for (month, library, role), tally in sorted(tallies.items()):
        decided = tally.filled + tally.unfilled
        yield {
            "month": month,
            "library": library,
            "role": role,
            "requests": decided + tally.open,
            "filled": tally.filled,
            "unfilled": tally.unfilled,
            "open": tally.open,
            "fill_rate": round(tally.filled / decided, 3) if decided else None,
            "turnaround_days": round(tally.days / tally.filled, 1) if tally.filled else None,
        }
