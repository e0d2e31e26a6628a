"""Limits for a `Fit` of many rows, each of which gets those that it would get alone."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.stats import FitError

from .. import _status
from .._resources import with_progress
from .._types import Array
from .fit import Fit
from .intervals import limits, require_method
from .quantities import Target
from .wald import Request


class LimitsOfRows(NamedTuple):
    """The answer to one request."""

    bounds: list[Array]  # for each target, (2, rows, m). They are nan for a row that has none.
    caveats: list[list[str]]  # for each row, what it would have warned of alone, or why it has no limits


def limits_of_rows(
    fit: Fit, targets: Sequence[Target], requests: Sequence[Request], seeds: Sequence[int] | None = None
) -> list[LimitsOfRows]:
    """The limits of some targets in every row, for each request. No row's data make it raise or warn.

    A row's requests share its resamples. `seeds` gives each row its own, for its limits and its standard errors.
    """
    for request in requests:
        require_method(request.method, fit.plan)
    count = len(fit.params)
    answers = [
        LimitsOfRows([np.full((2, count, len(target)), np.nan) for target in targets], [[] for _ in range(count)])
        for _ in requests
    ]
    for row in with_progress(range(count), count, "limits"):
        alone = fit.take(slice(row, row + 1))
        if seeds is not None:
            alone.errors = replace(fit.errors, seed=seeds[row])
        for request, answer in zip(requests, answers, strict=True):
            own = request if seeds is None else replace(request, rng=seeds[row])
            with _status.collected() as caveats:
                for target, bounds in zip(targets, answer.bounds, strict=True):
                    try:
                        bounds[:, row] = limits(alone, replace(target, spec=alone.spec), own).bounds
                    except (FitError, ValueError) as error:
                        caveats.append(str(error))
            answer.caveats[row].extend(dict.fromkeys(caveats))
    return answers
