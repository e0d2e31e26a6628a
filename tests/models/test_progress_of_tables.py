"""Every call for limits shows a bar once it has taken long, even within one step."""

import threading

import pytest

from llfit import LogLogisticAFT, datasets
from llfit._postestimation.quantities import Target

from ..terminal import terminal

RES = LogLogisticAFT.from_formula("time ~ age", datasets.heart_failure().iloc[::5], event="died").fit()


@pytest.mark.parametrize(
    ("label", "call"),
    [
        ("parameter", lambda: RES.conf_int()),
        ("parameter", lambda: RES.summary()),
        ("median", lambda: RES.standardize("median", at={"age": [50, 70]})),
        ("forecast", lambda: RES.forecast(30, method="log")),
        ("derive", lambda: RES.derive(lambda dist: dist.median(), {"age": [50]})),
    ],
)
def test_a_bar_opens_during_the_first_step(monkeypatch, label, call):
    screen = terminal(monkeypatch)
    evaluate = Target.__call__
    shown = []

    def slow(target, params):
        """Wait for any timer that is to open a bar, as a slow step would."""
        for timer in threading.enumerate():
            if isinstance(timer, threading.Timer):
                timer.join(10)
        shown.append(screen.getvalue())
        return evaluate(target, params)

    monkeypatch.setattr(Target, "__call__", slow)
    call()
    assert label in shown[0]
