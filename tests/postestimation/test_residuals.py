"""Residuals beyond R's: truncation, intervals and other families."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from llfit import ExpLogLogistic, FitWarning, LogLogistic, LogLogisticAFT
from llfit._postestimation.residuals import KINDS

from ..asserts import assert_allclose
from ..samples import caveats_allowed, sample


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


LOSSES = np.array([1, 1, 1.5, 2, 2.5, 3, 3.5, 4, 5, 9])
AT_AN_END = {"rtrunc": lambda: LogLogistic(1 / LOSSES, rtrunc=1), "entry": lambda: LogLogistic(LOSSES, entry=1)}


@pytest.mark.parametrize("end", AT_AN_END)
def test_a_value_at_an_end_of_its_window(end):
    res = AT_AN_END[end]().fit()
    assert all(np.isfinite(res.residuals(kind)).all() for kind in KINDS)
    assert_allclose(res.residuals("cox_snell")[:2], -np.log(1 / 20 if end == "rtrunc" else 19 / 20))
    with caveats_allowed():
        test = res.gof("ad", n_resamples=99, rng=0)
        assert np.isfinite(res.bootstrap(20, rng=0)[2]).all()
    # The textbook formula, with the two values at 1 / 2n. Taking reciprocals leaves it as it is.
    c, scale = res.params
    peer = stats.fisk(c, scale=scale if end == "entry" else 1 / scale)
    p = np.maximum(1 - peer.sf(LOSSES) / peer.sf(1), 1 / 20)
    assert test.statistic == pytest.approx(-10 - np.mean((2 * np.arange(10) + 1) * np.log(p * (1 - p[::-1]))))
    assert test.pvalue > 0.05


def test_a_value_outside_the_fitted_support_draws_a_warning():
    with caveats_allowed():
        res = LogLogistic([1, 5, 5.1, 5.2, 5.3, 5.5, 6, 7, 9, 60], floc=None).fit(method="lmom")
    assert res.params[1] > 1
    with pytest.warns(FitWarning, match="1 of the deviance residuals are not finite"):
        res.residuals()
