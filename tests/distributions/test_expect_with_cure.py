"""Expectations under a cure fraction, in which a cured unit's life is infinite."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from llfit._distributions.classes import _llogis_cure

from ..asserts import assert_allclose

CURE = 0.3
LIFE = _llogis_cure(2.5, CURE, scale=6.0)
UNCURED = stats.fisk(2.5, scale=6.0)


def survival(t):
    return CURE + (1 - CURE) * UNCURED.sf(t)


def test_a_capped_life_is_the_area_under_the_survival_curve():
    assert_allclose(LIFE.expect(lambda t: np.minimum(t, 10), points=[10]), integrate.quad(survival, 0, 10)[0])
    left = LIFE.expect(lambda t: min(t, 10) - 4, lb=4, conditional=True)
    assert_allclose(left, integrate.quad(survival, 4, 10)[0] / survival(4))


def test_the_cured_count_only_without_an_upper_limit():
    assert_allclose([LIFE.expect(lambda t: 1), LIFE.expect(lambda t: 1, lb=5)], [1, survival(5)])
    assert_allclose(LIFE.expect(ub=8), (1 - CURE) * UNCURED.expect(ub=8))
    assert_allclose(LIFE.expect(ub=8, conditional=True), UNCURED.expect(ub=8, conditional=True))
    assert_allclose(LIFE.expect(lambda t: 1, lb=np.inf, ub=5), -survival(5))
    assert LIFE.expect() == LIFE.expect(np.log) == np.inf
    assert_allclose(_llogis_cure(2.5, 0.0, scale=6.0).expect(np.log), np.log(6.0))


def test_a_function_that_is_undefined_at_infinity_takes_its_limit():
    assert_allclose(LIFE.expect(lambda t: t / (1 + t)), CURE + (1 - CURE) * UNCURED.expect(lambda t: t / (1 + t)))
    with pytest.raises(ValueError, match="no value at infinity"):
        LIFE.expect(math.sin)
