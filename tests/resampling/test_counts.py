"""Large counts are resampled as counts, and long work shows its progress."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from llfit import LogLogistic, LogLogisticAFT, llogis
from llfit._data.batch import Batch
from llfit._resampling.samplers import FOR_ESTIMATES, resamples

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


def warranty():
    """About sixty failures among 3,000 units of three ages, in two groups."""
    rng = np.random.default_rng(1)
    group = rng.integers(2, size=3000)
    life = stats.fisk.rvs(2, scale=150 * 1.3**group, random_state=rng)
    age = rng.choice([12.0, 24.0, 36.0], 3000)
    units = pd.DataFrame({"t": np.minimum(life, age), "failed": life < age, "group": group})
    return units.value_counts().reset_index()


@pytest.mark.parametrize("kind", ["sample", "truncated", "regression"])
def test_survivors_stay_counts_and_resample_as_single_units_do(kind):
    table = warranty()
    if kind == "regression":
        model = LogLogisticAFT.from_formula("t ~ group", table, event="failed", weights="count")
    else:
        table = table[table["t"] > 6] if kind == "truncated" else table
        entry = 6.0 if kind == "truncated" else None
        model = LogLogistic(table["t"], event=table["failed"], weights=table["count"], entry=entry)
    fit = model.fit()._fit

    def failure_logs(*manner):
        """The widest resample, and the number of failures and the sum of their logs in each."""
        parts = [part for _, part in resamples(fit.batch, fit.params, 300, 0, True, *manner)]
        assert all((part.total_weight() == table["count"].sum()).all() for part in parts)
        counts = [(part.x == part.high) * (1 if part.weights is None else part.weights) for part in parts]
        sums = [(count * np.log(part.x)).sum(axis=1) for count, part in zip(counts, parts, strict=True)]
        return max(part.n for part in parts), np.hstack([count.sum(axis=1) for count in counts]), np.hstack(sums)

    width, *as_counts = failure_logs(FOR_ESTIMATES)
    _, *by_unit = failure_logs()
    assert width < 400
    assert stats.ks_2samp(as_counts[0], by_unit[0], method="asymp").pvalue > 0.01
    assert stats.ks_2samp(as_counts[1] / as_counts[0], by_unit[1] / by_unit[0], method="asymp").pvalue > 0.01
