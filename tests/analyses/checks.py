"""What must hold of every analysis. Each check takes one, and raises AssertionError if it does not."""

import re
import warnings
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

import llfit

from ..asserts import assert_allclose
from .generator import TIMES, covariates, rescaled, with_unit
from .likelihood import Likelihood, highest_spike, maxima

ALLOWANCE = 1.92  # by which docs/methods.md lets a limit of expllogis beat the regular maximum that is returned
RTOL = 1e-5  # of estimates and errors; a search that is converged to 1e-10 in log-likelihood gives no more
LEVEL = 1e-4  # a difference in log-likelihood that counts as none. Fits stop about 1e-6 a row short of a limit


@dataclass(frozen=True)
class Outcome:
    """All that a user is told, with times in the unit of the truth before the analysis was given its own."""

    refusal: str = ""
    caveats: str = ""
    estimates: dict[str, float] = field(default_factory=dict)
    errors: dict[str, float] = field(default_factory=dict)
    criteria: dict[str, float] = field(default_factory=dict)


def told(call):
    """A call's result or None, its refusal, and its caveats. Numbers in the messages are blanked."""
    result, refusal = None, ""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("error")
        warnings.simplefilter("always", llfit.FitWarning)
        try:
            result = call()
        except (ValueError, stats.FitError) as error:
            refusal = f"{type(error).__name__}: {error}"
    caveats = " ".join(str(warning.message) for warning in caught)
    return result, *(re.sub(r"-?\d[\d.]*(e[-+]\d+)?", "#", text) for text in (refusal, caveats))


def answer(call):
    """The result of a call that must not be refused."""
    result, refusal, _ = told(call)
    assert not refusal, f"refused: {refusal}"
    return result


def _observed_units(analysis):
    """The weight of the rows that have a density, with sampling weights at mean one, and their mean."""
    counts = analysis.column("weights", 1.0)
    weights = counts * analysis.column("sampling_weights", 1.0)
    mean = weights.sum() / counts.sum()
    return weights[np.equal(*analysis.bounds)].sum() / mean, mean


def outcome_of(analysis, build=None):
    """Of the analysis's own model, or of the one that `build` returns."""
    res, refusal, caveats = told(lambda: analysis.fit(build and build()))
    if res is None:
        return Outcome(refusal)
    unit = analysis.design.unit
    estimates = rescaled(dict(zip(analysis.names, np.asarray(res.params).tolist(), strict=True)), 1 / unit)
    errors = {}
    if res.mle_retvals["converged"]:  # otherwise they are nan, or take 2,000 resamples
        bse = zip(analysis.names, np.asarray(res.bse), strict=True)
        errors = {name: error / unit if name in with_unit(estimates) else error for name, error in bse}
    if analysis.design.method == "rmle":  # whose likelihood is that of the rows kept
        analysis = analysis.with_table(analysis.table.drop(index=res.outliers().index))
    observed, mean_weight = _observed_units(analysis)
    jacobian = observed * np.log(unit)
    criteria = {name: getattr(res, name) - 2 * jacobian for name in ("aic", "aicc", "bic")}
    criteria |= {"llf": res.llf / mean_weight + jacobian, "nobs": res.nobs}
    return Outcome(refusal, caveats, estimates, errors, criteria)


reference = lru_cache(maxsize=1)(outcome_of)


def ending(analysis):
    """How its fit ends: "refused", "irregular" where the likelihood has no interior maximum, or "regular"."""
    outcome = reference(analysis)
    if outcome.refusal:
        return "refused"
    return "regular" if outcome.errors else "irregular"


def assert_same_estimates(found, expected, what):
    """To RTOL of each estimate's size, or for one that may be zero, of 1."""
    for name, value in expected.items():
        floor = 0.0 if name in ("c", "d", "scale") else RTOL
        assert_allclose(found[name], value, rtol=RTOL, atol=floor, err_msg=f"{what}: the estimate of {name}")


def assert_same(found, expected, what):
    assert found.refusal == expected.refusal, f"{what}: refusal {found.refusal!r} for {expected.refusal!r}"
    assert found.caveats == expected.caveats, f"{what}: caveats {found.caveats!r} for {expected.caveats!r}"
    is_infinite = "coefficients that run to infinity" in expected.caveats
    meant = {name: value for name, value in expected.estimates.items() if not (is_infinite and "logit_cure" in name)}
    assert_same_estimates(found.estimates, meant, what)
    for name, value in expected.errors.items():
        options = {"rtol": 10 * RTOL, "atol": 1e-8, "equal_nan": bool(expected.caveats)}
        assert_allclose(found.errors[name], value, **options, err_msg=f"{what}: the error of {name}")
    for name, value in expected.criteria.items():
        assert_allclose(found.criteria[name], value, rtol=0, atol=LEVEL, err_msg=f"{what}: {name}")


def counts_equal_repeated_rows(analysis):
    if analysis.design.weights in ("counts", "both"):
        table = analysis.table
        repeated = table.loc[table.index.repeat(table["weights"].astype(int))].drop(columns="weights")
        assert_same(outcome_of(analysis.with_table(repeated)), reference(analysis), "repeated rows")


def units_change_nothing(analysis):
    for factor in (1 + 1e-13, 3600.0):
        assert_same(outcome_of(analysis.in_units(factor)), reference(analysis), f"times {factor}")


def row_order_changes_nothing(analysis):
    shuffled = analysis.table.sample(frac=1, random_state=analysis.seed)
    assert_same(outcome_of(analysis.with_table(shuffled)), reference(analysis), "shuffled rows")


def scale_of_sampling_weights_changes_nothing(analysis):
    if "sampling_weights" in analysis.table:
        for factor in (1e-4, 700.0):
            table = analysis.table.assign(sampling_weights=factor * analysis.table["sampling_weights"])
            assert_same(outcome_of(analysis.with_table(table)), reference(analysis), f"weights times {factor}")


def _regression_from_arrays(analysis):
    columns = pd.DataFrame(covariates(analysis.table))
    shape = [name.removeprefix("log_c:") for name in analysis.names if name.startswith("log_c:")]
    shape_exog = columns[shape] if shape else None
    keywords = analysis.per_row | analysis.fixing
    return llfit.LogLogisticAFT(analysis.table["t"], columns, shape_exog=shape_exog, **keywords)


def _among_others(analysis):
    """The analysis as the second of three series, between its own rows in another order and in other units.

    The units change about a fixed loc, which could otherwise pass a value.
    """
    table = analysis.table
    loc = analysis.truth["loc"]
    stretched = table.assign(**{name: loc + 1.001 * (table[name] - loc) for name in TIMES if name in table})
    return [table[::-1], table, stretched]


def _by_fit(analysis):
    return analysis.dist.fit(analysis.table["t"], **analysis.per_row, **analysis.fixing)


def _by_censored_data(analysis):
    counts = analysis.column("weights", 1.0).astype(int)
    data = stats.CensoredData.interval_censored(*(np.repeat(bound, counts) for bound in analysis.bounds))
    return analysis.dist.fit(data, **analysis.fixing)


def _stacked(analysis):
    return {name: np.array([table[name] for table in _among_others(analysis)]) for name in ("t", *analysis.per_row)}


def _by_axis(analysis):
    columns = _stacked(analysis)
    return np.array(analysis.dist.fit(columns.pop("t"), axis=1, **columns, **analysis.fixing))[:, 1]


def _by_xarray(analysis, errors):
    columns = {name: xr.DataArray(array.T, dims=("row", "site")) for name, array in _stacked(analysis).items()}
    found = llfit.fit_xarray(columns.pop("t"), "row", dist=analysis.dist, errors=errors, **columns, **analysis.fixing)
    return {name: variable.item() for name, variable in found.isel(site=1).items()}


def _by_groups(analysis, errors):
    table = pd.concat([part.assign(site=site) for site, part in enumerate(_among_others(analysis))]).sort_index()
    columns = {name: name for name in analysis.per_row}
    found = llfit.fit_groups(table, "t", "site", dist=analysis.dist, errors=errors, **columns, **analysis.fixing)
    return found.loc[1].to_dict()


def _assert_reports(found, analysis, expected, what):
    """`found` has the parameters by name, and perhaps their errors and the log-likelihood."""
    if expected.refusal:
        assert np.isnan([found[name] for name in analysis.names]).all(), f"{what} fits despite {expected.refusal}"
        return
    unit = analysis.design.unit
    assert_same_estimates(rescaled(found, 1 / unit), expected.estimates, what)
    for name, error in expected.errors.items():
        if f"se_{name}" in found:
            size = unit if name in ("loc", "scale") else 1.0
            options = {"rtol": 10 * RTOL, "equal_nan": bool(expected.caveats)}
            assert_allclose(found[f"se_{name}"] / size, error, **options, err_msg=f"{what}: the error of {name}")
    if "loglik" in found:
        loglik = found["loglik"] + _observed_units(analysis)[0] * np.log(unit)
        assert_allclose(loglik, expected.criteria["llf"], rtol=0, atol=LEVEL, err_msg=f"{what}: loglik")


def _assert_regression_on_a_constant_agrees(analysis, expected):
    table = analysis.table
    columns = {name: name for name in analysis.per_row}
    fc = analysis.fixing.get("fc")
    columns |= {"fc": fc, "cure": analysis.design.cure}
    res, refusal, _ = told(lambda: analysis.fit(llfit.LogLogisticAFT.from_formula("t ~ 1", table, **columns)))
    if res is None:
        assert expected.refusal, f"t ~ 1 is refused: {refusal}"
        return
    scale = np.exp(res.params["Intercept"])
    found = {"scale": scale, "se_scale": scale * res.bse["Intercept"]}
    found |= {} if fc else {"c": res.params["c"], "se_c": res.bse["c"]}
    found |= {"cure": res.params["cure"], "se_cure": res.bse["cure"]} if analysis.design.cure else {}
    _assert_reports(found, analysis, expected, "t ~ 1")


def entry_points_agree(analysis):
    """Every call that takes the analysis's features gives the model's answer."""
    expected = reference(analysis)
    design = analysis.design
    if design.family != "llogis" or design.cure == "arm":  # which only a formula can ask for
        return
    if analysis.is_regression:
        found = outcome_of(analysis, lambda: _regression_from_arrays(analysis))
        # A refusal names a group by the user's own variables, which the arrays lack.
        kinds = [replace(one, refusal=one.refusal.split(":")[0]) for one in (found, expected)]
        assert_same(*kinds, "arrays")
        return
    if design.model == "llogis" and analysis.fixing["floc"] == 0 and "scale" not in design.fixed:
        _assert_regression_on_a_constant_agrees(analysis, expected)
    if "sampling_weights" in analysis.table or design.cure:
        return
    errors = bool(expected.errors) and not design.clusters
    calls = {"fit_groups": lambda: _by_groups(analysis, errors)}
    if design.truncation == "none":
        calls["fit_xarray"] = lambda: _by_xarray(analysis, errors)
        calls["axis"] = lambda: dict(zip(analysis.truth, _by_axis(analysis), strict=True))
        singles = {"fit": _by_fit} | ({} if design.weights == "fractional" else {"CensoredData": _by_censored_data})
        for what, single in singles.items():
            params, refusal, caveats = told(lambda single=single: single(analysis))
            assert refusal.split(":")[0] == expected.refusal.split(":")[0], f"{what}: {refusal!r}, {expected.refusal!r}"
            if params is not None:
                assert caveats[:40] == expected.caveats[: len(caveats[:40])], f"{what}: {caveats!r}"
                _assert_reports(dict(zip(analysis.truth, params, strict=True)), analysis, expected, what)
    for what, call in calls.items():
        found, refusal, _ = told(call)
        assert found is not None, f"{what} is refused: {refusal}"
        _assert_reports(found, analysis, expected, what)


def _is_the_maximum(best, likelihood):
    """Whether it is a clear maximum, and nothing but another is found higher, even far from the truth."""
    analysis = likelihood.analysis
    rng = np.random.default_rng(analysis.seed)
    for distance in np.linspace(1, 4, 200):
        if not best.is_maximum:
            return False
        others = maxima(likelihood, [rng.normal(scale=distance, size=len(analysis.names))])
        best = next((one for one in others if one.loglik > best.loglik + LEVEL), best)
    return best.is_maximum and not ("log_c:Intercept" in analysis.truth and highest_spike(likelihood) > best.loglik)


def no_higher_maximum(analysis, starts=3):
    """An independent search finds nothing that the rules of docs/methods.md would prefer to the estimate."""
    expected = reference(analysis)
    analysis = analysis.in_units(1 / analysis.design.unit)
    likelihood = Likelihood(analysis)
    size = len(analysis.names)
    points = [np.zeros(size), *np.random.default_rng(analysis.seed).normal(size=(starts - 1, size))]
    if expected.refusal:
        best = maxima(likelihood, points)[0]
        assert not _is_the_maximum(best, likelihood), f"{best} is refused: {expected.refusal}"
        return
    height = expected.criteria["llf"]
    own = likelihood.loglik(expected.estimates).item() / likelihood.mean_weight
    assert_allclose(height, own, rtol=0, atol=LEVEL, err_msg="llf is not the likelihood of the estimate")
    found = maxima(likelihood, [likelihood.point(expected.estimates), *points])
    # Where the density at one value can grow without bound, only interior maxima compete.
    design = analysis.design
    is_enclosed = design.shape and design.truncation == "both"
    can_spike = analysis.has_free_end or (is_enclosed and likelihood.is_observed.any())
    if "no interior maximum" in expected.caveats:
        interior = [one for one in found if one.is_maximum]
        assert not interior, f"{interior[0]} is an interior maximum"
        return
    for one in found:
        if one.is_maximum or not can_spike:
            allowance = ALLOWANCE if "highest regular" in expected.caveats and not one.is_maximum else 0.0
            assert one.loglik <= height + allowance + LEVEL, f"{one} beats {height} at {expected.estimates}"


CHECKS = (
    counts_equal_repeated_rows,
    units_change_nothing,
    row_order_changes_nothing,
    scale_of_sampling_weights_changes_nothing,
    entry_points_agree,
    no_higher_maximum,
)
