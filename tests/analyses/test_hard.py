"""The first hard analyses pass their checks. ``python -m benchmarks.analyses --hard`` runs many more."""

import pytest

from .checks import ending
from .generator import hard_analysis
from .hard import checks_for


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(16))
def test_a_hard_analysis_passes_its_checks(seed):
    drawn = hard_analysis(seed)
    assert ending(drawn) == "regular"
    for check in checks_for(drawn):
        check(drawn)
