"""The published studies. Every function returns cells: a row per number, with its error."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

from llfit import llogis
from llfit._postestimation.bootstrap import bootstrap_limits

from .effort import Effort

KEY = ["paper", "table", "method", "n", "c", "target", "measure", "case"]
ZHENG_METHODS = ["aml", "mle", "cmle", "sa", "csa", "caml"]
ZHENG_SIZES = [5, 8, 12, 20, 35, 50, 75, 100]
MA_METHODS = ["mle", "pe1", "pe2", "pe3", "rm", "sm_mad", "hl_shamos"]
# "centred" is sb about the mean of the resamples, not about the estimate as in Eq. 30.
KINDS = ("sb", "pb", "cpb", "centred")


def cells(results, paper, table, measures, case=""):
    """The chosen measures of a `simulate` table, as cells."""
    r = results
    values = {
        "bias": (r.bias, r.bias_se),
        "rmse": (r.rmse, r.rmse_se),
        "mse": (r.rmse**2, 2 * r.rmse * r.rmse_se),
        "relative bias": (r.bias / r.truth, r.bias_se / r.truth),
        "relative mse": ((r.rmse / r.truth) ** 2, 2 * r.rmse * r.rmse_se / r.truth**2),
    }
    table = r.target.map(table) if isinstance(table, dict) else table
    frames = [
        r.assign(paper=paper, table=table, measure=name, case=case, ours=values[name][0], se=values[name][1])
        for name in measures
    ]
    return pd.concat(frames)[[*KEY, "ours", "se", "failed"]].dropna(subset="table")


def reath(effort: Effort):
    """5,000 samples by 1,000 resamples. Results for scale 1.5 and 2 are those for 1 times the scale."""
    sizes = [8, 12, 20, 35, 50, 75, 100]
    methods = ["mle", "cmle", "boot", "gm"]
    results = effort.simulate(methods, sizes, [1, 1.5, 2], n_samples=5000, n_resamples=1000, rng=1, published=True)
    return cells(results, "Reath", 3, ["bias", "rmse"])


def reath_rankings(found):
    """Reath's conclusions (i) and (ii), with a row for each n, c, target and measure. Biases compare by size."""
    size = found.pivot(index=["n", "c", "target", "measure"], columns="method", values="ours").abs()
    pairs = [("cmle", "mle"), ("boot", "mle"), ("mle", "gm")]
    return pd.DataFrame({f"{better} beats {worse}": size[better] < size[worse] for better, worse in pairs})


def published_factors(method, n):
    """The cubics of Zheng's Table 1 at n, by target: what the published csa and caml divide sa and aml by."""
    x = np.arange(1.0, n + 1)
    c, _, scale = llogis.fit(x, method=method, published=True)
    corrected_c, _, corrected_scale = llogis.fit(x, method=f"c{method}", published=True)
    return {"c": c / corrected_c, "scale": scale / corrected_scale}


def zheng_factors(effort: Effort):
    """Table 1: mean(estimate) / truth at c = 1, against the printed cubics at each n."""
    results = effort.simulate(["aml", "sa"], range(5, 301, 5), 1, rng=2, published=True)
    found = cells(results, "Zheng", 1, ["bias"])
    printed = [f"{published_factors(row.method, row.n)[row.target] - 1:.4f}" for row in found.itertuples()]
    return found.assign(printed=printed)


def zheng_estimates(effort: Effort):
    results = effort.simulate(ZHENG_METHODS, ZHENG_SIZES, [1, 1.5, 2], hazards=[100, 200, 500], rng=3, published=True)
    hazards = {"hazard(100)": 7, "hazard(200)": 8, "hazard(500)": 9}
    return pd.concat([
        cells(results, "Zheng", {"c": 2, "scale": 3}, ["bias", "mse"]),
        cells(results, "Zheng", hazards, ["relative bias", "relative mse"]),
    ])  # fmt: skip


def _as_published(method, c, log_scale, n):
    """cmle from the MLE by the raw formula, which is kept even where it is not positive."""
    if method != "cmle":
        return c, np.exp(log_scale)
    return c * (1 - 1.2763815 / n), np.exp(log_scale) * (1 - 1.5 / n / c**2)


def _limits(kind, estimate, replicates):
    if kind == "centred":
        kind, estimate = "sb", replicates.mean(axis=0)
    return bootstrap_limits(kind, estimate, replicates, stats.norm.ppf([[0.025], [0.975]]))


def zheng_bootstrap_coverage(n, samples, resamples=10_000):
    """Tables 4 to 6 for one n.

    For each of these estimators (for cmle, for the MLE beneath it) a sample from (c, scale) gives c c0 and
    log(scale) + m0 / c, where (c0, m0) come from a standard sample. So one set of fits serves as every sample's
    resamples, for every c. That shared set adds its own error, which is counted in.
    """
    rng = np.random.default_rng([4, n])
    x = np.exp(rng.logistic(size=(samples + resamples, n)))
    rows = []
    for method in ("aml", "cmle", "sa", "csa", "caml"):
        c0, _, s0 = llogis.fit(x, method=method.replace("cmle", "mle"), floc=0, published=True, axis=-1)
        # Published csa and caml divide the scale by a constant, which does not shrink with 1 / c.
        shift = np.log(published_factors(method[1:], n)["scale"]) if method in ("csa", "caml") else 0
        m0 = np.log(s0) + shift
        for table, c in ((4, 2), (5, 1.5), (6, 1)):
            estimates = np.array(_as_published(method, c * c0[:samples], m0[:samples] / c - shift, n))
            valid = estimates[:, estimates[1] > 0]
            covered = np.zeros((len(KINDS), 2))
            # The resampled c is the estimate times one set of ratios, so its limits are too.
            ratios = _as_published(method, c0[samples:, None], 0, n)[0]
            for i, kind in enumerate(KINDS):
                lower, upper = _limits(kind, np.ones(1), ratios) * valid[0]
                covered[i, 0] = np.count_nonzero((lower <= c) & (c <= upper))
            for shape, scale in np.array_split(valid[:, :, None], samples // 10, axis=1):
                log_scales = np.log(scale) - shift + m0[samples:] / shape
                drawn = _as_published(method, shape * c0[samples:], log_scales, n)[1].T
                for i, kind in enumerate(KINDS):
                    lower, upper = _limits(kind, scale[:, 0], drawn)
                    covered[i, 1] += np.count_nonzero((lower <= 1) & (upper >= 1))
            for (i, j), share in np.ndenumerate(covered / valid.shape[1]):
                se = np.sqrt(max(share * (1 - share), 1e-4) * (1 / samples + 1 / resamples))
                case, target = KINDS[i], ("c", "scale")[j]
                rows.append(
                    ("Zheng", table, method, n, c, target, "coverage", case, share, se, samples - valid.shape[1])
                )
    return pd.DataFrame(rows, columns=[*KEY, "ours", "se", "failed"])


def zheng_coverage(effort: Effort):
    wald = effort.simulate("mle", ZHENG_SIZES, [1, 1.5, 2], interval="wald", rng=5, published=True)
    wald = wald.assign(paper="Zheng", table=wald.c.map({2: 4, 1.5: 5, 1: 6}), measure="coverage", case="wald")
    wald = wald.rename(columns={"coverage": "ours", "coverage_se": "se"})[[*KEY, "ours", "se", "failed"]]
    coverage = partial(zheng_bootstrap_coverage, samples=effort.samples(10_000))
    with ProcessPoolExecutor(effort.workers) as pool:
        return pd.concat([wald, *pool.map(coverage, ZHENG_SIZES)])


def ma_clean(effort: Effort):
    results = effort.simulate(MA_METHODS, [10, 25, 50, 75, 100], [1.5, 2.5, 5, 10], rng=6, published=True)
    return cells(results, "Ma", {"scale": 1, "c": 2}, ["bias", "rmse"])


def ma_contaminated(effort: Effort, by_rank=False):
    """Table 3 as its text describes it, or with the outliers in place of the most extreme values."""
    frames = []
    for case in ("clean", "ma1", "ma2", "ma3", "ma4"):
        outliers = {} if case == "clean" else {"contamination": case}
        if by_rank and outliers:
            outliers["replace"] = "largest" if case == "ma4" else "smallest"
        results = effort.simulate(MA_METHODS, 25, 10, rng=7, **outliers, published=True)
        frames.append(cells(results, "Ma", 3, ["bias", "rmse"], case))
    return pd.concat(frames)
