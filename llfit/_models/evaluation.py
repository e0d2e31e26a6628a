"""How well a fit predicts rows that it has not seen."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .. import _status
from .._mle.likelihood import contributions
from .._postestimation.fit import Fit
from .._postestimation.residuals import concordance
from .results import Results

_IMPOSSIBLE = (
    "{count} of the new rows lie outside the fitted support, such as row {label!r}, so loglik is -inf. A model whose "
    "support does not depend on the estimates, such as the log-logistic with floc=0, covers every positive value."
)
_NO_PAIRS = (
    "The new rows have no pair whose order is known, so their concordance is nan. It needs a failure that another "
    "unit is seen to outlast."
)


def _concordance(fit: Fit) -> float:
    if not fit.spec.predictors:
        return 0.5  # since all the medians are tied
    has_failures = (fit.batch.high < np.inf).any()
    harrell = concordance(fit) if has_failures else np.nan
    if np.isnan(harrell):
        _status.warn(_NO_PAIRS)
    return harrell


class HeldOutScores(Results):
    """The results' ``evaluate``."""

    def evaluate(self, *args: object, **kwargs: object) -> pd.Series:
        """The log-likelihood and the concordance of other rows under this fit, as for cross-validation.

        The rows are read as the model read its own: with the fitted codings and knots, and with their own censoring,
        truncation and weights. Nothing is fitted again.

        Parameters
        ----------
        *args, **kwargs
            For a model from a formula, a table with the same columns, and optionally ``subset`` and ``missing``. Pass
            ``event``, ``weights`` or the like only to replace what the model had, or if it was given that as values and
            not as a column's name. For any other model, the arguments of its constructor, as in
            ``evaluate(times, event=observed)``.

        Returns
        -------
        Series
            ``n``, the number of observations, as ``nobs`` counts them; ``loglik``, their log-likelihood, as `llf` sums
            it; and ``concordance``, Harrell's C of their fitted medians, which is 0.5 without covariates.

        Notes
        -----
        Of several models evaluated on the same rows, the one with the highest ``loglik`` predicts best. It needs no
        penalty for the number of parameters. Rows with a missing value are left out with a warning.

        References
        ----------
        Stone (1977), An asymptotic equivalence of choice of model by cross-validation and Akaike's criterion, *Journal
        of the Royal Statistical Society B* 39, 44-47.

        Examples
        --------
        >>> from llfit import LogLogisticAFT, datasets
        >>> patients = datasets.heart_failure()
        >>> res = LogLogisticAFT.from_formula("time ~ age + ejection_fraction", patients[::2], event="died").fit()
        >>> res.evaluate(patients[1::2]).round(3).to_dict()
        {'n': 149.0, 'loglik': -315.183, 'concordance': 0.67}
        """
        self._fit.require_built_in("evaluate")
        held_out = self._data.held_out(*args, **kwargs)
        batch = held_out.batch
        fit = Fit(batch, self._fit.plan, self._fit.params, self._fit.status)

        loglik = float(fit.loglik[0]) * batch.weight_scale
        if loglik == -np.inf:
            is_impossible = contributions(batch, fit.params).value[0] == -np.inf
            labels = held_out.observations.index[held_out.used][is_impossible]
            _status.warn(_IMPOSSIBLE.format(count=len(labels), label=labels.tolist()[0]))

        return pd.Series({"n": held_out.counts.units, "loglik": loglik, "concordance": _concordance(fit)}, dtype=float)
