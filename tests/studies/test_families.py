"""`simulate`, `compare` and their plots with ``dist=``."""

import numpy as np
import pytest
from matplotlib import pyplot as plt
from scipy import stats

import llfit
from llfit import expllogis, glo, llogis

from ..asserts import assert_allclose
from ..samples import caveats_allowed


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def hosking_quantile(p, k, scale):
    return scale * (1 - ((1 - p) / p) ** k) / k if k else scale * np.log(p / (1 - p))


def assert_within_monte_carlo_error(table, errors):
    """`errors` are those of another simulation of the same size, (targets, samples)."""
    assert (abs(table["bias"] - errors.mean(axis=1)) < 5 * table["bias_se"]).all()
    assert (abs(table["rmse"] - np.sqrt((errors**2).mean(axis=1))) < 5 * table["rmse_se"]).all()
    assert_allclose(table["bias_se"], errors.std(axis=1) / np.sqrt(errors.shape[1]), rtol=0.2)


@pytest.mark.parametrize("k", [-0.2, 0, 0.3])
def test_truths_that_are_zero_or_negative(k):
    probabilities = np.array([0.05, 0.5])
    table = llfit.simulate("lmom", 40, dist=glo, k=k, scale=3, quantiles=probabilities, n_samples=4000, rng=0)
    assert table["target"].tolist() == ["k", "loc", "scale", "quantile(0.05)", "quantile(0.5)"]
    truth = np.array([k, 0, 3, *hosking_quantile(probabilities, k, 3)])
    assert_allclose(table["truth"], truth, atol=1e-15)
    x = hosking_quantile(np.random.default_rng(1).random((4000, 40)), k, 3)
    with caveats_allowed():
        params = glo.fit(x, method="lmom", axis=1)
    estimates = np.vstack([params, glo.ppf(probabilities[:, None], *params)])
    assert_within_monte_carlo_error(table, estimates - truth[:, None])


def test_expllogis_draws_from_burr():
    methods = {"mle": {"fscale": 2}}
    table = llfit.simulate(methods, 50, 3, 2, 1000, dist=expllogis, d=[0.5, 2], rng=0)
    assert table.columns[:5].tolist() == ["method", "n", "c", "d", "target"]
    for d, rows in table[table["target"] != "scale"].groupby("d"):
        x = stats.burr.rvs(3, d, scale=2, size=(1000, 50), random_state=1)
        estimates = np.array(expllogis.fit(x, floc=0, fscale=2, axis=1)[:2])
        assert_within_monte_carlo_error(rows, estimates - [[3], [d]])


def test_results_follow_the_units_and_k_may_be_positional():
    study = {"dist": glo, "quantiles": [0.1], "n_samples": 200, "rng": 0}
    plain = llfit.simulate("mm", 20, 0.1, hazards=[-1], **study)
    for scale in (1e-150, 1e150):
        scaled = llfit.simulate("mm", 20, k=0.1, scale=scale, hazards=[-scale], **study)
        units = [1, scale, scale, scale, 1 / scale]
        columns = ["truth", "bias", "bias_se", "rmse", "rmse_se"]
        assert_allclose(scaled[columns].div(units, axis=0), plain[columns], rtol=1e-9)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"c": 2, "k": 0.1}, "llogis has no shape k"),
        ({"c": 2, "d": 2}, "llogis has no shape d"),
        ({"c": 2, "k": 0.1, "dist": glo}, "glo has no shape c"),
        ({"dist": glo}, "k needs at least one value"),
        ({"c": []}, "c needs at least one value"),
        ({"k": np.inf, "dist": glo}, "each finite"),
        ({"c": 2, "d": 0, "dist": expllogis}, "above 0"),
        ({"k": 0, "dist": glo, "methods": "rm"}, "For glo use one of"),
        ({"k": 0, "dist": glo, "interval": "pivot"}, "not available"),
        ({"c": 2, "dist": llogis.using("cmle")}, "from using"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        llfit.simulate(**{"methods": "mle", "n": 10, **options})


def test_plot_simulation_names_the_shapes_that_vary():
    table = llfit.simulate("lmom", [10, 20], dist=glo, k=[-0.1, 0], n_samples=50, rng=0)
    ax = llfit.plot_simulation(table)
    assert ax.get_ylabel() == "Bias of k"
    assert ax.get_legend_handles_labels()[1] == ["lmom, k = -0.1", "lmom, k = 0"]
    assert_allclose(ax.containers[1][0].get_ydata().astype(float), table.query("k == 0 and target == 'k'")["bias"])
    table = llfit.simulate({"mle": {"fscale": 1}}, 20, 3, dist=expllogis, d=[1, 2], n_samples=20, rng=0)
    assert llfit.plot_simulation(table, "rmse", "d").get_legend_handles_labels()[1] == ["mle, d = 1", "mle, d = 2"]


@pytest.mark.slow
@pytest.mark.parametrize(("censoring", "interval"), [(None, "profile"), (0.2, "wald")])
def test_coverage_for_glo(censoring, interval):
    study = {"dist": glo, "k": 0, "quantiles": [0.5], "n_samples": 12 if interval == "profile" else 150, "rng": 0}
    table = llfit.simulate("mle", 80, **study, interval=interval, censoring=censoring, progress=False)
    assert (table["intervals"] == study["n_samples"]).all()
    assert (abs(table["coverage"] - 0.95) < 3.5 * np.sqrt(0.95 * 0.05 / study["n_samples"])).all()
    by_target = table.set_index("target")[["bias", "coverage"]]
    assert_allclose(by_target.loc["loc"], by_target.loc["quantile(0.5)"])


@pytest.mark.parametrize(
    ("dist", "x", "methods", "fixed"),
    [
        (glo, glo.rvs(0.2, -20, 15, size=50, random_state=3), ["mle", "mm", "lmom", "mps"], {}),
        (expllogis, expllogis.rvs(6, 0.7, size=200, random_state=0), ["mle", "cmle", "mps"], {"floc": 0}),
    ],
    ids=["glo", "expllogis"],
)
def test_compare_and_plot_methods(dist, x, methods, fixed):
    table = llfit.compare(x, None if dist is glo else methods, dist=dist, interval={"mle": "wald"})
    assert table.index.tolist() == methods
    names = [*dist.shapes.split(", "), "loc", "scale"]
    for method, row in table.iterrows():
        params = dist.fit(x, method=method, **fixed)
        assert_allclose(row[names].astype(float), params)
        assert_allclose([row.loglik, row.ks], [dist.logpdf(x, *params).sum(), stats.ks_1samp(x, dist.cdf, params)[0]])
    assert table["loglik"].idxmax() == "mle"
    assert table[f"{names[0]}_lower"]["mle"] < table[names[0]]["mle"] < table[f"{names[0]}_upper"]["mle"]
    lines = llfit.plot_methods(x, kind="cdf", dist=dist).lines[1:]
    assert len(lines) == 3
    for line in lines:
        params = table.loc[line.get_label(), names].astype(float)
        assert_allclose(line.get_ydata(), dist.cdf(line.get_xdata(), *params))


def test_compare_holds_a_shape_and_refuses_what_it_would_ignore():
    x = llfit.datasets.scotland_flood()
    assert (llfit.compare(x, dist=glo, fk=-0.3)["k"] == -0.3).all()
    for function in (llfit.compare, llfit.plot_methods):
        with pytest.raises(ValueError, match="from using"):
            function(x, dist=glo.using("lmom"))
        with pytest.raises(TypeError, match="dist must be"):
            function(x, dist=stats.fisk)
