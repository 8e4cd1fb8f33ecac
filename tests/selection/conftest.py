import time

import pytest


@pytest.fixture
def stopped_clock(monkeypatch):
    """No time passes between calls, so a search ends alike on a slow or a busy machine."""
    now = time.monotonic()
    monkeypatch.setattr(time, "monotonic", lambda: now)
