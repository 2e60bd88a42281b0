"""What /metrics serves."""

from docs.markdown import table as grid
from illmail.service.monitor import METRICS


def table():
    rows = [(f"`{name}`", label and f"`{label}`", text) for name, (label, text) in METRICS.items()]
    return grid(("Metric", "Label", "Meaning"), rows)
