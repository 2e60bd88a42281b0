"""How the bridge is doing, read from the database, so that any process can tell."""

import datetime as dt
from dataclasses import dataclass

from illmail.service.node import Node
from illmail.store import marks, reports


@dataclass(frozen=True)
class Health:
    mails: dict[str, int]
    """How many each queue holds."""
    oldest_seconds: dict[str, float]
    poll_age_seconds: dict[str, float | None]
    """For each mailbox, the time since its last good poll, if it has had one."""

    def faults(self, patience: float) -> list[str]:
        """Signs that mail is not moving."""
        found = [
            f"{queue} mail has waited {_span(self.oldest_seconds[queue])}"
            for queue in ("incoming", "outgoing")
            if self.oldest_seconds[queue] > patience
        ]
        for mailbox, age in self.poll_age_seconds.items():
            if age is None or age > patience:
                found.append(f"{mailbox} was last read: {f'{_span(age)} ago' if age else 'never'}")
        return found

    def errands(self) -> list[str]:
        """What waits for a person, while other mail moves."""
        return [
            f"{self.mails[queue]} {queue} mail(s): see `illmail {command} list`"
            for queue, command in (("held", "held"), ("failed", "queue"))
            if self.mails[queue]
        ]


PATIENCE_MINUTES = 30


def examine(node: Node) -> Health:
    now = node.now()

    def age(moment: dt.datetime) -> float:
        return round(max((now - moment).total_seconds(), 0), 3)

    with node.database.connect() as connection:
        queues = reports.queues(connection, now)
        polls = {
            box.name: marks.moment(connection, f"polled {box.name}") for box in node.config.imap
        }
    return Health(
        {name: count for name, (count, _) in queues.items()},
        {name: age(since or now) for name, (_, since) in queues.items()},
        {name: age(polled) if polled else None for name, polled in polls.items()},
    )


def _span(seconds: float) -> str:
    return f"{seconds / 3600:.1f} hours" if seconds > 7200 else f"{seconds / 60:.0f} minutes"
