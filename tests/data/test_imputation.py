"""statsmodels' multiple imputation drives the regression through `from_formula` and `fit`."""

import inspect

import numpy as np
from statsmodels.imputation.mice import MICE, MICEData

from llfit import LogLogisticAFT, datasets

from ..asserts import assert_allclose


def test_imputations_are_pooled_by_rubins_rules():
    data = datasets.heart_failure()[["time", "died", "age", "ejection_fraction"]].astype(float)
    data.loc[::7, "age"] = np.nan
    seed = {"rng": 0} if "rng" in inspect.signature(MICEData).parameters else {}  # new in statsmodels 0.15
    imputer = MICEData(data, **seed)
    mice = MICE("time ~ age + ejection_fraction", LogLogisticAFT, imputer, n_skip=0, init_kwds={"event": "died"})
    pooled = mice.fit(n_burnin=1, n_imputations=3)
    fits = mice.results_list
    assert [res.nobs for res in fits] == [299] * 3
    estimates = np.array([res.params for res in fits])
    within = np.mean([res.bse**2 for res in fits], axis=0)
    between = estimates.var(axis=0, ddof=1)
    assert (between > 0).all()
    assert_allclose(pooled.params, estimates.mean(axis=0))
    assert_allclose(pooled.bse, np.sqrt(within + (1 + 1 / 3) * between))
    assert "ejection_fraction" in str(pooled.summary())
