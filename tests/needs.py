"""Skip a test whose tool or sample is absent, except where CI has promised that it is there."""

import os
from pathlib import Path

import pytest

SAMPLES = Path(os.environ.get("ILLMAIL_SAMPLES", Path(__file__).parents[2] / "shared" / "samples"))


def require(present, reason):
    if present:
        return
    if os.environ.get("ILLMAIL_TEST_NO_SKIP"):
        pytest.fail(reason)
    pytest.skip(reason)


def sample(name):
    """A file written by other software. Those are not ours to ship, so any machine may lack it."""
    if not (SAMPLES / name).exists():
        pytest.skip(f"needs the sample {name}: set ILLMAIL_SAMPLES to its folder")
    return SAMPLES / name
