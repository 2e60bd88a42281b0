"""What a benchmark reports: a figure beside its baseline, and the target for their ratio."""

from dataclasses import dataclass
from math import inf


class UnsoundError(Exception):
    """The work that was timed did not all happen, so its figure would be false."""


def expect(what, found, wanted):
    if found != wanted:
        raise UnsoundError(f"{what}: found {found}, expected {wanted}")


@dataclass(frozen=True)
class Figure:
    work: str
    unit: str
    ours: float
    baseline: float | None = None
    at_least: float = 0
    at_most: float = inf
    """Bounds on the ratio."""
    under: float = inf
    """A bound on the figure itself."""

    @property
    def ratio(self):
        return self.baseline and self.ours / self.baseline

    @property
    def is_met(self):
        is_in_ratio = self.ratio is None or self.at_least <= self.ratio <= self.at_most
        return is_in_ratio and self.ours < self.under

    def cells(self):
        bounds = {
            f"≥ {self.at_least:.1f}×": self.at_least > 0,
            f"≤ {self.at_most:.1f}×": self.at_most < inf,
            f"< {self.under:g} {self.unit}": self.under < inf,
        }
        target = ", ".join(text for text, applies in bounds.items() if applies)
        return (
            self.work,
            self._shown(self.ours),
            self._shown(self.baseline) if self.baseline else "",
            f"{self.ratio:.2f}" if self.baseline else "",
            target,
            target and ("met" if self.is_met else "MISSED"),
        )

    def _shown(self, value):
        return f"{value:,.{0 if value >= 100 else 1 if value >= 10 else 2}f} {self.unit}"
