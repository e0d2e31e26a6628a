"""Fitting, through scipy's interface."""

from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import CensoredData

from .. import _causes as causes
from .._arguments.options import OptionError, one_of, worker_count
from .._estimation.plan import Plan, make_plan
from .._families.exponentiated import EXPONENTIATED
from .._families.family import Family
from .._families.log_logistic import LOG_LOGISTIC
from .._formulas.forms import Forms
from .._series.columns import NAN_POLICIES
from .._series.fitting import Job, Run, fit_many, fit_one, one_sample, warn_of_series
from .._stored import StoredByName
from .._types import Numbers, Options
from .fit_help import FIT_HELP
from .functions import Functions
from .generic_search import GenericSearch

_FOR_ANY_METHOD = ("nan_policy", "workers")
_OWN_KEYWORDS = ("loc", "scale", "method", "axis", "event", "upper", "weights", *_FOR_ANY_METHOD)


class Distribution(StoredByName, Functions):
    """A family as a scipy distribution, with ``fit``."""

    family: Family

    @property
    def forms(self) -> Forms:
        return self.family.forms

    def __init__(self, *args: Any, preset: Options | None = None, **kwds: Any) -> None:
        super().__init__(*args, **kwds)
        self._preset = preset or {}

    def _updated_ctor_param(self) -> Options:
        # scipy rebuilds the distribution from these when it freezes it.
        return {**super()._updated_ctor_param(), "preset": self._preset}

    def fit(
        self,
        data: ArrayLike | CensoredData,
        *args: float,
        method: str = "mle",
        axis: int | tuple[int, ...] | None = None,
        nan_policy: str | None = None,
        event: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        workers: int | None = None,
        **kwds: Any,
    ) -> tuple[Numbers, ...]:
        if self._preset:
            method, kwds = self.with_preset(method, kwds)
            preset_policy = kwds.pop("nan_policy", None)
            nan_policy = preset_policy if nan_policy is None else nan_policy
            preset_workers = kwds.pop("workers", None)
            workers = preset_workers if workers is None else workers
        nan_policy = "raise" if nan_policy is None else one_of("nan_policy", nan_policy, NAN_POLICIES)
        workers = worker_count(workers)
        plan, run = self.planned(method, kwds, args, _OWN_KEYWORDS)
        per_value = (("event", event), ("upper", upper), ("weights", weights))
        beside = {name: array for name, array in per_value if array is not None}
        if axis is None:
            return tuple(fit_one(plan, run, data, beside, nan_policy, self._preset.get("on_failure", "raise")))
        params, status = fit_many(Job(plan, run, plan.spec.width, workers), data, beside, axis, nan_policy)
        warn_of_series(status)
        return tuple(params)

    fit.__doc__ = FIT_HELP

    def planned(
        self, method: str, kwds: Options, args: tuple[float, ...] = (), own: tuple[str, ...] = ()
    ) -> tuple[Plan, Run]:
        """The plan for the keywords of ``fit``, and what carries it out. Starting values are taken out of `kwds`."""
        guesses = self._guesses(args, kwds) if args or "loc" in kwds or "scale" in kwds else {}
        plan = make_plan(method, kwds, self.family, own)
        if not plan.estimator.free_loc and guesses.get("loc", 0) != 0 and kwds.get("floc") is None:
            causes.warn(f"loc= is only a starting value, and method {method!r} holds loc at 0. Use floc= to set it.")
        if "optimizer" not in plan.options:
            return plan, plan
        return plan, GenericSearch(self, plan, plan.options.pop("optimizer"), guesses)

    def _guesses(self, args: tuple[float, ...], kwds: Options) -> dict[str, float]:
        """Take the starting values out of the arguments."""
        if len(args) > self.numargs:
            raise TypeError(
                f"Too many input arguments: only starting values for {self.shapes} may follow the data. "
                "Pass method=, loc= and scale= by keyword."
            )
        guesses = dict(zip(self.family.shapes, args, strict=False))
        guesses.update({name: kwds.pop(name) for name in ("loc", "scale") if name in kwds})
        for name, value in guesses.items():
            if not isinstance(value, Real) and np.asarray(value).dtype.kind not in "iuf":
                raise TypeError(
                    f"The starting value for {name} must be a number, not {value!r}. Pass method= by keyword."
                )
            if np.size(value) > 1:
                raise OptionError(
                    f"The starting value for {name} must be one number, not an array. To say which values were "
                    "observed and which were censored, pass event=; for counts, pass weights=."
                )
        return guesses

    def _fitstart(self, data: ArrayLike | CensoredData, args: tuple[float, ...] | None = None) -> tuple[float, ...]:
        """The log-logistic MLE with loc free, which covers every value; scipy's own start if there is none."""
        shapes = {f"f{position}": value for position, value in enumerate(args or ())}
        # The exponentiated family starts from the log-logistic, whose maximum is quicker and surer to find.
        if self.family is EXPONENTIATED and "f1" not in shapes:
            nested = self._start(LOG_LOGISTIC, data, shapes)
            return (nested[0], 1.0, *nested[1:]) if nested else super()._fitstart(data, args)
        return self._start(self.family, data, shapes) or super()._fitstart(data, args)

    def _start(
        self, family: Family, data: ArrayLike | CensoredData, shapes: dict[str, float]
    ) -> tuple[float, ...] | None:
        plan = make_plan("mle", shapes, family)
        batch = one_sample(plan, data, {}, "raise")
        assert batch is not None
        params, status = plan(batch)
        return None if status[0] & causes.FAILED else tuple(params[0])

    def using(self, method: str, *, on_failure: str = "raise", **options: object) -> "Distribution":
        """A copy of this distribution whose ``fit`` uses another estimator wherever scipy's would use MLE.

        It is for callers that cannot pass a method, such as `scipy.stats.goodness_of_fit` and xclim, and it
        survives freezing and pickling.

        Parameters
        ----------
        method : str
            Any method of ``fit``.
        on_failure : {"raise", "nan"}, default "raise"
            What ``fit`` does with a single sample that cannot be fitted. "nan" gives nan and a `FitWarning`, as
            ``axis=`` always does, so that a caller's loop over a grid can finish. Mistakes in the call still raise.
        **options
            Its options, fixed parameters, ``nan_policy`` and ``workers``. Those passed to ``fit`` take precedence.

        Returns
        -------
        scipy.stats.rv_continuous
            The same distribution under the same name.

        Examples
        --------
        >>> from llfit import llogis, datasets
        >>> c, loc, scale = llogis.using("cmle").fit(datasets.insulating_fluid(), method="MLE")
        >>> print(f"{c:.4f}")
        1.0946
        """
        one_of("nan_policy", options.get("nan_policy", "raise"), NAN_POLICIES)
        on_failure = one_of("on_failure", on_failure, ("raise", "nan"))
        worker_count(options.get("workers"))
        checked = {key: value for key, value in options.items() if key not in (*_FOR_ANY_METHOD, "rng")}
        # A DataArray may be lazy or have gaps, so its values are checked when they are used.
        fields = [key for key in checked if key in self.family.fixing_keys and hasattr(checked[key], "dims")]
        checked.update(dict.fromkeys(fields, 1.0))
        make_plan(method, checked, self.family)
        preset = {"method": method.lower(), "on_failure": on_failure, **options}
        return type(self)(**{**self._updated_ctor_param(), "preset": preset})

    def with_preset(self, method: str, kwds: Options) -> tuple[str, Options]:
        """The method and keywords that a call of ``fit`` comes to, once those of `using` are added."""
        fixing_keys = self.family.fixing_keys
        preset = {key: value for key, value in self._preset.items() if key not in ("method", "on_failure")}
        preset_method = self._preset.get("method", "mle")
        if isinstance(method, str) and method.lower() in ("mle", preset_method):
            method = preset_method
        else:  # another estimator was asked for by name: the model stays, the options do not
            preset = {key: value for key, value in preset.items() if key in fixing_keys or key in _FOR_ANY_METHOD}
        overridden = {fixing_keys[key] for key in kwds if key in fixing_keys}
        kept = {key: value for key, value in preset.items() if fixing_keys.get(key) not in overridden}
        return method, kept | kwds
