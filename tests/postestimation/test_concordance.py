"""The quick count against every pair, one by one. R's values are in tests/models/test_against_survreg.py."""

import numpy as np
import pytest

from llfit import LogLogisticAFT

from ..samples import sample


def by_pairs(low, high, median, weights, entry, rtrunc):
    first, second = np.ix_(range(len(low)), range(len(low)))
    censored = low != high
    ordered = (high[first] < low[second]) | ((high[first] == low[second]) & censored[second])
    comparable = ordered & (entry[second] < high[first]) & (low[second] + 1e-9 * censored[second] <= rtrunc[first])
    pairs = comparable * weights[first] * weights[second]
    return (pairs * (1 + np.sign(median[second] - median[first])) / 2).sum() / pairs.sum()


@pytest.mark.parametrize("truncation", [None, "entry", "rtrunc"])
@pytest.mark.parametrize("seed", range(3))
def test_any_censoring_with_ties_and_weights(truncation, seed):
    rng = np.random.default_rng(seed)
    x = rng.integers(9, size=120)
    time = np.ceil(sample(120, seed=seed) * np.exp(x / 8)) + 4
    kind = rng.integers(2 if truncation else 4, size=120)
    low = np.select([kind == 2, kind == 3], [-np.inf, time - 2], time)
    entry = time - rng.integers(1, 30, size=120) if truncation == "entry" else np.full(120, -np.inf)
    rtrunc = time + rng.integers(20, 200, size=120) if truncation == "rtrunc" else np.full(120, np.inf)
    high = np.where(kind == 1, rtrunc, time)
    weights = rng.uniform(0.2, 3, 120)
    exog = np.column_stack([np.ones(120), x])
    res = LogLogisticAFT(low, exog, upper=high, weights=weights, entry=entry, rtrunc=rtrunc).fit()
    assert res.concordance == pytest.approx(by_pairs(low, high, x * res.params[1], weights, entry, rtrunc), rel=1e-12)


def test_a_failure_on_entry_counts_as_one_just_after_it():
    rng = np.random.default_rng(1)
    x = rng.normal(size=60)
    t = np.ceil(5 * np.exp(0.4 * x + rng.logistic(size=60) / 3))
    on_entry = np.arange(60) % 5 == 0
    found = [
        LogLogisticAFT.from_formula("t ~ x", {"t": t, "x": x}, entry=np.where(on_entry, t - gap, 0.5)).fit().concordance
        for gap in (0, 1e-9)
    ]
    assert found[0] == pytest.approx(found[1])
