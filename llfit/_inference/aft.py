"""The accelerated failure time regression."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import patsy
from scipy.stats import CensoredData

from .. import _causes as causes
from .._batch import SCALE, C
from .._fitting.inputs import float_array
from .._fitting.options import one_of
from .._fitting.plan import Plan, make_plan
from .._types import Array
from .aft_results import AFTResults
from .base_model import BaseModel, model_plan
from .design import orthogonal_basis, require_events
from .formula import Formula
from .observations import MissingValueError, is_pandas, read_observations


def _column_names(exog: Any, matrix: Array) -> list[str]:
    if is_pandas(exog):
        return [str(name) for name in pd.DataFrame(exog).columns]
    names = [f"x{i + 1}" for i in range(matrix.shape[1])]
    constant = np.flatnonzero((matrix == matrix[:1]).all(axis=0))[:1]
    return [*names[: constant[0]], "const", *names[constant[0] : -1]] if constant.size else names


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
        observations = read_observations(
            endog, exog, event=event, upper=upper, weights=weights, entry=entry, missing=missing, loc=0.0
        )
        if isinstance(endog, CensoredData) and np.count_nonzero(list(observations.counts().values())) > 1:
            causes.warn(
                "CensoredData reorders its values as uncensored, left, right, interval, and the rows of exog are "
                "taken to be in that order. To keep your own row order, pass an array with event= or upper=."
            )
        matrix = observations.exog
        assert matrix is not None
        names = _column_names(exog, matrix)
        self._basis = orthogonal_basis(
            matrix if observations.weights is None else matrix[observations.weights > 0], names
        )
        self._formula: Formula | None = None
        labelled = is_pandas(endog) or is_pandas(exog)
        self._columns = names
        shape = "c"
        while shape in names:  # a covariate has that name
            shape += "_"
        super().__init__(observations, plan, names + [shape] * (fc is None), labelled, self._basis.rows(matrix))
        self.data.ynames = str(getattr(endog, "name", None) or "y")
        index = (endog if is_pandas(endog) else exog).index if labelled else pd.RangeIndex(len(observations.kept))
        self._index = index[observations.kept]

    @classmethod
    def from_formula(
        cls, formula: str, data: Any, subset: Any = None, *, missing: str = "drop", eval_env: int = 0, **kwargs: Any
    ) -> "LogLogisticAFT":
        """Build the model from a formula, as in statsmodels.

        Parameters
        ----------
        formula : str
            Such as ``"time ~ age + C(arm)"``. The intercept is included unless the formula removes it.
        data : DataFrame or dict
            The columns.
        subset : array_like, optional
            The rows to use, as for ``DataFrame.loc``.
        missing : {"drop", "raise", "none"}, default "drop"
            Whether rows with a missing value in any column used are left out, or are an error.
        eval_env : int, default 0
            How many frames above the caller to look for the functions that the formula names.
        **kwargs
            ``event``, ``upper``, ``weights`` and ``entry``, each a column's name or a value per row of
            `data`; and ``fc``.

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
        frame = pd.DataFrame(data)
        parsed = Formula(formula, frame, patsy.EvalEnvironment.capture(eval_env, reference=1).namespace)
        extras = {}
        for name in ("event", "upper", "weights", "entry"):
            if (value := kwargs.pop(name, None)) is not None:
                extras[name] = _per_row(name, value, frame)
        rows = np.arange(len(frame))
        if subset is not None:
            rows = pd.Series(rows, index=frame.index).loc[subset].to_numpy()
        gaps = parsed.frame.isna().iloc[rows]
        if gaps.to_numpy().any() and one_of("missing", missing, ("none", "drop", "raise")) != "drop":
            raise MissingValueError.counting(gaps)
        rows = rows[~gaps.any(axis=1).to_numpy()]
        if missing == "drop":
            for column in extras.values():
                rows = rows[~pd.isna(column[rows])]
        parsed.keep(rows)
        response, design = parsed.matrices()
        response.index = design.index = frame.index[rows]
        model = cls(
            response, design, missing=missing, **{name: column[rows] for name, column in extras.items()}, **kwargs
        )
        model._formula, model.formula = parsed, formula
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
        columns = {}
        if self._formula is not None:
            frame = self._formula.frame[self._observations.kept]
            columns = {name: frame[name].to_numpy()[self._used] for name in self._formula.covariates}
        return {**columns, **dict(zip(self._columns, self.exog[self._used].T, strict=True))}

    def _results(self, *args: Any) -> AFTResults:
        return AFTResults(*args)

    def _new_rows(self, exog: Any, transform: bool = True) -> tuple[Array, pd.Index]:
        """Covariates in the user's columns, and their labels. None is the rows that were fitted."""
        if exog is None:
            return self.exog, self._index
        if isinstance(exog, Mapping):
            exog = pd.DataFrame({name: np.atleast_1d(value) for name, value in exog.items()})
        if isinstance(exog, pd.Series):
            known = self._columns if self._formula is None else self._formula.covariates
            exog = exog.to_frame() if exog.name in known else exog.to_frame().T.infer_objects()
        index = exog.index if isinstance(exog, pd.DataFrame) else None
        if self._formula is not None and transform:
            if index is None:
                raise ValueError("A model built from a formula needs the new rows as a DataFrame or a dict of columns.")
            matrix = self._formula.design_for(exog)
        else:
            if index is not None and self._labelled:
                exog = exog.rename(columns=str)
                if absent := [name for name in self._columns if name not in exog.columns]:
                    raise ValueError(f"The new rows lack the columns {absent}. Supply them, or pass a plain array.")
                exog = exog[self._columns]
            matrix = float_array(exog, "exog")
            matrix = matrix.reshape(-1, 1) if len(self._columns) == 1 and matrix.ndim < 2 else np.atleast_2d(matrix)
        if matrix.ndim != 2 or matrix.shape[1] != len(self._columns):
            raise ValueError(f"The new rows must have the {len(self._columns)} columns {self._columns}.")
        return matrix, pd.RangeIndex(len(matrix)) if index is None else index

    def predict(self, params: Any, exog: Any = None) -> Array:
        """Median time for each row of the design `exog`, by default the rows that were fitted."""
        return np.exp(self._basis.rows(self._new_rows(exog, transform=False)[0]) @ self._expand(params)[SCALE:])


def _per_row(name: str, value: Any, frame: pd.DataFrame) -> Array:
    """A column of the frame by name, or a value for each of its rows."""
    if isinstance(value, str):
        if value not in frame.columns:
            raise ValueError(f"{name}={value!r} is not a column of the data, which has {list(frame.columns)[:20]}.")
        value = frame[value]
    elif isinstance(value, pd.Series) and not value.index.equals(frame.index):
        if not (value.index.is_unique and frame.index.isin(value.index).all()):
            raise ValueError(f"The index of {name} is not aligned with the data's. Pass a column's name or an array.")
        value = value.loc[frame.index]
    column = float_array(value, name) if np.ma.isMaskedArray(value) else np.asarray(value)
    if name == "entry" and column.ndim == 0:
        column = np.full(len(frame), column)
    if column.shape != (len(frame),):
        raise ValueError(f"{name} must be a column's name, or have a value for each of the {len(frame)} rows.")
    return column
