"""The checks behind docs/speed.md tell right answers from wrong ones, and a missed floor is reported."""

from itertools import count

import numpy as np
import pytest
from scipy import stats

from benchmarks.speed import check_fits, check_limits, inference, samples, timing
from llfit import llogis


@pytest.mark.parametrize(
    ("method", "is_right"),
    [
        ("rm", check_fits.is_repeated_median),
        ("hl_shamos", check_fits.is_hodges_lehmann_and_shamos),
        ("mm", lambda x, params: check_fits.matches_moments(x, params, 3)),
    ],
)
def test_an_estimate_off_by_a_thousandth_fails(method, is_right):
    x = samples.complete(0, 5000, c=8) + 50 * (method == "mm")
    params = np.array(llogis.fit(x, method=method))
    assert is_right(x, params)
    assert not is_right(x, params * [1.001, 1, 1])
    assert not is_right(x, params * [1, 1, 1.001])


@pytest.mark.slow
def test_intervals_are_told_apart():
    sample = samples.censored(2, 40)
    mle = stats.fisk.fit(sample.for_scipy(), floc=0)
    limits = {method: inference.parameter_limits(sample, method) for method in ("cpb", "profile", "wald")}
    assert check_limits.same_censored_cpb(sample, limits["cpb"], mle)
    assert not check_limits.same_censored_cpb(sample, limits["wald"], mle)
    assert check_limits.on_the_profile(sample, None, limits["profile"][0], mle, 1e-3)
    assert not check_limits.on_the_profile(sample, None, limits["cpb"][0], mle, 1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["cpb", "pivot"])
def test_limits_of_a_complete_sample(kind):
    x = samples.complete(0, 20, c=3)
    mle = stats.fisk.fit(x, floc=0)
    assert check_limits.same_limits(kind, x, inference.parameter_limits(x, kind, 10_000), mle)
    assert not check_limits.same_limits(kind, x, inference.parameter_limits(x, "wald"), mle)


def test_a_missed_floor_and_a_wrong_answer_are_reported(capsys):
    ticks = count()
    peers = [timing.Peer(name, abs, 3, multiple=multiple) for name, multiple in (("slow", 4), ("quick", 2))]
    cases = [
        timing.Case("right", int, abs, peers, lambda sample, answer: True, clock=ticks.__next__),
        timing.Case("wrong", int, abs, peers[:1], lambda sample, answer: sample != 1, clock=ticks.__next__),
    ]
    assert timing.print_table(cases, 3) == ["right, against quick", "wrong, against slow"]
    *_, met, missed, wrong = capsys.readouterr().out.splitlines()
    assert met.endswith("| 4 | 4 | 3 |")
    assert "missed" in missed
    assert "seeds [1]" in wrong
