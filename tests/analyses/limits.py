"""What must hold of the confidence limits of any analysis that has a fit. An unexpected refusal is a failure."""

import numpy as np

from ..asserts import assert_allclose
from .checks import answer, told
from .generator import row_parameters
from .likelihood import REACH, Likelihood

LIMITS = ["lower", "upper"]
PROBABILITIES = np.array([0.01, 0.05, 0.2, 0.5, 0.52, 0.8, 0.95, 0.99])
SLACK = 1e-5  # the relative accuracy of a root search
CUTOFF = 3.841458820694124
RESAMPLED = ("sb", "pb", "cpb", "pivot")
MOST_POSTERIOR_PARAMETERS = 12


def documented_refusal(analysis, method):
    """Words of the error by which docs/intervals.md has this method refuse the analysis, or None if it must answer."""
    design = analysis.design
    has_pivots = analysis.family == "llogis" and not (analysis.has_free_end or design.shape or design.cure)
    if method == "pivot" and not has_pivots:
        return "Pivot intervals are not available"
    if method in RESAMPLED and design.weights in ("fractional", "sampling", "both"):
        return "do not count units"
    if method == "posterior" and (design.cure or len(analysis.names) > MOST_POSTERIOR_PARAMETERS):
        return "'posterior' are not available"
    return None


def is_refused_as_documented(analysis, method, call):
    """Whether the method must refuse the analysis. If so, the call must raise that error."""
    words = documented_refusal(analysis, method)
    if words is None:
        return False
    refusal = told(call)[1]
    assert refusal, f"{method} answers, and should say {words!r}"
    assert words in refusal, f"{method} says {refusal!r}, and not {words!r}"
    return True


def _asker(analysis):
    """The results, and a call that gives a quantity's table for the first row. A finite estimate must have limits."""
    res = answer(analysis.fit)
    has_errors = not told(analysis.fit)[2]  # a fit with a caveat may lack them

    def ask(name, *points, **options):
        table = answer(lambda: getattr(res, name)(*points, *analysis.first_row, **options))
        lacks_limits = np.isfinite(table["estimate"]) & table[LIMITS].isna().any(axis=1)
        assert not (lacks_limits.any() and has_errors), f"{name} with {options}: {table}"
        return table

    return res, ask


def _failing(analysis, ask):
    """The share of the first row's units that ever fail."""
    return 1 - ask("cure_fraction", method="wald")["estimate"].item() if analysis.design.cure else 1.0


def _early_and_late(analysis, ask):
    """The times by which 30% and 70% of those have failed."""
    return ask("quantile", np.array([0.3, 0.7]) * _failing(analysis, ask), method="wald")["estimate"]


def _assert_at_most(low, high, what, unit=0.0):
    low, high = np.broadcast_arrays(np.asarray(low, dtype=float), np.asarray(high, dtype=float))
    with np.errstate(invalid="ignore"):
        is_above = low > high + SLACK * (np.minimum(np.abs(low), np.abs(high)) + unit)
    assert not is_above.any(), f"{what}: {low[is_above]} > {high[is_above]}"


def limits_lie_in_range(analysis):
    """One method is drawn for each analysis, beside the default."""
    res, ask = _asker(analysis)
    early, late = _early_and_late(analysis, ask)
    start = -np.inf if analysis.has_free_end else analysis.truth["loc"]
    rng = np.random.default_rng(analysis.seed)
    drawn = rng.choice(["wald", "auto", "profile", "posterior", "sb", "cpb", "pivot"])
    options = {"alternative": rng.choice(["two-sided", "greater", "less"]), "n_resamples": 19, "rng": 0}
    methods = ["log"]
    if not is_refused_as_documented(analysis, drawn, lambda: res.median(*analysis.first_row, method=drawn, **options)):
        methods.append(drawn)
    for name, points, given, least, most in (
        ("quantile", (0.02,), {}, start, np.inf),
        ("median", (), {"given": late}, late, np.inf),
        ("sf", (late,), {"given": early}, 0, 1),
        ("hazard", (early,), {}, 0, np.inf),
        ("rmst", (early,), {}, min(start, early), early),
        ("mean_residual_life", (early,), {}, 0, np.inf),
        ("rmst", (late - early,), {"given": early, "remaining": True}, 0, (late - early) + 1e-12 * abs(late)),
        ("mean", (), {"given": early, "remaining": True}, 0, np.inf),
    ):
        for method in methods:
            table = ask(name, *points, method=method, **given, **options)
            bounds = table[LIMITS].to_numpy()
            assert not ((bounds < least) | (bounds > most)).any(), f"{name} by {method}: {bounds}"
            assert not (table["lower"] > table["upper"]).any(), f"{name} by {method}: {bounds}"


def limits_belong_to_their_estimates(analysis):
    """The default limits and those of auto lie on both sides of the estimate unless a warning comes."""
    res, ask = _asker(analysis)
    probabilities = np.array([0.1, 0.5, 0.9]) * _failing(analysis, ask)
    for method in ("log", "auto"):
        table, refusal, caveats = told(lambda m=method: res.quantile(probabilities, *analysis.first_row, method=m))
        assert not refusal, f"{method}: {refusal}"
        is_between = table["estimate"].between(table["lower"], table["upper"])
        assert is_between.all() or caveats, f"{method}: {table}"
        assert table[LIMITS].notna().all(axis=None) or told(analysis.fit)[2], f"{method}: {table}"


def auto_limits_cohere(analysis):
    """They are nested, monotone and the same point by point, and those of quantiles invert those of the cdf."""
    _, ask = _asker(analysis)
    quantiles = ask("quantile", PROBABILITIES, method="auto")
    if analysis.needs_sandwich:  # whose limits are Wald's, on a scale of their own
        assert quantiles.attrs["interval"] == "log"
        return
    unit = np.ptp(quantiles["estimate"].iloc[2:-2]) if analysis.has_free_end else 0.0
    bounds = quantiles[LIMITS].to_numpy()
    assert not np.isnan(bounds).any(), f"quantiles: {bounds}"
    _assert_at_most(bounds[:-1], bounds[1:], "monotone in p", unit)
    narrower = bounds
    for alpha in (0.02, 0.002):
        wider = ask("quantile", PROBABILITIES, alpha=alpha, method="auto")[LIMITS].to_numpy()
        _assert_at_most(wider[:, 0], narrower[:, 0], f"lower limits nested at {alpha}", unit)
        _assert_at_most(narrower[:, 1], wider[:, 1], f"upper limits nested at {alpha}", unit)
        narrower = wider
    alone = ask("quantile", PROBABILITIES[1], method="auto")[LIMITS].to_numpy()
    assert_allclose(alone[0], bounds[1], rtol=SLACK, atol=SLACK * unit, err_msg="one point alone")

    start = analysis.truth.get("loc", 0.0) if not unit else -np.inf
    is_inside = np.isfinite(bounds) & (bounds - start > 1e-9 * np.abs(bounds))
    if unit:  # at the very end of the support, rounding decides the cdf
        is_inside &= (np.abs(bounds[..., None] - np.concatenate(analysis.bounds)) > 1e-9 * unit).all(axis=-1)
    if not is_inside.any():
        return
    times = bounds[is_inside]
    cdf = ask("cdf", times, method="auto")[LIMITS].to_numpy()
    point, side = np.nonzero(is_inside)
    assert_allclose(cdf[np.arange(len(times)), 1 - side], PROBABILITIES[point], rtol=1e-3, err_msg="quantile and cdf")
    ordered = cdf[np.argsort(times)]
    _assert_at_most(ordered[:-1], ordered[1:], "monotone in t")


def pvalues_agree_with_limits(analysis):
    """At an alpha just above a p-value the limits exclude zero, and just below they include it."""
    res = answer(analysis.fit)
    rng = np.random.default_rng(analysis.seed)
    method = rng.choice(["auto", "auto", "wald", "profile", "pb", "cpb", "sb"])
    options = {
        "method": method,
        "alternative": rng.choice(["two-sided", "greater", "less"]),
        "n_resamples": 199,
        "rng": 0,
    }
    if is_refused_as_documented(analysis, method, lambda: res.parameter_table(**options)):
        return
    table = answer(lambda: res.parameter_table(**options))
    assert table[LIMITS].notna().all(axis=None) or told(analysis.fit)[2], table
    for name, pvalue in table["pvalue"][table["pvalue"].between(0.03, 0.9)].iloc[:2].items():
        for factor in (0.99, 1.01):
            lower, upper = answer(lambda a=pvalue * factor: res.parameter_table(a, **options)).loc[name, LIMITS]
            assert (lower > 0 or upper < 0) == (factor > 1), f"{name} by {options}: p = {pvalue}, {lower} to {upper}"


def profile_spans_the_region(analysis, probabilities=(0.05, 0.9), rounds=30, count=400):
    """A random search of the independent likelihood finds no member within the cut-off and outside the limits."""
    analysis = analysis.in_units(1 / analysis.design.unit)
    res, ask = _asker(analysis)
    # With all four parameters free, the likelihood is unbounded near the Fréchet limit.
    if analysis.design.model == "expllogis" and not analysis.design.fixed:
        return
    table = ask("quantile", probabilities, method="profile")
    if table.attrs["interval"] != "profile":
        assert "no interior maximum" in told(analysis.fit)[2]
        return
    likelihood = Likelihood(analysis)
    estimate = dict(zip(analysis.names, np.asarray(res.params), strict=True))
    least = likelihood.loglik(estimate).item() / likelihood.mean_weight - CUTOFF / 2
    rng = np.random.default_rng(analysis.seed)
    members = np.vstack([np.zeros(len(estimate)), np.clip(likelihood.point(estimate), -REACH, REACH)])
    for _ in range(rounds):
        first, second, third = members[rng.integers(len(members), size=(3, count))]
        trials = first + rng.uniform(0, 1.5, (count, 1)) * (second - third) + 0.03 * rng.normal(size=first.shape)
        values = row_parameters(analysis.truth | likelihood.parameters(trials), analysis.table.iloc[:1])
        power = 1 / np.abs(values["k"]) if "k" in values else values["c"] * values.get("d", 1.0)
        is_member = (likelihood(trials) > least) & ((np.ravel(power) >= 1) | (not analysis.has_free_end))
        members = np.vstack([members, trials[is_member]])[-count:]
        values = {name: np.broadcast_to(value, (count, 1))[is_member] for name, value in values.items()}
        of_uncured = np.minimum(np.divide(probabilities, 1 - values.pop("cure", 0.0)), 1)
        quantiles = analysis.dist.ppf(of_uncured, **values)
        unit = np.ptp(table["estimate"]) * 100 if analysis.has_free_end else 0.0
        _assert_at_most(table["lower"], quantiles, "a member below the lower limit", unit)
        _assert_at_most(quantiles, table["upper"], "a member above the upper limit", unit)


def questions_agree(analysis):
    """What `derive`, `standardize` and `forecast` give is what the plain quantities give for the same question."""
    res, ask = _asker(analysis)
    if not res.mle_retvals["converged"]:  # whose errors would take 2,000 resamples
        return
    rows = analysis.first_row
    early, late = _early_and_late(analysis, ask)
    options = {"method": "profile" if analysis.seed % 2 and analysis.is_regression else "log"}
    expected = ask("sf", late, **options)
    found = [answer(lambda: res.derive(lambda dist: dist.sf(late), *rows, bounds=(0, 1), **options))]
    if rows:
        found.append(answer(lambda: res.standardize("sf", late, data=rows[0], **options)))
    for table in found:
        assert_allclose(table, expected, rtol=1e-4)

    low, high = analysis.bounds
    rtrunc = analysis.column("rtrunc", np.inf)
    table, refusal, _ = told(lambda: res.forecast(late - early))
    if table is None:
        assert "have none" in refusal and not ((high == np.inf) & (low > -np.inf)).any(), refusal
        return
    low = np.maximum(low, analysis.column("entry", -np.inf))
    if not analysis.has_free_end:
        low = np.maximum(low, analysis.truth["loc"])
    counts = analysis.column("weights", 1.0) * ((low < high) & (high >= rtrunc) & (low > -np.inf))
    sf = res.dist.sf
    with np.errstate(invalid="ignore"):
        risks = (sf(low) - sf(np.minimum(low + late - early, rtrunc))) / (sf(low) - sf(rtrunc))
    assert_allclose(table["estimate"], (counts * risks)[counts > 0].sum(), rtol=1e-6)
    with np.errstate(invalid="ignore"):
        ends = np.minimum(np.minimum(low + late - early, rtrunc), np.maximum(low, late))
        risks = (sf(low) - sf(ends)) / (sf(low) - sf(rtrunc))
    until = answer(lambda: res.forecast(late - early, method="log", until=late))
    assert_allclose(until["estimate"], (counts * risks)[counts > 0].sum(), rtol=1e-6)
    lower, upper = table[LIMITS].iloc[0]
    assert 0 <= lower <= upper <= counts.sum() + 1e-9, f"forecast: {lower} to {upper} of {counts.sum()}"


LIMIT_CHECKS = (
    questions_agree,
    limits_lie_in_range,
    limits_belong_to_their_estimates,
    auto_limits_cohere,
    pvalues_agree_with_limits,
    profile_spans_the_region,
)
