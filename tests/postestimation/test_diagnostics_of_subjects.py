"""Tests and residuals of start-stop rows are those of the subjects, and after ``rmle`` those of the rows kept."""

import numpy as np
import pandas as pd
import pytest

from llfit import FitWarning, LogLogistic, LogLogisticAFT, datasets, llogis

from ..asserts import assert_allclose

PATIENTS = datasets.heart_failure().iloc[::3].reset_index(drop=True).rename_axis("id").reset_index()
PATIENTS["ward"] = np.array(list("abc"))[PATIENTS["id"] % 3]


def split(patients, day=60):
    """Two rows for each patient who outlasts that day, with the patients in their order."""
    late = patients["time"] > day
    first = patients.assign(start=0.0, time=np.minimum(patients["time"], day), died=patients["died"].where(~late, 0))
    rows = pd.concat([first, patients[late].assign(start=float(day))])
    return rows.sort_values(["id", "start"]).reset_index(drop=True)


def fits(formula, **options):
    whole = LogLogisticAFT.from_formula(formula, PATIENTS, event="died").fit()
    rows = split(PATIENTS).assign(**options)
    return whole, LogLogisticAFT.from_formula(formula, rows, event="died", entry="start", subject="id").fit()


@pytest.mark.slow
def test_gof_and_anova_resample_subjects():
    whole, episodes = fits("time ~ age + ward")
    ours, expected = (res.gof(n_resamples=49, rng=0) for res in (episodes, whole))
    assert_allclose([ours.statistic, ours.pvalue], [expected.statistic, expected.pvalue], rtol=1e-6)
    ours, expected = (res.anova(method="rstar", n_resamples=49, rng=0).loc["ward"] for res in (episodes, whole))
    assert_allclose(ours, expected, rtol=1e-5)


def test_gof_refuses_a_covariate_that_changes():
    _, episodes = fits("time ~ age", age=lambda rows: rows["age"] + rows["start"] / 365)
    with pytest.raises(ValueError, match="gof cannot allow for subject="):
        episodes.gof()


@pytest.mark.parametrize("kind", ["cox_snell", "martingale", "dfbeta"])
def test_the_residuals_of_episodes_add_up_to_the_subjects(kind):
    whole, episodes = fits("time ~ age")
    assert_allclose(episodes.residuals(kind).groupby(split(PATIENTS)["id"]).sum(), whole.residuals(kind), atol=1e-7)


def with_outliers():
    group = np.tile(list("abc"), 20)
    x = np.linspace(-1, 1, 60)
    t = llogis.rvs(10, scale=np.exp(x + 0.1 * (group == "b")), random_state=0)
    t[[0, 3, 6, 9]] *= 50
    return pd.DataFrame({"t": t, "x": x, "group": group})


@pytest.mark.parametrize("formula", ["t ~ x + group", "t ~ 0 + group + x"])
def test_after_rmle_the_tests_are_those_of_the_rows_kept(formula):
    rows = with_outliers()
    res = LogLogisticAFT.from_formula(formula, rows).fit(method="rmle")
    kept = LogLogisticAFT.from_formula(formula, rows.drop([0, 3, 6, 9])).fit()
    for method in ("wald", "profile"):
        assert_allclose(res.anova(method=method), kept.anova(method=method), rtol=1e-5)
    ours, expected = (each.gof(n_resamples=49, rng=0) for each in (res, kept))
    assert_allclose([ours.statistic, ours.pvalue], [expected.statistic, expected.pvalue], rtol=1e-6)
    assert_allclose(res.residuals("dfbeta"), kept.residuals("dfbeta").reindex(rows.index, fill_value=0), atol=1e-7)
    assert (res.residuals("standardized")[[0, 3, 6, 9]] > 30).all()
    with pytest.warns(FitWarning, match="rows that 'rmle' kept"):
        table = res.compare_families(families="weibull")
    assert_allclose(table["aic"], kept.compare_families().loc["weibull", "aic"])


def test_families_are_chosen_by_name_and_share_the_weights():
    res = LogLogistic(datasets.insulating_fluid()).fit()
    every = res.compare_families([0.1])
    chosen = res.compare_families([0.1], families=["lognormal", "LLogis"])
    assert list(chosen.index) == ["lognormal", "llogis"]
    pd.testing.assert_frame_equal(chosen.drop(columns="weight"), every.loc[chosen.index].drop(columns="weight"))
    weights = every.loc[chosen.index, "weight"]
    assert_allclose(chosen["weight"], weights / weights.sum())
    for families, message in (([], "empty"), (["gamma"], "weibull"), ("gev", "estimated end of the support")):
        with pytest.raises(ValueError, match=message):
            res.compare_families(families=families)
