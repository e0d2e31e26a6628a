"""Standard errors that are missing, or that a few resamples would ruin."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from llfit import FitWarning, GeneralizedLogistic, LogLogistic, LogLogisticAFT, datasets, glo, llogis

from ..asserts import assert_allclose


def arms(cured):
    """For each arm, 60 units at even quantiles, of which a share never fails. The test ends at 40."""
    parts = []
    for arm, share in cured.items():
        failing = round(60 * (1 - share))
        times = np.append(
            stats.fisk.ppf((np.arange(failing) + 0.5) / max(failing, 1), 3, scale=5), [40] * (60 - failing)
        )
        parts.append(pd.DataFrame({"t": times, "e": times < 40, "arm": arm}))
    return pd.concat(parts, ignore_index=True)


def fit(table, **options):
    return LogLogisticAFT.from_formula("t ~ 1", table, event="e", **options).fit()


def test_a_group_without_cured_units_is_named_with_models_that_have_errors():
    table = arms({"placebo": 0, "treated": 0.65})
    with pytest.warns(FitWarning, match=r"zero in the group with arm = 'placebo' \(60 rows\)") as caught:
        res = fit(table, cure="arm")
    (message,) = (str(warning.message) for warning in caught)
    assert "plateau" not in message
    assert res.bse.isna().all()

    assert "cure=True" in message and "subset=" in message and "without cure=" in message
    is_treated = table["arm"] == "treated"
    for remedy in ({"cure": True}, {"cure": True, "subset": is_treated}, {"subset": ~is_treated}):
        assert np.isfinite(fit(table, **remedy).bse).all()


def test_one_fraction_for_all_is_not_advised_if_it_would_be_zero():
    late = pd.DataFrame({"t": np.geomspace(50, 500, 10), "e": True, "arm": "placebo"})
    table = pd.concat([arms({"placebo": 0, "treated": 0.05}), late], ignore_index=True)
    with pytest.warns(FitWarning, match="no plateau"):
        fit(table, cure=True)
    with pytest.warns(FitWarning, match="arm = 'placebo'") as caught:
        fit(table, cure="arm")
    assert "cure=True" not in str(caught[0].message)


def test_a_group_that_is_wholly_cured_is_named_too():
    with pytest.warns(FitWarning, match="fraction of one in the group with arm = 'immune'"):
        fit(arms({"exposed": 0.4, "immune": 1}), cure="arm")


def test_if_no_group_has_cured_units_the_curve_has_no_plateau():
    with pytest.warns(FitWarning, match="no plateau"):
        fit(arms({"a": 0, "b": 0}), cure="arm")


def test_a_ratio_to_zero_beyond_the_end_of_the_support_has_no_silent_nan():
    quantiles = glo.ppf((np.arange(200) + 0.5) / 200, 0.3, loc=100, scale=10)
    table = {"y": np.append(quantiles, quantiles + 60), "late": np.repeat([0, 1], 200)}
    res = GeneralizedLogistic.from_formula("y ~ late", table).fit()
    with pytest.warns(FitWarning, match="denominator of a ratio is zero"):
        ratio = res.standardize("sf", 150, at={"late": [0, 1]}, contrast="ratio")
    assert ratio["estimate"].item() == np.inf


@pytest.mark.parametrize(("count", "cause"), [(1e12, "too large to be resampled"), (1.5, "fractional")])
def test_counts_that_cannot_be_resampled_leave_no_errors_even_without_the_data(count, cause):
    times = stats.fisk.ppf((np.arange(20) + 0.5) / 20, 3)
    with pytest.warns(FitWarning, match=cause):
        res = LogLogistic(times, weights=np.full(20, count), rtrunc=np.full(20, 9)).fit(method="mps")
    res.remove_data()
    assert np.isnan(res.bse).all()
    assert "none, since these weights" in pickle.loads(pickle.dumps(res)).cov_kwds["description"]


def test_one_wild_resample_does_not_make_up_the_error_of_a_censored_rank_regression():
    event = [1, 1, 0, 1, 1, 0, 1, 1, 1, 0, 1, 0]
    model = LogLogistic(datasets.electrical_insulation(), event=event)
    assert (model.fit(method="ls").bse < 2 * model.fit().bse).all()


def test_in_a_larger_censored_sample_that_error_is_the_spread_of_the_estimates():
    lives = stats.fisk.ppf((np.arange(100) + 0.5) / 100, 3, scale=10)
    res = LogLogistic(np.minimum(lives, 12), event=lives < 12).fit(method="ls")
    drawn = stats.fisk.rvs(res.params[0], scale=res.params[1], size=(2000, 100), random_state=0)
    c, _, scale = llogis.fit(np.minimum(drawn, 12), event=drawn < 12, method="ls", axis=1)
    assert_allclose(res.bse, [c.std(), scale.std()], rtol=0.07)
