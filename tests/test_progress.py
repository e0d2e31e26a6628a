"""Progress bars open for long work, and only where somebody can see them."""

import io
import sys
import time

import pytest

import llfit
from llfit import _resources
from llfit._resources import with_progress

from .terminal import terminal


def test_short_work_shows_nothing(monkeypatch):
    screen = terminal(monkeypatch, quiet_seconds=60)
    assert list(with_progress(range(5), 5, "work")) == [0, 1, 2, 3, 4]
    assert screen.getvalue() == ""


def test_long_work_shows_a_bar_that_counts_the_steps_already_done(monkeypatch):
    screen = terminal(monkeypatch)
    assert list(with_progress(range(5), 5, "work")) == [0, 1, 2, 3, 4]
    assert "1/5" in screen.getvalue()


def test_the_bar_opens_during_a_slow_step(monkeypatch):
    screen = terminal(monkeypatch)
    for _ in with_progress([0], 1, "work", slow_steps=True):
        deadline = time.monotonic() + 30
        while not screen.getvalue() and time.monotonic() < deadline:
            time.sleep(0.01)
        assert "0/1" in screen.getvalue()


def closed_file():
    stream = io.StringIO()
    stream.close()
    return stream


@pytest.mark.parametrize("stream", [None, closed_file(), object()], ids=["none", "closed", "no file"])
def test_work_goes_on_without_standard_error(monkeypatch, stream):
    terminal(monkeypatch)
    monkeypatch.setattr(sys, "stderr", stream)
    assert list(with_progress(range(3), 3, "work")) == [0, 1, 2]


@pytest.mark.parametrize(("module", "shows"), [("my_logging", False), ("ipykernel.iostream", True)])
def test_a_notebook_gets_a_bar_and_a_log_does_not(monkeypatch, module, shows):
    stream = type("Stream", (io.StringIO,), {"__module__": module})()
    monkeypatch.setattr(_resources, "QUIET_SECONDS", 0)
    monkeypatch.setattr(sys, "stderr", stream)
    list(with_progress(range(3), 3, "work"))
    assert ("work" in stream.getvalue()) == shows


def test_simulate_has_one_bar_or_none(monkeypatch):
    screen = terminal(monkeypatch)
    study = {"methods": "boot", "n": 10, "c": 2, "n_samples": 600, "n_resamples": 20}
    llfit.simulate(**study, progress=False)
    assert screen.getvalue() == ""
    llfit.simulate(**study)
    assert "simulate" in screen.getvalue()
    assert "bootstrap" not in screen.getvalue()
