"""The regressions of the three families, built from a formula or from arrays."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd
import patsy
from numpy.typing import ArrayLike
from scipy.stats import CensoredData

from .. import _status
from .._data.observations import Observations
from .._data.readers import PER_ROW, read_arrays, read_formula
from .._estimation.plan import model_spec
from .._families import Family
from .._families.exponentiated import EXPONENTIATED
from .._families.generalized_logistic import GENERALIZED_LOGISTIC
from .._families.log_logistic import LOG_LOGISTIC
from .._postestimation.nested import spans_constant
from . import rebuilding
from .model import Fitted, Model
from .regression_results import AFTResults, LocationResults

if TYPE_CHECKING:
    from typing_extensions import Self

_NO_INTERCEPT = (
    "{} has no constant column, so the model has no intercept: {} is 1 where all the covariates are 0. Add one with "
    "statsmodels.api.add_constant, or if none is meant, use from_formula with '0 +'."
)

Environment: TypeAlias = int | patsy.EvalEnvironment | Mapping[str, object]


def environment_of(eval_env: Environment) -> patsy.EvalEnvironment:
    """The names of the caller of ``from_formula``, or those that it chose."""
    if isinstance(eval_env, Mapping):
        return patsy.EvalEnvironment([eval_env])
    if eval_env == -1:  # statsmodels' way to ask for no names at all
        return patsy.EvalEnvironment([])
    return patsy.EvalEnvironment.capture(eval_env, reference=2)


class Regression(Model[Fitted]):
    """A model whose main formula acts on its family's `linear_parameter`."""

    formulas: tuple[str, ...]  # the arguments that give other parameters covariates

    def __init__(
        self, endog: Any, exog: object, *, censoring: str | None = None, cure: bool = False, **fixed: Any
    ) -> None:
        if rebuilding.TEMPLATE in fixed:
            self._rebuild(endog, exog, {"censoring": censoring, "cure": cure, **fixed})
            return
        self._require_known(fixed)
        spec = model_spec({"floc": 0 if self.family.starts_at_loc else None, **fixed}, self.family)
        if "c" in spec.fixed and "c" in endog.further:
            raise ValueError("fc holds c at one value, so the shape can have no covariates. Drop one of the two.")
        self._set_up(endog, spec, censoring, cure)

    @classmethod
    def _require_known(cls, arguments: Iterable[str]) -> None:
        known = [*cls.formulas, *PER_ROW, "censoring", "missing", *(f"f{name}" for name in cls.family.shapes)]
        if unknown := [name for name in arguments if name not in known]:
            takes = ", ".join(known)
            raise TypeError(f"Unknown arguments: {unknown}. A regression of the {cls.family.title} takes {takes}.")

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: object,
        subset: ArrayLike | None = None,
        *,
        shape: str | None = None,
        scale: str | None = None,
        cure: bool | str = False,
        missing: str = "drop",
        eval_env: Environment = 0,
        drop_cols: Sequence[str] | None = None,
        **kwargs: Any,
    ) -> Self:
        """Build the family's regression from a formula, as in statsmodels.

        The formula's terms act on log(scale), or for the generalized logistic on loc.

        Parameters
        ----------
        formula : str
            Such as ``"time ~ age + C(arm)"``. The intercept is included unless the formula removes it.
        data : table
            A pandas, polars or pyarrow frame, a dict of columns, or a list of records. A lazy query is run once.
        subset : array_like, optional
            The rows to use, as for ``DataFrame.loc``.
        shape : str, optional
            For the log-logistic and its exponentiated form, the right side of a formula for log c. ``"0 + C(sex)"`` is
            survreg's ``strata(sex)``. By default c is constant.
        scale : str, optional
            For the generalized logistic, the right side of a formula for log(scale). By default the scale is constant.
        cure : bool or str, default False
            For the log-logistic, True for a constant cure fraction, or the right side of a formula for its logit.
        missing : {"drop", "raise", "none"}, default "drop"
            Whether rows in which a term is missing are left out, and counted in ``n_dropped``, or are an error.
        eval_env : int, mapping or patsy.EvalEnvironment, default 0
            How many frames above the caller to look for the functions that the formula names; or those names.
        drop_cols : list of str, optional
            Columns or terms of the main design to leave out once it is coded, as in statsmodels.
        **kwargs
            ``event``, ``upper``, ``weights``, ``sampling_weights``, ``entry``, ``rtrunc``, ``subject`` and ``offset``,
            each a column's name, a Series (matched by its index) or a value per row of `data`; ``censoring``; and
            ``fc``, ``fd`` or ``fk``, to hold a shape. They are as for `LogLogisticAFT`. An offset adds to the formula's
            terms.

        Returns
        -------
        LogLogisticAFT, ExpLogLogisticRegression or GeneralizedLogisticRegression
            That of the family on whose model this is called.

        Examples
        --------
        >>> from llfit import GeneralizedLogistic, LogLogisticAFT
        >>> data = {"t": [3, 5, 9, 8, 15, 30], "dose": [0, 0, 0, 1, 1, 1]}
        >>> LogLogisticAFT.from_formula("t ~ dose", data, shape="dose").exog_names
        ['Intercept', 'dose', 'log_c:Intercept', 'log_c:dose']
        >>> GeneralizedLogistic.from_formula("t ~ dose", data).exog_names
        ['Intercept', 'dose', 'k', 'scale']
        """
        if "shape_exog" in kwargs and "shape" in cls.formulas:
            raise TypeError("from_formula does not take shape_exog. Give the shape a formula too, as in shape='age'.")
        further: dict[str, Any] = {"shape": shape, "scale": scale}
        if isinstance(cure, str):
            further["cure"] = cure
            kwargs["cure"] = True
        elif cure is not False and cure is not None:  # a constant fraction, which has no formula to read
            cls._require_known(["cure"])
            kwargs["cure"] = cure
        cls._require_known(name for name, text in further.items() if text is not None)
        if rebuilding.TEMPLATE in kwargs:
            rebuilding.require_nothing_else({"subset": subset, "drop_cols": drop_cols, **further})
            return cls._rebuilt_from_table(formula, data, kwargs)

        names = environment_of(eval_env).namespace
        columns = {name: kwargs.pop(name, None) for name in PER_ROW}
        loc = 0.0 if cls.family.starts_at_loc else None
        choices: dict[str, Any] = {"subset": subset, "missing": missing, "loc": loc, "drop_cols": drop_cols}
        rows = read_formula(formula, data, names, **choices, **further, **columns)
        model = cls(rows, rows.exog, **kwargs)
        model.formula = formula
        if isinstance(data, pd.DataFrame):  # where statsmodels' tools look for the table
            model.data.frame = data if subset is None else data.iloc[rows.rows]
        return model

    @classmethod
    def _rebuilt_from_table(cls, formula: str, data: object, keywords: Mapping[str, Any]) -> Self:
        """`from_formula` with the keywords of ``_get_init_kwds``."""
        template = rebuilding.with_table(keywords[rebuilding.TEMPLATE], data)
        rows = template.observations
        keywords = {**keywords, rebuilding.TEMPLATE: template, "formula": formula}
        return cls(rebuilding.endog_of(rows), rows.exog, **keywords)


class ExpLogLogisticRegression(Regression[AFTResults]):
    """The exponentiated log-logistic regression, which `ExpLogLogistic.from_formula` builds.

    log(scale) is linear in the covariates, and loc is 0. Its ``params`` are the coefficients; then c, or those of log c
    as ``log_c:...``; and then d. `fit` gives an `AFTResults`, with every method but ``odds_ratios``.

    Examples
    --------
    >>> from llfit import ExpLogLogistic
    >>> ExpLogLogistic.from_formula("t ~ x", {"t": [3, 5, 9, 8, 15, 30], "x": [0, 0, 0, 1, 1, 1]}).exog_names
    ['Intercept', 'x', 'c', 'd']
    """

    family = EXPONENTIATED
    formulas = ("shape",)
    results_class = AFTResults


class GeneralizedLogisticRegression(Regression[LocationResults]):
    """The generalized logistic regression, which `GeneralizedLogistic.from_formula` builds.

    loc, the median, is linear in the covariates, as for floods with a trend. Its ``params`` are the coefficients; then
    k; and then the scale, or those of its log as ``log_scale:...``. `fit` gives a `LocationResults`.

    Examples
    --------
    >>> from llfit import GeneralizedLogistic, datasets
    >>> floods = {"flow": datasets.scotland_flood(), "year": range(31)}
    >>> GeneralizedLogistic.from_formula("flow ~ year", floods, scale="year").exog_names
    ['Intercept', 'year', 'k', 'log_scale:Intercept', 'log_scale:year']
    """

    family = GENERALIZED_LOGISTIC
    formulas = ("scale",)
    results_class = LocationResults


class LogLogisticAFT(Regression[AFTResults]):
    """Log-logistic accelerated failure time regression: log(scale) is linear in the covariates.

    Its ``params`` are the coefficients, with the sign of R's ``survreg`` (positive means longer times), and
    then c. If the shape has covariates, the coefficients of log c stand in place of c, named ``log_c:...``. Any
    cure fraction comes last, as ``cure`` or as the coefficients ``logit_cure:...``.

    Parameters
    ----------
    endog : array_like or scipy.stats.CensoredData
        The times. A ``CensoredData`` stores its values in the order uncensored, left, right, interval, and
        the other arguments must follow that order; `event` and `upper` avoid this.
    exog : array_like or table
        The covariates, a column each. As in statsmodels, an intercept is not added; its absence draws a warning.
    event, upper, weights, sampling_weights, entry, rtrunc, subject, censoring, missing
        As for `LogLogistic`.
    shape_exog : array_like or table, optional
        The covariates of log c. A dummy for each group, without an intercept, gives strata.
    offset : array_like, optional
        A known part of log(scale). New rows need one too.
    fc : float, optional
        Hold c at this value.
    cure : bool, default False
        Whether a fraction of the units never fails, as for `LogLogistic`. `from_formula` can give it covariates.
    **rebuilt
        Only the keywords with which statsmodels' tools, such as ``Mediation``, build a model again.

    Notes
    -----
    The model is ``log T = x'b + offset + W / c``, where W is standard logistic, so that
    ``S(t) = 1 / (1 + (t / exp(x'b + offset))**c)``. With a constant c the odds of failure are proportional too. R's
    ``survreg`` calls 1 / c its scale. The attributes are those of `LogLogistic`, and `fit` gives an `AFTResults`.

    References
    ----------
    Bennett (1983), Log-logistic regression models for survival data, *Applied Statistics* 32, 165-171.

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

    family: Family = LOG_LOGISTIC
    formulas = ("shape", "cure")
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
        subject: ArrayLike | None = None,
        shape_exog: object = None,
        offset: ArrayLike | None = None,
        censoring: str | None = None,
        missing: str = "none",
        fc: float | None = None,
        cure: bool = False,
        **rebuilt: Any,
    ) -> None:
        if exog is None:
            raise ValueError("exog is required. For a sample without covariates use LogLogistic.")
        counts = {"weights": weights, "sampling_weights": sampling_weights}
        bounds = {"event": event, "upper": upper, "entry": entry, "rtrunc": rtrunc}
        columns: dict[str, Any] = {**counts, **bounds, "subject": subject, "offset": offset}
        if rebuilding.TEMPLATE in rebuilt:
            others = {"shape_exog": shape_exog, "censoring": censoring, "fc": fc, "cure": cure}
            self._rebuild(endog, exog, columns | others | rebuilt)
            return
        if rebuilt:
            raise TypeError(
                f"Unknown arguments: {list(rebuilt)}. LogLogisticAFT takes {', '.join(columns)}, shape_exog, "
                "censoring, missing, fc and cure. Formulas go to from_formula, and the estimator's options to fit."
            )
        if isinstance(endog, Observations):  # which from_formula has read
            super().__init__(endog, exog, censoring=censoring, cure=cure, fc=fc)
            return
        observations = read_arrays(endog, exog, shape_exog=shape_exog, missing=missing, **columns)
        super().__init__(observations, exog, censoring=censoring, cure=cure, fc=fc)
        for parameter, predictor in self._data.batch.spec.predictors.items():
            if not spans_constant(predictor.design):
                _status.warn(_NO_INTERCEPT.format("exog" if parameter == "scale" else "shape_exog", parameter))
