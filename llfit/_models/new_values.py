"""The table of limits for a new observation, which one-sample and regression results share."""

from dataclasses import replace

import pandas as pd
from numpy.typing import ArrayLike

from .._intervals.errors import estimate
from .._intervals.prediction import PREDICTION_RESAMPLES, prediction_limits
from .._intervals.table import make_request
from .._quantities.catalogue import MEDIAN
from .._types import Seed
from .readings import Reader, attributes_of


def prediction_table(
    reader: Reader,
    exog: object,
    alpha: float,
    alternative: str,
    n_resamples: int | None,
    rng: Seed,
    transform: bool = True,
    **others: ArrayLike | None,
) -> pd.DataFrame:
    request = make_request(alpha, "pivot", n_resamples, rng, alternative)
    if n_resamples is None:
        request = replace(request, n_resamples=PREDICTION_RESAMPLES)
    reader.data.fitted_batch()
    medians, index = reader.target(MEDIAN, None, exog, transform=transform, **others)
    if not reader.fit.spec.predictors:
        index = pd.Index(["new value"])
    limits = prediction_limits(reader.fit, medians, request)
    found = estimate(reader.fit, medians)
    lower, upper = limits.bounds
    table = pd.DataFrame({"estimate": found.value[0], "se": found.error[0], "lower": lower, "upper": upper}, index)
    table.attrs.update(attributes_of(limits, request))
    return table
