"""A function as ``method``, through a distribution's ``fit``."""

import pickle
from functools import partial

import numpy as np
import pytest
from scipy.stats import CensoredData, FitError

from llfit import FitWarning, expllogis, glo, llogis
from llfit._estimation.table import method_label

from ..asserts import assert_allclose

X = llogis.rvs(3, scale=5, size=(6, 15), random_state=0)


def quartiles(x):
    low, median, high = np.quantile(x, [0.25, 0.5, 0.75])
    return 2 * np.log(3) / np.log(high / low), median


def quartiles_along(x, axis):
    low, median, high = np.quantile(x, [0.25, 0.5, 0.75], axis=axis)
    return 2 * np.log(3) / np.log(high / low), median


def test_it_gets_the_sample_less_loc():
    c, scale = quartiles(X[0])
    assert llogis.fit(X[0], method=quartiles) == (c, 0, scale)
    assert llogis.fit(X[0] + 7, floc=7, method=quartiles) == pytest.approx((c, 7, scale))


def test_each_family_has_its_own_parameters():
    assert expllogis.fit(X[0], floc=-1, method=lambda x: (2, 3, x.max())) == (2, 3, -1, X[0].max() + 1)
    assert glo.fit(-X[0], method=lambda x: (-0.1, x.min(), 4)) == (-0.1, -X[0].max(), 4)


@pytest.mark.parametrize("function", [quartiles, quartiles_along])
def test_many_series_get_what_each_gets_alone(function):
    loc = -np.arange(6.0)
    c, _, scale = llogis.fit(X.T, axis=0, floc=loc, method=function)
    assert_allclose(np.transpose([c, scale]), [quartiles(row) for row in X - loc[:, None]])


def test_with_axis_it_is_called_once_and_one_number_may_serve_all():
    shapes = []

    def medians(x, axis):
        shapes.append(x.shape)
        return 3.0, np.median(x, axis=axis)

    c, _, scale = llogis.fit(X, axis=1, method=medians)
    assert shapes == [X.shape]
    np.testing.assert_array_equal([c, scale], [np.full(6, 3.0), np.median(X, axis=1)])


def test_with_event_it_gets_right_censored_samples_with_counts_written_out():
    def totals(x, event):
        return event.sum(), x[~event].sum() + 1

    assert llogis.fit([1, 2, 4], event=[1, 0, 1], weights=[2, 3, 1], method=totals) == (3, 0, 7)
    assert llogis.fit(CensoredData([1, 4], right=[2]), method=totals) == (2, 0, 3)
    assert llogis.fit([1, 2, 4], method=totals) == (3, 0, 1)
    with pytest.raises(ValueError, match="no left- or interval-censoring"):
        llogis.fit(CensoredData([1, 4], left=[2]), method=totals)


def test_it_cannot_change_the_data():
    def overwrites(x, event):
        x[:] = 0
        event[:] = False
        return 1, 1

    x, event = X[0].copy(), np.ones(15, dtype=bool)
    llogis.fit(x, event=event, method=overwrites)
    llogis.fit(x, method=overwrites)
    assert (x == X[0]).all()
    assert event.all()


@pytest.mark.parametrize(
    ("dist", "keywords", "message"),
    [
        (llogis, {"event": X[0] < 6}, "no parameter event"),
        (llogis, {"fc": 2}, "cannot hold c fixed"),
        (glo, {"floc": 2}, "cannot hold it fixed"),
        (llogis, {"weights": X[0]}, "do not count units"),
        (llogis, {"trim": 0.1}, "functools.partial"),
    ],
)
def test_what_it_cannot_honour_is_refused(dist, keywords, message):
    with pytest.raises(ValueError, match=message):
        dist.fit(X[0], method=quartiles, **keywords)


@pytest.mark.parametrize("returned", [1.0, (1, 0, 2), None, ("a", "b"), (1, [2, 3]), (1j, 2), {"c": 1, "scale": 2}])
@pytest.mark.parametrize("axis", [None, 1])
def test_a_wrong_shape_is_an_error_that_names_the_function(returned, axis):
    def mine(x):
        return returned

    with pytest.raises(ValueError, match=r"'mine' must return \(c, scale\)"):
        llogis.fit(X, axis=axis, method=mine)


def test_a_function_that_ignores_its_axis_is_an_error():
    with pytest.raises(ValueError, match="each of the 6 samples"):
        llogis.fit(X, axis=1, method=lambda x, axis: quartiles(x))


def test_a_function_that_needs_another_argument_is_an_error():
    with pytest.raises(TypeError, match=r"'level'.*functools\.partial"):
        llogis.fit(X, axis=1, method=lambda x, level: (1, 1))


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_failure_harms_no_other_series(vectorized):
    def fussy(x, axis=-1):
        if (x == X[1, 0]).any():
            raise ZeroDivisionError("my own words")
        c, scale = quartiles_along(x, axis)
        return np.where(x[..., 0] == X[4, 0], -1.0, c), scale

    method = fussy if vectorized else lambda x: fussy(x)
    with pytest.warns(FitWarning, match="2 of 6 .* 1 with an exception in the function; 1 with an invalid estimate"):
        c = llogis.fit(X, axis=1, method=method)[0]
    assert_allclose(c, np.where([0, 1, 0, 0, 1, 0], np.nan, quartiles_along(X, 1)[0]), equal_nan=True)
    with pytest.raises(ZeroDivisionError, match="my own words"):
        llogis.fit(X[1], method=method)
    with pytest.raises(FitError, match="invalid estimate"):
        llogis.fit(X[4], method=method)


def test_using_keeps_it_through_a_pickle():
    dist = pickle.loads(pickle.dumps(llogis.using(method=quartiles)))
    assert dist.fit(X[0]) == llogis.fit(X[0], method=quartiles)
    assert dist.fit(X[0], method="rm") == llogis.fit(X[0], method="rm")


def test_a_function_is_never_taken_for_the_estimator_of_its_name():
    def mle(x, c=2):
        return c, 3

    assert [method_label(method) for method in (quartiles, partial(mle, c=1), "RM")] == ["quartiles", "mle()", "rm"]
    assert llogis.fit(X[0], method=mle) == (2, 0, 3)
    with pytest.raises(ValueError, match="cannot use censored"):
        llogis.fit(X[0], event=X[0] < 6, method=mle)
