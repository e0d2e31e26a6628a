"""The first seeds of the checks of a job's last steps. ``python -m benchmarks.analyses --jobs`` runs many more."""

import pytest

from .generator import analysis, other_analysis
from .jobs import JOB_CHECKS, counts_in_brackets_have_scipys_statistics
from .test_limits import REGULAR


@pytest.mark.parametrize("seed", REGULAR)
@pytest.mark.parametrize("check", JOB_CHECKS)
def test_last_steps(check, seed):
    check(analysis(seed))


@pytest.mark.parametrize("check", JOB_CHECKS)
def test_last_steps_with_a_cure_fraction(check):
    check(other_analysis(2))


@pytest.mark.parametrize("model", ["llogis", "expllogis", "glo"])
def test_a_table_of_brackets(model):
    features = {"censoring": "rounded", "truncation": "none", "on_edge": False, "weights": "counts", "size": 250}
    counts_in_brackets_have_scipys_statistics(analysis(5, model=model, clusters=False, **features))
