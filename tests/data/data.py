"""A small life test, and its fits by R's survival 3.5-3."""

import numpy as np
import pandas as pd

from llfit import LogLogisticAFT

F = LogLogisticAFT.from_formula
D = pd.DataFrame(
    {
        "t": [3, 5, 8, 12, 20, 20, 7, 11, 16, 25, 30, 30],
        "e": [1, 1, 1, 1, 0, 0, 1, 1, 1, 1, 0, 0],
        "x": [0] * 6 + [1] * 6,
        "g": list("abc") * 4,
        "age": [61, 55, 70, 48, 52, 45, 66, 58, 63, 50, 57, 41],
    }
)


def fit(formula, data=D, **keywords):
    """The formula sees the names of the test that calls this."""
    return F(formula, data, eval_env=1, **{"event": "e", **keywords}).fit()


def with_gaps(column, rows):
    return D.assign(**{column: D[column].mask(np.isin(np.arange(len(D)), rows))})
