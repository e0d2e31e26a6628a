from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

from llfit import FitWarning, expllogis, llogis

from ..asserts import assert_allclose
from ..samples import METHODS, G, options

WHOLE = np.array([3, 5, 6, 8, 9, 11, 14, 19, 31, 120])


@pytest.mark.parametrize(
    "data",
    [
        WHOLE.tolist(), tuple(WHOLE), WHOLE.astype(np.int8), WHOLE.astype(np.uint64), WHOLE.astype(np.float32),
        WHOLE.astype(np.float16), WHOLE.astype(np.longdouble), WHOLE.astype(">f8"), WHOLE.astype(object),
        WHOLE.astype(str), [Decimal(int(v)) for v in WHOLE], WHOLE.reshape(2, 5), pd.Series(WHOLE, index=WHOLE[::-1]),
        pd.Series(WHOLE, dtype="Int64"), pd.Series(WHOLE, dtype="Float32"), pd.DataFrame({"x": WHOLE}),
        xr.DataArray(WHOLE), np.ma.masked_less(np.append(WHOLE, -999), 0),
        np.ma.masked_invalid(np.append(WHOLE, np.nan)), stats.CensoredData(WHOLE),
    ],
    ids=lambda data: f"{type(data).__name__}-{getattr(data, 'dtype', '')}",
)  # fmt: skip
def test_containers_give_the_clean_result(data):
    for method in METHODS:
        assert llogis.fit(data, **options(method)) == llogis.fit(WHOLE.astype(float), **options(method))


@pytest.mark.parametrize(
    "data",
    [np.append(G, np.nan), [*G, None], pd.Series([*G, pd.NA], dtype="Float64"), pd.Series([*G, pd.NA], dtype=object)],
)
def test_nan_policy(data):
    with pytest.raises(ValueError, match=r"1 NaN.*nan_policy='omit'"):
        llogis.fit(data)
    assert llogis.fit(data, nan_policy="omit") == llogis.fit(G)
    assert np.isnan(llogis.fit(data, nan_policy="propagate")).all()


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([], "is empty"), ([3.0], "only one value"), ([2.0] * 9, "constant"), ([*G, np.inf], "1 infinite"),
        ([*G, -np.inf], "1 infinite"), (G + 0j, "complex"), (np.array([*G, 1j], dtype=object), "complex"),
        ([*G, "n/a"], "text.*n/a"), ("abc", "text"), ([*G, 0], "1 of 31 values.*floc.*left-censor"),
        ([-1, -2, *G], "2 of 32 values"), (-G, "30 of 30 values"), (set(G), "not a set"), (iter(G), "sequence"),
        ([[1, 2, 3], [4, 5]], "ragged"), (pd.Series(pd.to_timedelta(G, "D")), "time spans"),
        (np.ma.masked_all(5), "is empty"),
    ],
)  # fmt: skip
@pytest.mark.parametrize("method", METHODS)
def test_bad_data_name_their_cause(data, message, method):
    with pytest.raises(ValueError, match=message):
        llogis.fit(data, **options(method))


@pytest.mark.parametrize("method", ["sm_mad", "hl_shamos", "pe"])
def test_ties_that_leave_no_spread(method):
    for copies in (1, 100):
        with pytest.raises(ValueError, match=r"tied.*no spread"):
            llogis.fit(([1.0] + [2.0] * 10 + [3.0]) * copies, method=method)


@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({"method": "cmel"}, ValueError, "'cmle', 'boot'"),
        ({"method": None}, ValueError, "Unknown method"),
        ({"method": "gm", "order": (1, 2)}, TypeError, "valid ones are orders"),
        ({"method": "cmle", "trim": 0.1}, TypeError, "option of 'sa', 'csa'"),
        ({"method": "cmle", "optimizer": "fmin"}, TypeError, "option of 'mle', 'mm'"),
        ({"method": "rm", "fc": 2}, ValueError, "cannot hold c.*'mle'"),
        ({"method": "lmom", "fscale": 2}, ValueError, "cannot hold scale.*'mle'"),
        ({"method": "sa", "trim": 0.01}, ValueError, "at least 100"),
        ({"method": "sa", "trim": 0.5}, ValueError, "trim must be"),
        ({"method": "csa", "trim": 0.3}, ValueError, "pass n_resamples"),
        ({"method": "gm", "orders": (0.5, 0.5)}, ValueError, "orders must be"),
        ({"method": "gm", "orders": 0.5}, ValueError, "orders must be"),
        ({"method": "pe", "quantiles": (33, 67)}, ValueError, "quantiles must be"),
        ({"method": "boot", "n_resamples": 0}, ValueError, "n_resamples must be"),
        ({"method": "boot", "n_resamples": 10**13}, MemoryError, "limit"),
        ({"method": "boot", "rng": "seed"}, TypeError, "rng must be"),
        ({"published": "no"}, ValueError, "True or False"),
        ({"nan_policy": "drop"}, ValueError, "'omit'"),
        ({"floc": np.nan}, ValueError, "floc must be finite"),
        ({"floc": "0"}, TypeError, "real number"),
        ({"floc": [0, 0]}, ValueError, "single number"),
        ({"fd": 2}, TypeError, "Unknown arguments"),
        ({"axis": 1}, ValueError, "out of bounds"),
        ({"axis": "time"}, ValueError, "axis must be"),
    ],
)
def test_bad_options_list_the_valid_ones(keywords, error, message):
    with pytest.raises(error, match=message):
        llogis.fit(G, **keywords)


def test_other_refusals():
    with pytest.raises(ValueError, match=r"llogis only.*'mle'"):
        expllogis.fit(G, method="rm")
    with pytest.raises(ValueError, match=r"cannot use censored data.*'mle'"):
        llogis.fit(stats.CensoredData(G, right=[2]), method="sa")
    with pytest.raises(TypeError, match="method= by keyword"):
        llogis.fit(G, "cmle")
    with pytest.raises(ValueError, match="at least 3"):
        llogis.fit([1, 2])
    with pytest.raises(ValueError, match="limit is n = 1000"):
        llogis.fit(np.arange(1.0, 2000), method="rm", published=True)


def test_guesses_do_not_change_the_answer():
    assert llogis.fit(G, 50.0, loc=-9, scale=1e3) == llogis.fit(G)
    with pytest.warns(FitWarning, match="Use floc=") as caught:
        assert_allclose(llogis.fit(G, method="cmle", loc=0.1), llogis.fit(G, method="cmle"))
    assert caught[0].filename == __file__
