"""Write published.json: python -m tests.reference.make_published

It recomputes the papers' worked examples by `textbook`, and takes nothing from llfit but the data.
"""

import json
from collections import defaultdict
from functools import partial
from pathlib import Path

import numpy as np
from scipy import stats

from llfit import datasets

from . import textbook

RESAMPLES = 1_000_000
ESTIMATORS = {
    "mle": textbook.mle,
    "cmle": textbook.cmle,
    "gm": partial(textbook.gm, orders=(0.75, 0.35)),
    "pe": textbook.pe,
    "pe3": textbook.pe,
    "ls": textbook.ls,
    "rm": textbook.rm,
    "rm published": partial(textbook.rm, published=True),
    "sm_mad": textbook.sm_mad,
    "sm_mad published": partial(textbook.sm_mad, published=True),
    "hl_shamos": textbook.hl_shamos,
    "hl_shamos published": partial(textbook.hl_shamos, published=True),
    "aml": textbook.aml,
    "aml published": partial(textbook.aml, published=True),
    "sa": textbook.sa,
    "csa published": textbook.published_csa,
    "caml published": textbook.published_caml,
}
ZHENG = ["mle", "cmle", "aml", "aml published", "sa", "csa published", "caml published"]
EXAMPLES = {
    "insulating_fluid": [name for name in ESTIMATORS if name not in ZHENG[2:]],
    "electronic_device": ["mle", "cmle", "gm"],
    "scotland_flood": ZHENG,
    "electrical_insulation": ["sa", "csa published", "caml published"],
}


def estimates():
    return {
        data: {name: list(ESTIMATORS[name](getattr(datasets, data)())) for name in names}
        for data, names in EXAMPLES.items()
    }


def limits_of(kind, estimate, values):
    """Zheng's Eq. 32 and 33, and the share of resamples that should exceed the upper limit."""
    z = stats.norm.ppf([0.025, 0.975])
    if kind == "cpb":
        z += 2 * stats.norm.ppf(np.mean(values <= estimate))
    return np.quantile(values, stats.norm.cdf(z)), stats.norm.sf(z[1])


def percentile_limits(estimator, x):
    """Each entry has a row for c, and one for the scale.

    "se" is a limit's Monte Carlo error, from the spread over 20 batches. "largest" is the range of the largest of
    10,000 resamples, over a hundred runs.
    """
    c, scale = estimator(x)
    rng = np.random.default_rng(0)
    blocks = (stats.fisk.rvs(c, 0, scale, (10_000, len(x)), random_state=rng) for _ in range(RESAMPLES // 10_000))
    replicates = np.hstack([estimator(block) for block in blocks])
    found = defaultdict(list)
    for estimate, values in zip((c, scale), replicates, strict=True):
        for kind in ("pb", "cpb"):
            limits, tail = limits_of(kind, estimate, values)
            batches = [limits_of(kind, estimate, batch)[0] for batch in np.split(values, 20)]
            found[kind].append(limits)
            found[f"{kind} se"].append(stats.sem(batches))
            found[f"{kind} tail"].append(tail)
        largest = values.reshape(-1, 10_000).max(axis=1)
        found["largest"].append([largest.min(), largest.max()])
    return found


def zheng_table_11():
    x = datasets.scotland_flood()
    params, cov = textbook.mle_and_covariance(x)
    errors = np.sqrt(np.diag(cov))
    table = {"mle": {"se": errors, "wald": np.transpose(stats.norm.interval(0.95, params, errors))}}
    for name in ("aml published", "sa", "csa published", "caml published"):
        table[name.split()[0]] = percentile_limits(ESTIMATORS[name], x)
    return table


def bootstrap_limit():
    """Reath's bootstrap correction on the insulating fluid, with so many resamples that its noise is small."""
    x = datasets.insulating_fluid()
    logs = np.random.default_rng(0).choice(np.log(x), (RESAMPLES, len(x)))
    mu = logs.mean(axis=1, keepdims=True)
    sigma = logs.std(axis=1, keepdims=True) * np.sqrt(3) / np.pi
    for _ in range(60):  # Fisher scoring
        z = (logs - mu) / sigma
        score = np.tanh(z / 2)
        mu += 3 * sigma * score.mean(axis=1, keepdims=True)
        sigma *= np.exp(9 / (3 + np.pi**2) * ((z * score).mean(axis=1, keepdims=True) - 1))
    assert np.abs(score.mean(axis=1)).max() < 1e-4
    return 2 * textbook.mle(x) - [np.mean(1 / sigma), np.mean(np.exp(mu))]


def chaudhary_table_2():
    params, cov = textbook.maximize(partial(textbook.log_likelihood, datasets.repair_times()), (1.3, 1.8))
    return {"params": params, "cov": cov}


def quantile_sample():
    """The MLE of c from the 30 mid-point quantiles at c = 3, which is `G` of tests/samples.py."""
    x = stats.fisk.ppf((np.arange(30) + 0.5) / 30, 3)
    params, _ = textbook.maximize(lambda c, loc, scale: textbook.log_likelihood(x, c, 1, loc, scale), stats.fisk.fit(x))
    return {"fixed loc": textbook.mle(x)[0], "free loc": params[0]}


if __name__ == "__main__":
    parts = (estimates, zheng_table_11, bootstrap_limit, chaudhary_table_2, quantile_sample)
    lines = [f'"{part.__name__}": {json.dumps(part(), default=np.ndarray.tolist)}' for part in parts]
    Path(__file__).with_name("published.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
