"""The accelerated failure time regression."""

from typing import Any

import numpy as np
import pandas as pd
import patsy

from .._batch import SCALE, C
from .._fitting.plan import Plan, make_plan
from .._tables import Observations, read_arrays, read_formula
from .._types import Array
from .aft_results import AFTResults
from .base_model import BaseModel, model_plan
from .design import orthogonal_basis, require_events
from .observations import require_counts, upgraded


class LogLogisticAFT(BaseModel):
    """Log-logistic accelerated failure time regression: log(scale) is linear in the covariates.

    Its ``params`` are the coefficients, with the sign of R's ``survreg`` (positive means longer times), and
    then c.

    Parameters
    ----------
    endog : array_like or scipy.stats.CensoredData
        The times. A ``CensoredData`` stores its values in the order uncensored, left, right, interval, and
        the other arguments must follow that order; `event` and `upper` avoid this.
    exog : array_like
        The covariates, a column each. As in statsmodels, an intercept is not added.
    event, upper, weights, entry, missing
        As for `LogLogistic`.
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

    def __init__(
        self,
        endog: Any,
        exog: Any,
        *,
        event: Any = None,
        upper: Any = None,
        weights: Any = None,
        entry: Any = None,
        missing: str = "none",
        fc: float | None = None,
    ) -> None:
        if exog is None:
            raise ValueError("exog is required. For a sample without covariates use LogLogistic.")
        plan = model_plan({"floc": 0, "fc": fc}, False)
        observations = endog  # from_formula has read them already
        if not isinstance(observations, Observations):
            observations = read_arrays(
                endog, exog, event=event, upper=upper, weights=weights, entry=entry, missing=missing
            )
        require_counts(observations)
        assert observations.covariates is not None
        matrix = observations.covariates.fitted_matrix()
        names = observations.covariates.names
        self._basis = orthogonal_basis(
            matrix if observations.weights is None else matrix[observations.weights > 0], names
        )
        labelled = observations.labelled
        self._columns = names
        shape = "c"
        while shape in names:  # a covariate has that name
            shape += "_"
        super().__init__(observations, plan, names + [shape] * (fc is None), labelled, self._basis.rows(matrix))
        self.data.ynames = observations.response
        self.n_dropped = observations.n_dropped

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(upgraded(state))

    @classmethod
    def from_formula(
        cls, formula: str, data: Any, subset: Any = None, *, missing: str = "drop", eval_env: int = 0, **kwargs: Any
    ) -> "LogLogisticAFT":
        """Build the model from a formula, as in statsmodels.

        Parameters
        ----------
        formula : str
            Such as ``"time ~ age + C(arm)"``. The intercept is included unless the formula removes it.
        data : table
            A pandas, polars or pyarrow frame, a dict of columns, or a list of records.
        subset : array_like, optional
            The rows to use, as for ``DataFrame.loc``.
        missing : {"drop", "raise", "none"}, default "drop"
            Whether rows in which a term is missing are left out, and counted in ``n_dropped``, or are an error.
        eval_env : int, default 0
            How many frames above the caller to look for the functions that the formula names.
        **kwargs
            ``event``, ``upper``, ``weights`` and ``entry``, each a column's name, a Series (matched by its
            index) or a value per row of `data`; and ``fc``.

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
        namespace = patsy.EvalEnvironment.capture(eval_env, reference=1).namespace
        per_row = {name: kwargs.pop(name, None) for name in ("event", "upper", "weights", "entry")}
        observations = read_formula(formula, data, namespace, subset=subset, missing=missing, **per_row)
        model = cls(observations, observations.exog, **kwargs)
        model.formula = formula
        return model

    @property
    def _embedding(self) -> Array:
        p = len(self._columns)
        matrix = np.zeros((SCALE + p, self.nparams))
        matrix[SCALE:, :p] = self._basis.from_user()
        matrix[C, p:] = 1
        return matrix

    def _reduce(self, full: Array) -> Array:
        return np.concatenate([full[..., SCALE:] @ self._basis.to_user().T, full[..., :1]], axis=-1)[
            ..., : self.nparams
        ]

    def _plan(self, method: str, options: dict[str, Any]) -> Plan:
        if method != "mle":
            raise ValueError(f"Method {method!r} is for one sample (LogLogistic). The regression is fitted by 'mle'.")
        require_events(self._batch, self._basis, self._columns, self._covariates)
        return make_plan(method, {**options, "floc": 0, "fc": self._batch.fixed.get("c")})

    def _covariates(self) -> dict[str, Array]:
        """The rows that were fitted, by the formula's variables and then by the design's columns."""
        assert self._observations.covariates is not None
        variables = self._observations.covariates.variables
        columns = {str(name): values.to_numpy()[self._used] for name, values in variables.items()}
        return {**columns, **dict(zip(self._columns, self.exog[self._used].T, strict=True))}

    def _results(self, *args: Any) -> AFTResults:
        return AFTResults(*args)

    def _new_rows(self, exog: Any, transform: bool = True) -> tuple[Array, pd.Index]:
        """Covariates in the user's columns, and their labels. None is the rows that were fitted."""
        rows = self._observations.for_new_rows(exog, transform)
        return rows.matrix, rows.labels

    def predict(self, params: Any, exog: Any = None) -> Array:
        """Median time for each row of the design `exog`, by default the rows that were fitted."""
        return np.exp(self._basis.rows(self._new_rows(exog, transform=False)[0]) @ self._expand(params)[SCALE:])
