"""Large counts are resampled as counts, and long work shows its progress."""

import threading

import numpy as np
import pytest
import tqdm
from scipy import stats

from llfit import LogLogistic, llogis
from llfit._data.batch import Batch
from llfit._resources import with_progress

EDGES = np.concatenate([[0], np.geomspace(10, 200, 15), [np.inf]])
COUNTS = np.round(45_000 * np.diff(stats.fisk.cdf(EDGES, 2.5, scale=50)))


@pytest.fixture
def never_written_out(monkeypatch):
    def expanded(batch):
        assert batch.weights is None
        return batch

    monkeypatch.setattr(Batch, "expanded", expanded)


@pytest.mark.parametrize("first", [0, 3], ids=["whole", "truncated"])
def test_brackets_resample_as_counts(never_written_out, first):
    entry = EDGES[first] if first else None
    res = LogLogistic(EDGES[first:-1], upper=EDGES[first + 1 :], weights=COUNTS[first:], entry=entry).fit()
    limits = np.asarray(res.conf_int(method="pb", n_resamples=1000, rng=0))
    assert np.diff(limits).ravel() == pytest.approx(2 * 1.96 * np.asarray(res.bse), rel=0.12)


@pytest.mark.parametrize("parametric", [False, True])
def test_boot_resamples_each_series_as_counts(never_written_out, parametric):
    keywords = {"upper": EDGES[1:], "weights": COUNTS, "method": "boot", "n_resamples": 200, "rng": 0}
    alone = llogis.fit(EDGES[:-1], parametric=parametric, **keywords)
    assert alone == pytest.approx((2.5, 0, 50), rel=2e-3)
    together = llogis.fit(np.tile(EDGES[:-1], (2, 1)), parametric=parametric, axis=1, **keywords)
    assert np.transpose(together)[1] == pytest.approx(alone, rel=1e-8)


def test_the_bar_opens_during_a_slow_step(monkeypatch):
    opened = threading.Event()

    class Bar(tqdm.tqdm):
        def __init__(self, **options):
            super().__init__(**options)
            opened.set()

    monkeypatch.setattr(tqdm, "tqdm", Bar)
    for _ in with_progress([0], 1, "work", quiet_seconds=0, slow_steps=True):
        assert opened.wait(30)
