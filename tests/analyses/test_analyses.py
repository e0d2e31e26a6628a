"""The first analyses of the generator pass every check. ``python -m benchmarks.analyses`` runs many more."""

from dataclasses import fields

import numpy as np
import pytest
from scipy import stats

from ..asserts import assert_allclose
from ..samples import scipy_loglik
from .checks import CHECKS, ending
from .generator import CENSORING, Design, analysis, hard_analysis, other_analysis
from .likelihood import Likelihood

QUICK = range(32)
OTHER = range(4)
# The analyses among those without a regular fit. `no_higher_maximum` confirms each by an independent search.
ENDINGS = {0: "refused", 4: "refused", 7: "irregular", 10: "refused", 14: "refused", 22: "irregular"}


@pytest.mark.slow
@pytest.mark.parametrize("seed", QUICK)
def test_an_analysis_passes_every_check(seed):
    drawn = analysis(seed)
    assert ending(drawn) == ENDINGS.get(seed, "regular")
    for check in CHECKS:
        check(drawn)


@pytest.mark.slow
@pytest.mark.parametrize("seed", OTHER)
def test_an_analysis_of_another_model_passes_every_check(seed):
    drawn = other_analysis(seed)
    assert ending(drawn) == "regular"
    for check in CHECKS:
        check(drawn)


@pytest.mark.parametrize("seed", range(4))
def test_a_large_sample_of_another_model_recovers_the_truth(seed):
    drawn = other_analysis(seed, size=3000, weights="none", on_edge=False, censoring="right", truncation="entry")
    res = drawn.fit()
    assert res.model.exog_names == drawn.names
    assert (np.abs(res.params - drawn.true_params) < 4 * res.bse).all()


def test_the_quick_analyses_vary_every_feature():
    designs = [analysis(seed).design for seed in QUICK] + [other_analysis(seed).design for seed in OTHER]
    designs += [hard_analysis(seed).design for seed in range(4)]
    for feature in fields(Design):
        assert len({getattr(design, feature.name) for design in designs}) > 1, feature.name
    assert {design.censoring for design in designs} == set(CENSORING)


def test_setting_a_feature_leaves_the_others():
    drawn, weighted = analysis(3, weights="none"), analysis(3, weights="both")
    assert weighted.table[drawn.table.columns].equals(drawn.table)
    assert weighted.truth == drawn.truth


@pytest.mark.parametrize("seed", range(12))
def test_a_large_sample_recovers_the_truth(seed):
    drawn = analysis(seed, size=3000, weights="none", on_edge=False, fixed=("loc",))
    res = drawn.fit()
    assert res.model.exog_names == drawn.names
    assert (np.abs(res.params - drawn.true_params) < 4 * res.bse).all()


@pytest.mark.parametrize("model", ["llogis", "expllogis", "glo"])
def test_the_independent_likelihood_is_that_of_scipys_distribution(model):
    drawn = analysis(1, model=model, censoring="mixed", truncation="entry", weights="none", unit=1.0, size=80)
    build = {"llogis": stats.fisk, "expllogis": stats.burr, "glo": lambda *params: stats.kappa4(-1.0, *params)}[model]
    low, high = drawn.bounds
    entry = drawn.table["entry"].to_numpy()
    expected = scipy_loglik(build(*drawn.truth.values()), np.maximum(low, entry), high, entry).sum()
    assert_allclose(Likelihood(drawn).loglik({}), expected, rtol=1e-10)
