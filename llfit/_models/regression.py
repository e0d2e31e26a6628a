"""The accelerated failure time regression."""

from collections.abc import Mapping
from typing import Any

import patsy
from numpy.typing import ArrayLike
from scipy.stats import CensoredData

from .._causes import warn
from .._estimation.plan import model_spec
from .._families.log_logistic import LOG_LOGISTIC
from .._hypotheses.nested import spans_constant
from .._samples.spec import Spec
from .._tables import PER_ROW, Observations, read_arrays, read_formula
from .model import Model
from .regression_results import AFTResults


def _namespace(eval_env: int | patsy.EvalEnvironment | Mapping[str, object]) -> Mapping[str, object]:
    """The names of the caller of ``from_formula``, or those that it chose."""
    if isinstance(eval_env, Mapping):
        return eval_env
    return {} if eval_env == -1 else patsy.EvalEnvironment.capture(eval_env, reference=2).namespace


def _question_missing_intercept(spec: Spec) -> None:
    """Warn of a design whose columns cannot add up to a constant. In a formula that takes an explicit ``0 +``."""
    for parameter, predictor in spec.predictors.items():
        if not spans_constant(predictor.design):
            argument = "exog" if parameter == "scale" else "shape_exog"
            warn(
                f"{argument} has no constant column, so the model has no intercept: {parameter} is 1 where all the "
                "covariates are 0. Add one with statsmodels.api.add_constant, or if none is meant, use from_formula "
                "with '0 +'."
            )


class LogLogisticAFT(Model):
    """Log-logistic accelerated failure time regression: log(scale) is linear in the covariates.

    Its ``params`` are the coefficients, with the sign of R's ``survreg`` (positive means longer times), and
    then c. If the shape has covariates, the coefficients of log c stand in place of c, named ``log_c:...``.

    Parameters
    ----------
    endog : array_like or scipy.stats.CensoredData
        The times. A ``CensoredData`` stores its values in the order uncensored, left, right, interval, and
        the other arguments must follow that order; `event` and `upper` avoid this.
    exog : array_like or table
        The covariates, a column each. As in statsmodels, an intercept is not added; its absence draws a warning.
    event, upper, weights, sampling_weights, entry, rtrunc, censoring, missing
        As for `LogLogistic`.
    shape_exog : array_like or table, optional
        The covariates of log c. A dummy for each group, without an intercept, gives strata.
    offset : array_like, optional
        A known part of log(scale). New rows need one too.
    fc : float, optional
        Hold c at this value.

    Examples
    --------
    >>> import pandas as pd
    >>> from llfit import LogLogisticAFT
    >>> df = pd.DataFrame({"hours": [9, 14, 20, 31, 30, 42, 60, 60], "failed": [1, 1, 1, 1, 1, 1, 1, 0],
    ...                    "coated": [0, 0, 0, 0, 1, 1, 1, 1]})
    >>> res = LogLogisticAFT.from_formula("hours ~ coated", df, event="failed").fit()
    >>> list(res.params.index)
    ['Intercept', 'coated', 'c']
    """

    family = LOG_LOGISTIC
    results_class = AFTResults

    def __init__(
        self,
        endog: ArrayLike | CensoredData | Observations,
        exog: object,
        *,
        event: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        sampling_weights: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        rtrunc: ArrayLike | None = None,
        shape_exog: object = None,
        offset: ArrayLike | None = None,
        censoring: str | None = None,
        missing: str = "none",
        fc: float | None = None,
    ) -> None:
        if exog is None:
            raise ValueError("exog is required. For a sample without covariates use LogLogistic.")
        fixed = model_spec({"floc": 0, "fc": fc}, self.family).fixed
        if isinstance(endog, Observations):  # which from_formula has read
            observations = endog
        else:
            observations = read_arrays(
                endog,
                exog,
                shape_exog=shape_exog,
                event=event,
                upper=upper,
                weights=weights,
                sampling_weights=sampling_weights,
                entry=entry,
                rtrunc=rtrunc,
                offset=offset,
                missing=missing,
            )
        if fc is not None and observations.shape_covariates is not None:
            raise ValueError("fc holds c at one value, so the shape can have no covariates. Drop one of the two.")
        self._set_up(observations, fixed, censoring)
        if not isinstance(endog, Observations):
            _question_missing_intercept(self._data.batch.spec)

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: object,
        subset: ArrayLike | None = None,
        *,
        shape: str | None = None,
        missing: str = "drop",
        eval_env: int | patsy.EvalEnvironment | Mapping[str, object] = 0,
        **kwargs: Any,
    ) -> "LogLogisticAFT":
        """Build the model from a formula, as in statsmodels.

        Parameters
        ----------
        formula : str
            Such as ``"time ~ age + C(arm)"``. The intercept is included unless the formula removes it.
        data : table
            A pandas, polars or pyarrow frame, a dict of columns, or a list of records. A lazy query is run once.
        subset : array_like, optional
            The rows to use, as for ``DataFrame.loc``.
        shape : str, optional
            The right side of a formula for log c. ``"0 + C(sex)"`` is survreg's ``strata(sex)``.
        missing : {"drop", "raise", "none"}, default "drop"
            Whether rows in which a term is missing are left out, and counted in ``n_dropped``, or are an error.
        eval_env : int, default 0
            How many frames above the caller to look for the functions that the formula names.
        **kwargs
            ``event``, ``upper``, ``weights``, ``sampling_weights``, ``entry``, ``rtrunc`` and ``offset``, each a
            column's name, a Series (matched by its index) or a value per row of `data`; ``censoring``; and ``fc``.

        Returns
        -------
        LogLogisticAFT

        Examples
        --------
        >>> from llfit import LogLogisticAFT
        >>> data = {"t": [3, 5, 9, 8, 15, 30], "dose": [0, 0, 0, 1, 1, 1]}
        >>> LogLogisticAFT.from_formula("t ~ dose", data).exog_names
        ['Intercept', 'dose', 'c']
        """
        if "shape_exog" in kwargs:
            raise TypeError("from_formula does not take shape_exog. Give the shape a formula too, as in shape='age'.")
        per_row = {name: kwargs.pop(name, None) for name in PER_ROW}
        namespace = _namespace(eval_env)
        observations = read_formula(formula, data, namespace, shape=shape, subset=subset, missing=missing, **per_row)
        model = cls(observations, observations.exog, **kwargs)
        model.formula = formula
        return model
