"""Residuals beyond R's: truncation, intervals and other families."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from llfit import ExpLogLogistic, LogLogistic, LogLogisticAFT

from ..samples import sample


def test_cox_snell_of_intervals_under_double_truncation():
    low = np.array([4, 9, 15, 6, 20, -np.inf, 3, 8, 11.0, 7, 12, 5])
    high = np.array([4, 9, 15, np.inf, 40, 5, 7, 8.5, 30, 7, 12, 5])
    entry = np.array([0, 2, 5, 1, 9, 0, 2, 0, 3, 1, 1, 1.0])
    rtrunc = np.array([90, np.inf, 50, np.inf, 40, 14, np.inf, 60, np.inf, 99, 99, 99])
    res = LogLogistic(low, upper=high, entry=entry, rtrunc=rtrunc).fit()
    sf = stats.fisk(res.params[0], scale=res.params[1]).sf
    with np.errstate(divide="ignore"):
        start, end = (-np.log((sf(bound) - sf(rtrunc)) / (sf(entry) - sf(rtrunc))) for bound in (low, high))
    expected = [
        a if b in (a, np.inf) else stats.expon.expect(lb=a, ub=b, conditional=True)
        for a, b in zip(start, end, strict=True)
    ]
    assert_allclose(res.residuals("cox_snell"), expected, rtol=1e-8)
    assert_allclose(res.residuals("martingale"), (end < np.inf) - np.array(expected), rtol=1e-8)
    assert (np.sign(res.residuals("deviance")) == np.sign(1 - np.exp(-start) - np.exp(-end))).all()


def test_another_family():
    x = stats.burr.rvs(4, 0.5, size=60, random_state=0)
    res = ExpLogLogistic(x).fit()
    peer = stats.burr(*res.params[:2], scale=res.params[2])
    assert_allclose(res.residuals("cox_snell"), -np.log(peer.sf(x)))
    assert_allclose(res.residuals("standardized"), stats.logistic.ppf(peer.cdf(x)))
    assert_allclose(res.residuals("response"), x - peer.median())


def test_dfbeta_is_close_to_the_effect_of_one_unit_and_keeps_the_rows():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"t": sample(400), "x": rng.normal(size=400), "w": rng.integers(3, size=400)})
    frame = frame.assign(x=frame["x"].mask(frame.index == 1)).set_axis(frame.index + 100)
    res = LogLogisticAFT.from_formula("t ~ x", frame, weights="w").fit()
    table = res.residuals("dfbeta")
    assert table.index.equals(frame.index.drop(101)) and table.columns.equals(res.params.index)
    row = frame.index[frame["w"] == 2][3]
    fewer = LogLogisticAFT.from_formula("t ~ x", frame, weights=frame["w"] - (frame.index == row)).fit()
    assert_allclose(table.loc[row], res.params - fewer.params, rtol=0.05)
    with pytest.raises(ValueError, match="'martingale'"):
        res.residuals("schoenfeld")
