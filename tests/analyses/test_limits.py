"""The first seeds of each check of limits. ``python -m benchmarks.analyses`` runs many more."""

import pytest

from .checks import ending
from .generator import analysis, other_analysis
from .limits import LIMIT_CHECKS, auto_limits_cohere, profile_spans_the_region

REGULAR = [1, 2, 3, 5, 6, 8]  # the first seeds with a regular fit


@pytest.mark.slow
@pytest.mark.parametrize("seed", REGULAR)
@pytest.mark.parametrize("check", LIMIT_CHECKS)
def test_limits(check, seed):
    check(analysis(seed))


@pytest.mark.parametrize("seed", REGULAR)
def test_those_analyses_have_regular_fits_so_that_no_check_passes_over_them(seed):
    assert ending(analysis(seed)) == "regular"


@pytest.mark.parametrize("seed", [0, 1, 2, 7])
def test_auto_coheres_for_other_models(seed):
    auto_limits_cohere(other_analysis(seed))


@pytest.mark.parametrize("check", LIMIT_CHECKS)
def test_limits_with_a_cure_fraction(check):
    check(other_analysis(2))


@pytest.mark.slow
@pytest.mark.parametrize("seed", [61, 74])
def test_a_profile_path_that_is_guessed_outside_the_support_goes_on(seed):
    profile_spans_the_region(analysis(seed))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "model", "size", "shape", "truncation"),
    [
        (820, "regression", 8, "x", "none"),
        (716, "regression", 15, "x", "both"),
        (603, "regression", 8, None, "both"),
        (1020, "llogis", 8, None, "both"),
    ],
)
def test_auto_coheres_where_a_profile_has_many_modes(seed, model, size, shape, truncation):
    features = {"fixed": ("loc",), "weights": "none", "clusters": False}
    auto_limits_cohere(analysis(seed, model=model, size=size, shape=shape, truncation=truncation, **features))


@pytest.mark.slow
def test_a_fixed_scale_with_a_free_loc_has_a_posterior_without_any_observed_value():
    auto_limits_cohere(analysis(1371, weights="counts", clusters=False))
