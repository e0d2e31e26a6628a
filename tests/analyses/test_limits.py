"""The first seeds of each check of limits. ``python -m benchmarks.analyses`` runs many more."""

import pytest

from .generator import analysis
from .limits import LIMIT_CHECKS, profile_spans_the_region


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("check", LIMIT_CHECKS)
def test_limits(check, seed):
    check(analysis(seed))


@pytest.mark.parametrize("seed", [61, 74])
def test_a_profile_path_that_is_guessed_outside_the_support_goes_on(seed):
    profile_spans_the_region(analysis(seed))
