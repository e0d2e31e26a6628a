"""Models of one sample."""

from typing import Any

import numpy as np

from .._batch import PARAMETERS
from .._estimators.table import supporting
from .._fitting.plan import Plan, make_plan
from .._tables import read_arrays
from .._types import Array
from .base_model import BaseModel, model_plan
from .observations import require_counts, upgraded
from .sample_results import SampleResults

_PARAMETERS_DOC = """Parameters
    ----------
    data : array_like or scipy.stats.CensoredData
        The sample. Masked entries are left out.
    weights : array_like, optional
        How many observations each row stands for. With a ``CensoredData``, this and `entry` follow the order
        in which it stores its values: uncensored, left, right, interval.
    entry : array_like, optional
        Left truncation: each unit is in the sample only because it outlasted this time.
    floc : float or None, default 0
        The fixed loc. None estimates it.
    event : array_like, optional
        1 or True where the value was observed, 0 or False where it is right-censored.
    upper : array_like, optional
        Any censoring, row by row: the value lies between `data` and `upper`. Equal bounds are an observed
        value, an upper bound of inf is right-censoring, and a lower bound of -inf (or loc) is left-censoring.
        A blank (NaN) bound beside a given one is open in the same way; a row with both blank is missing.
    missing : {"none", "raise", "drop"}, default "none"
        "drop" leaves out rows with a missing value, and counts them in ``n_dropped``. Otherwise one is an error.
    **fixed : float
        Other parameters to hold, named as in ``fit``: ``fc``, ``fscale`` and for the exponentiated ``fd``."""


class _SampleModel(BaseModel):
    _exponentiated: bool

    def __init__(
        self,
        data: Any,
        weights: Any = None,
        entry: Any = None,
        floc: float | None = 0,
        *,
        event: Any = None,
        upper: Any = None,
        missing: str = "none",
        **fixed: float | None,
    ) -> None:
        unknown = [key for key in fixed if not key.startswith("f")]
        if unknown:
            raise TypeError(
                f"Unknown arguments: {unknown}. A model takes weights, entry, event, upper, missing and the fixed "
                "parameters floc, fc, fd and fscale; the method and its options go to fit."
            )
        plan = model_plan({**fixed, "floc": floc}, self._exponentiated)
        observations = read_arrays(
            data, event=event, upper=upper, weights=weights, entry=entry, missing=missing, loc=plan.fixed.get("loc")
        )
        require_counts(observations)
        names = [PARAMETERS[column] for column in plan.batch(None).free]
        super().__init__(observations, plan, names, observations.labelled)
        self.data.ynames = observations.response
        self.n_dropped = observations.n_dropped

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(upgraded(state))

    @classmethod
    def from_formula(cls, *args: Any, **kwargs: Any) -> Any:
        """Not available: this model has no covariates. Use `LogLogisticAFT`."""
        raise ValueError(f"{cls.__name__} has no covariates. Pass it the column, or use LogLogisticAFT.from_formula.")

    @property
    def _embedding(self) -> Array:
        return np.eye(4)[:, self._batch.free]

    def _reduce(self, full: Array) -> Array:
        return full[..., self._batch.free]

    def _plan(self, method: str, options: dict[str, Any]) -> Plan:
        fixed = self._batch.fixed
        plan = make_plan(
            method, {**options, **{f"f{name}": value for name, value in fixed.items()}}, self._exponentiated
        )
        if "loc" not in fixed and not plan.estimator.free_loc:
            able = supporting(lambda e: e.free_loc)
            raise ValueError(f"Method {method!r} cannot estimate loc. Give the model a floc, or use one of {able}.")
        return plan

    def _results(self, *args: Any) -> SampleResults:
        return SampleResults(*args)


class LogLogistic(_SampleModel):
    __doc__ = f"""The log-logistic model of one sample, as a statsmodels ``GenericLikelihoodModel``.

    Its ``params`` are the free ones of c, loc and scale, in that order.

    {_PARAMETERS_DOC}

    Examples
    --------
    >>> from llfit import LogLogistic, datasets
    >>> res = LogLogistic(datasets.scotland_flood()).fit()
    >>> print(res.params.round(3), res.bse.round(3))
    [  4.815 128.593] [0.727 8.349]
    """
    _exponentiated = False


class ExpLogLogistic(_SampleModel):
    __doc__ = f"""The exponentiated log-logistic model of one sample, as a statsmodels ``GenericLikelihoodModel``.

    Its ``params`` are the free ones of c, d, loc and scale, in that order.

    {_PARAMETERS_DOC}

    Examples
    --------
    >>> from llfit import ExpLogLogistic, datasets
    >>> res = ExpLogLogistic(datasets.repair_times(), fscale=1).fit()
    >>> print(res.params.round(4), round(res.aic, 1))
    [1.3297 1.8381] 204.9
    """
    _exponentiated = True
