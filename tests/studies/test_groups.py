"""`fit_groups`: each row is what the model gives for that group alone."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from llfit import ExpLogLogistic, FitWarning, GeneralizedLogistic, LogLogistic, expllogis, fit_groups, glo, llogis

from ..asserts import assert_allclose

quiet = pytest.mark.filterwarnings("ignore::llfit.FitWarning")
MODELS = {llogis: LogLogistic, expllogis: ExpLogLogistic, glo: GeneralizedLogistic}


def parts():
    """Shuffled groups. Part "a" is complete, unweighted and untruncated, and has the size of part "b"."""
    rng = np.random.default_rng(4)
    part = rng.permutation(np.repeat(list("abcd"), [25, 25, 18, 40]))
    hours = stats.fisk.rvs(4, scale=100, size=len(part), random_state=rng)
    plain = part == "a"
    failed = plain | (rng.random(len(part)) < 0.8)
    columns = {
        "part": part,
        "hours": hours,
        "failed": failed,
        "until": np.where(plain, hours, np.where(failed, hours + 9, np.nan)),
        "count": np.where(plain, 1, rng.integers(0, 4, len(part))),
        "share": rng.uniform(0.5, 2, len(part)),
        "bought": np.where(plain, 0, hours * rng.uniform(0, 0.6, len(part))),
        "latest": np.where(plain, np.nan, hours + 300),
    }
    return pd.DataFrame(columns, index=rng.integers(0, 9, len(part)))


@quiet
@pytest.mark.parametrize(
    ("dist", "columns", "fixed", "options"),
    [
        (llogis, {"event": "failed"}, {}, {}),
        (llogis, {"upper": "until", "weights": "share"}, {}, {}),
        (llogis, {"event": "failed", "weights": "count", "entry": "bought", "rtrunc": "latest"}, {"floc": -5}, {}),
        (llogis, {"event": "failed"}, {"floc": None}, {}),
        (llogis, {"event": "failed"}, {"fc": 4}, {}),
        (llogis, {"weights": "count"}, {}, {"method": "cmle"}),
        (llogis, {"weights": "count"}, {}, {"method": "rm", "n_resamples": 40}),
        (llogis, {"event": "failed"}, {}, {"method": "mps", "n_resamples": 20, "rng": 3}),
        (llogis, {"event": "failed"}, {}, {"method": "boot", "n_resamples": 20, "rng": 3}),
        (expllogis, {"event": "failed"}, {"fscale": 90}, {}),
        (llogis, {"event": "failed", "entry": "bought"}, {}, {"method": "cmle"}),
        (glo, {"event": "failed", "weights": "share"}, {}, {}),
        (glo, {"weights": "count"}, {}, {"method": "lmom", "n_resamples": 40}),
    ],
)
def test_each_row_is_the_models(dist, columns, fixed, options):
    frame = parts()
    table = fit_groups(
        frame, "hours", "part", dist=dist, quantiles=[0.1, 0.5], alpha=0.1, **columns, **fixed, **options
    )
    assert list(table.index) == list("abcd")
    for part, group in frame.groupby("part"):
        model = MODELS[dist](group["hours"], **{key: group[name] for key, name in columns.items()}, **fixed)
        res = model.fit(**options)
        row = table.loc[part]
        names = model.exog_names
        expected = [res.nobs, res.llf, *res.params, *res.bse, *res.quantile(0.1, alpha=0.1).iloc[0]]
        wanted = [
            "n",
            "loglik",
            *names,
            *(f"se_{name}" for name in names),
            "q0.1",
            "se_q0.1",
            "q0.1_lower",
            "q0.1_upper",
        ]
        assert_allclose(row[wanted].astype(float), expected, rtol=1e-5)
    pd.testing.assert_frame_equal(frame, parts())


def test_agrees_with_scipy_without_errors():
    frame = parts()
    table = fit_groups(frame, "hours", by="part", event="failed", errors=False, quantiles=0.1)
    assert list(table) == ["n", "n_missing", "c", "loc", "scale", "loglik", "q0.1", "note"]
    group = frame[frame["part"] == "d"]
    params = stats.fisk.fit(stats.CensoredData.right_censored(group["hours"], ~group["failed"]), floc=0)
    found = table.loc["d", ["c", "loc", "scale", "q0.1"]].astype(float)
    assert_allclose(found, [*params, stats.fisk.ppf(0.1, *params)], rtol=1e-4)


def test_a_bad_group_has_its_cause():
    groups = {
        "constant": [2, 2, 2],
        "gap": [1, np.nan, 3, 4],
        "good": [1, 3, 4],
        "lost": [np.nan],
        "negative": [-1, 2, 3],
        "single": [5],
    }
    records = [{"part": part, "hours": value} for part, values in groups.items() for value in values]
    with pytest.warns(FitWarning, match="5 of 6"):
        table = fit_groups(records, "hours", by="part", quantiles=[0.5])
    notes = ["constant values", "missing values", "", "missing values", "values at or below loc", "too few values"]
    assert list(table["note"]) == notes
    assert table.drop(index="good").loc[:, "c":"q0.5_upper"].isna().all(axis=None)
    with pytest.warns(FitWarning, match="4 of 6"):
        table = fit_groups(records, "hours", by="part", nan_policy="omit")
    assert list(table["n_missing"]) == [0, 1, 0, 1, 0, 0]
    assert list(table["n"]) == [3, 3, 3, 0, 3, 1]
    assert table.loc["gap", "c"] == pytest.approx(table.loc["good", "c"])
    with pytest.raises(ValueError, match="2 NaN"):
        fit_groups(records, "hours", by="part", nan_policy="raise")


def test_caveats_of_the_errors_are_noted():
    sharp = stats.fisk.ppf(np.arange(1, 60) / 60, 1.5)
    with pytest.warns(FitWarning, match="unreliable standard errors"):
        table = fit_groups({"x": sharp, "g": 1}, "x", by="g", floc=None)
    assert table.loc[1, "note"] == "unreliable standard errors"


def test_a_maximum_below_a_limit_is_a_regular_fit_and_says_by_how_much():
    grid = stats.burr.rvs(3, 1, size=(40, 12), random_state=np.random.default_rng(0))
    with pytest.warns(FitWarning):
        table = fit_groups({"x": grid.ravel(), "g": np.arange(40).repeat(12)}, "x", by="g", dist=expllogis)
    row = table[table["note"].str.contains("a limit of the family")].iloc[0]
    x = grid[row.name]
    power = -1 / np.log(x / x.max()).mean()
    frechet = stats.invweibull.fit(x, floc=0)
    limit = max(stats.powerlaw.logpdf(x, power, scale=x.max()).sum(), stats.invweibull.logpdf(x, *frechet).sum())
    with pytest.warns(FitWarning, match=f"higher by {limit - row['loglik']:.2g} "):
        res = ExpLogLogistic(x).fit()
    assert_allclose(row[["se_c", "se_d", "se_scale"]].astype(float), res.bse, rtol=1e-4, equal_nan=False)


@pytest.mark.slow
def test_a_group_that_cannot_be_resampled_keeps_its_estimates():
    table = {"x": [501, 503, 520, 600, 900] * 2, "g": [1] * 5 + [2] * 5, "w": [1.5] * 5 + [1] * 5}
    with pytest.warns(FitWarning, match="1 with no standard errors"):
        found = fit_groups(table, "x", by="g", weights="w", floc=None, quantiles=0.5)
    assert found[["c", "loglik", "q0.5"]].notna().all(axis=None)
    assert list(found["se_c"].isna()) == [True, False]


@pytest.mark.parametrize("library", ["pandas", "polars", "pyarrow"])
def test_several_keys_some_missing_in_any_library(library):
    columns = {"site": ["y", None, "x"] * 8, "lot": [1] * 12 + [None] * 12, "hours": np.arange(1.0, 25)}
    module = pytest.importorskip(library)
    frame = module.table(columns) if library == "pyarrow" else module.DataFrame(columns)
    table = fit_groups(frame, "hours", by=["site", "lot"])
    assert table.index.names == ["site", "lot"]
    assert list(table["n"]) == [4] * 6
    assert table["c"].iloc[0] == pytest.approx(llogis.fit([3, 6, 9, 12], floc=0)[0])
    assert table["c"].iloc[-1] == pytest.approx(llogis.fit([14, 17, 20, 23], floc=0)[0])


def test_categories_keep_their_order_and_an_empty_table_is_empty():
    frame = parts().astype({"part": pd.CategoricalDtype(list("dzcba"))})
    table = fit_groups(frame, "hours", by="part")
    assert table["n"].to_dict() == {"d": 40, "c": 18, "b": 25, "a": 25}
    assert list(table.index) == list("dcba")
    assert fit_groups(frame.iloc[:0], "hours", by="part").shape == (0, table.shape[1])


def test_workers_and_presets():
    expected = fit_groups(parts(), "hours", "part", method="pe1", n_resamples=30)
    dist = llogis.using("pe", quantiles=(0.05, 0.95), workers=2)
    pd.testing.assert_frame_equal(fit_groups(parts(), "hours", "part", dist=dist, n_resamples=30), expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"event": "count"}, "codes 0, 1, 2, 3|codes 1, 2"),
        ({"event": "broken"}, "not a column"),
        ({"event": np.ones(108)}, "must name a column"),
        ({"event": "failed", "upper": "until"}, "once"),
        ({"event": "failed", "method": "sa"}, "censored"),
        ({"method": "rm", "floc": None}, "cannot estimate loc"),
        ({"fc": [1, 2, 3, 4]}, "single number"),
        ({"quantiles": [10]}, "below 1"),
        ({"missing": "drop"}, "nan_policy"),
        ({"dist": stats.fisk}, "dist must be"),
    ],
)
def test_mistakes_in_the_call_raise(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        fit_groups(parts(), "hours", by="part", **options)
