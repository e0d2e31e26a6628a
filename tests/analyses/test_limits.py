"""The first seeds of each check of limits. ``python -m benchmarks.analyses`` runs many more."""

import pytest

from .generator import analysis
from .limits import LIMIT_CHECKS


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("check", LIMIT_CHECKS)
def test_limits(check, seed):
    check(analysis(seed))
