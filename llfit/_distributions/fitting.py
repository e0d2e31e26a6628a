"""Fitting, through scipy's interface."""

from functools import partial
from numbers import Real
from typing import Any

import numpy as np
from scipy.stats import CensoredData, FitError, rv_continuous

from .. import _causes as causes
from .._arguments.options import OptionError, one_of
from .._estimation.plan import Plan, make_plan
from .._families.exponentiated import EXPONENTIATED
from .._families.family import Family
from .._families.log_logistic import LOG_LOGISTIC
from .._formulas.forms import Forms
from .._samples.batch import Batch
from .._samples.estimates import Estimates
from .._series.series import NAN_POLICIES, Run, fit_many, fit_one, one_sample
from .._stored import StoredByName
from .._types import Numbers
from .fit_help import FIT_HELP
from .functions import Functions


class Distribution(StoredByName, Functions):
    """A family as a scipy distribution, with ``fit``."""

    family: Family

    @property
    def forms(self) -> Forms:
        return self.family.forms

    def __init__(self, *args: Any, preset: dict[str, Any] | None = None, **kwds: Any) -> None:
        super().__init__(*args, **kwds)
        self._preset = preset or {}

    def _updated_ctor_param(self) -> dict[str, Any]:
        # scipy rebuilds the distribution from these when it freezes it.
        return {**super()._updated_ctor_param(), "preset": self._preset}

    def fit(
        self, data: Any, *args: Any, method: str = "mle", axis: Any = None, nan_policy: str | None = None, **kwds: Any
    ) -> tuple[Numbers, ...]:
        if self._preset:
            method, kwds = self.with_preset(method, kwds)
            preset_policy = kwds.pop("nan_policy", None)
            nan_policy = preset_policy if nan_policy is None else nan_policy
        if nan_policy is None:
            nan_policy = "raise"
        guesses = self._guesses(args, kwds) if args or "loc" in kwds or "scale" in kwds else {}
        plan = make_plan(method, kwds, self.family)
        if not plan.estimator.free_loc and guesses.get("loc", 0) != 0 and kwds.get("floc") is None:
            causes.warn(f"loc= is only a starting value, and method {method!r} holds loc at 0. Use floc= to set it.")
        run: Run = plan
        if "optimizer" in plan.options:
            run = partial(self._fit_generically, plan, plan.options.pop("optimizer"), guesses)
        if axis is None:
            params = fit_one(plan, run, data, nan_policy, self._preset.get("on_failure", "raise"))
        else:
            params = fit_many(plan, run, data, axis, nan_policy)
        return tuple(params)

    fit.__doc__ = FIT_HELP

    def _guesses(self, args: tuple[Any, ...], kwds: dict[str, Any]) -> dict[str, float]:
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

    def _fit_generically(self, plan: Plan, optimizer: Any, guesses: dict[str, float], batch: Batch) -> Estimates:
        """Run scipy's search with the caller's optimiser, from our estimates where no start was given."""
        estimates = plan(batch)
        names = self.family.parameters
        for row in np.flatnonzero(estimates.status & causes.FAILED == 0):
            start = {**dict(zip(names, estimates.params[row], strict=True)), **guesses}
            data = batch.x[row]
            if batch.upper is not None:
                data = CensoredData.interval_censored(data, batch.upper[row])
            try:
                estimates.params[row] = rv_continuous.fit(
                    self, data, *(start[name] for name in names[:-2]), loc=start["loc"], scale=start["scale"],
                    method=plan.estimator.name, optimizer=optimizer,
                    **{f"f{name}": batch.held(name)[row] for name in batch.fixed},
                )  # fmt: skip
            except FitError:
                estimates.params[row], estimates.status[row] = np.nan, causes.OPTIMIZER_FAILED
            if estimates.status[row] & causes.NO_INTERIOR:
                estimates.status[row] = causes.OPTIMIZER_UNBOUNDED
        return estimates

    def _fitstart(self, data: Any, args: tuple[float, ...] | None = None) -> tuple[float, ...]:
        """The log-logistic MLE with loc free, which covers every value; scipy's own start if there is none."""
        shapes = {f"f{position}": value for position, value in enumerate(args or ())}
        # The exponentiated family starts from the log-logistic, whose maximum is quicker and surer to find.
        if self.family is EXPONENTIATED and "f1" not in shapes:
            nested = self._start(LOG_LOGISTIC, data, shapes)
            return (nested[0], 1.0, *nested[1:]) if nested else super()._fitstart(data, args)
        return self._start(self.family, data, shapes) or super()._fitstart(data, args)

    def _start(self, family: Family, data: Any, shapes: dict[str, float]) -> tuple[float, ...] | None:
        plan = make_plan("mle", shapes, family)
        batch = one_sample(plan, data, "raise")
        assert batch is not None
        params, status = plan(batch)
        return None if status[0] & causes.FAILED else tuple(params[0])

    def using(self, method: str, *, on_failure: str = "raise", **options: Any) -> "Distribution":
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
            Its options, fixed parameters and ``nan_policy``. Those passed to ``fit`` take precedence.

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
        checked = {k: v for k, v in options.items() if k not in ("nan_policy", "rng")}
        # A DataArray may be lazy or have gaps, so its values are checked when they are used.
        checked.update({k: 1.0 for k, v in checked.items() if k in self.family.fixing_keys and hasattr(v, "dims")})
        make_plan(method, checked, self.family)
        preset = {"method": method.lower(), "on_failure": on_failure, **options}
        return type(self)(**{**self._updated_ctor_param(), "preset": preset})

    def with_preset(self, method: str, kwds: dict[str, Any]) -> tuple[str, dict[str, Any]]:
        """The method and keywords that a call of ``fit`` comes to, once those of `using` are added."""
        preset = {k: v for k, v in self._preset.items() if k not in ("method", "on_failure")}
        preset_method = self._preset.get("method", "mle")
        if isinstance(method, str) and method.lower() in ("mle", preset_method):
            method = preset_method
        else:  # another estimator was asked for by name: the model stays, the options do not
            preset = {k: v for k, v in preset.items() if k in self.family.fixing_keys or k == "nan_policy"}
        overridden = {self.family.fixing_keys[k] for k in kwds if k in self.family.fixing_keys}
        return method, {**{k: v for k, v in preset.items() if self.family.fixing_keys.get(k) not in overridden}, **kwds}
