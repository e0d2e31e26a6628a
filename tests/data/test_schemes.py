"""Reading Type II censoring from the data."""

import numpy as np
import pytest

from llfit._data.batch import Batch
from llfit._data.censoring import Kinds, is_observed_or_right_censored, is_type_two, require_declared_scheme
from llfit._data.spec import Spec
from llfit._families.log_logistic import LOG_LOGISTIC

INF = np.inf
CASES = {
    "complete": ([1, 2, 3, 4, 5, 6], [1, 2, 3, 4, 5, 6], True),
    "stopped at a failure": ([1, 2, 3, 4, 4, 4], [1, 2, 3, 4, INF, INF], True),
    "stopped at a tied failure": ([1, 1, 4, 4, 4, 4], [1, 1, 4, 4, INF, INF], True),
    "stopped by the clock": ([1, 2, 3, 4, 5, 5], [1, 2, 3, 4, INF, INF], False),
    "progressive": ([2, 1, 2, 3, 4, 4], [INF, 1, 2, 3, 4, INF], True),
    "withdrawn between failures": ([2.5, 1, 2, 3, 4, 4], [INF, 1, 2, 3, 4, INF], False),
    "rounded": ([1, 1, 1, 2, 2, 2], [1, 1, INF, 2, 2, INF], False),
    "both ends": ([0, -INF, 2, 3, 4, 4], [2, 2, 2, 3, 4, INF], True),
    "detection limit": ([0, 0, 2, 3, 4, 5], [1, 1, 2, 3, 4, 5], False),
    "interval": ([1, 2, 3, 4, 5, 6], [2, 2, 3, 4, 5, 6], False),
    "no failure": ([1, 1, 1, 1, 1, 1], [INF] * 6, False),
}


def batch_of(*names, **fields):
    low, high, _ = (np.array(part, dtype=float) for part in zip(*(CASES[name] for name in names), strict=True))
    return Batch(low, Spec(LOG_LOGISTIC, {"loc": 0.0}), high, **fields)


def test_each_row_is_read_on_its_own():
    assert is_type_two(batch_of(*CASES)).tolist() == [expected for *_, expected in CASES.values()]


def test_a_declared_scheme_overrides_the_reading():
    assert is_type_two(batch_of("rounded", censoring="type2")).all()
    assert is_type_two(batch_of("complete", "progressive", censoring="random")).tolist() == [True, False]
    require_declared_scheme(batch_of("rounded", "both ends", censoring="type2"))
    with pytest.raises(ValueError, match="contradict censoring='type2'"):
        require_declared_scheme(batch_of("stopped by the clock", censoring="type2"))


def test_only_what_is_counted_and_what_cuts_matters():
    assert is_type_two(batch_of("withdrawn between failures", weights=np.array([[0.0, 1, 1, 1, 1, 9]]))).all()
    entry = np.repeat([[0.0], [0.5]], 6, axis=1)
    assert is_type_two(batch_of("complete", "complete", entry=entry)).tolist() == [True, False]


def test_the_kind_of_each_observation():
    low, high = np.array([[2, 2, -INF, 0, 1, -INF], [2, INF, 2, 2, 2, INF]])
    assert [np.flatnonzero(mask).tolist() for mask in Kinds.of(low, high)] == [[0], [1], [2], [3, 4]]
    assert [np.flatnonzero(mask).tolist() for mask in Kinds.of(low, high, start=0)] == [[0], [1], [2, 3], [4]]
    assert [np.flatnonzero(mask).tolist() for mask in Kinds.of(low, high, 0, end=2)] == [[0], [1, 4], [], []]
    assert np.flatnonzero(Kinds.of(low, high).has_low).tolist() == [0, 1, 3, 4]
    assert np.flatnonzero(Kinds.of(low, high).has_high).tolist() == [0, 2, 3, 4]
    assert np.flatnonzero(is_observed_or_right_censored(low, high)).tolist() == [0, 1, 5]
    assert Kinds.of(low, high).are_mixed
    assert not Kinds.of(low[3:5], high[3:5]).are_mixed
