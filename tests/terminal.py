"""A stand-in for a terminal, on which progress bars show."""

import io
import sys

from llfit import _resources


class Terminal(io.StringIO):
    def isatty(self):
        return True


def terminal(monkeypatch, quiet_seconds=0):
    """Put a terminal in place of standard error, and let bars open after so many seconds."""
    monkeypatch.setattr(sys, "stderr", screen := Terminal())
    monkeypatch.setattr(_resources, "QUIET_SECONDS", quiet_seconds)
    return screen
