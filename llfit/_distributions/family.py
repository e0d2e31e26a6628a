"""Fitting, through scipy's interface."""

from functools import partial
from numbers import Real
from typing import Any

import numpy as np
from scipy.stats import CensoredData, FitError, rv_continuous

from .. import _causes as causes
from .._batch import PARAMETERS, Batch, Estimates
from .._fitting.options import one_of
from .._fitting.plan import FIXING_KEYS, Plan, make_plan
from .._fitting.series import NAN_POLICIES, Run, fit_many, fit_one, one_sample
from .._types import Numbers
from .fit_help import FIT_HELP
from .functions import Functions


class Family(Functions):
    """What `llogis` and `expllogis` share."""

    def __init__(self, *args: Any, preset: dict[str, Any] | None = None, **kwds: Any) -> None:
        super().__init__(*args, **kwds)
        self._preset = preset or {}

    def _updated_ctor_param(self) -> dict[str, Any]:
        # scipy rebuilds the distribution from these when it freezes it.
        return {**super()._updated_ctor_param(), "preset": self._preset}

    @property
    def _columns(self) -> list[int]:
        return [0, 1, 2, 3] if self.numargs == 2 else [0, 2, 3]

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
        plan = make_plan(method, kwds, self.numargs == 2)
        if not plan.estimator.free_loc and guesses.get("loc", 0) != 0 and kwds.get("floc") is None:
            causes.warn(f"loc= is only a starting value, and method {method!r} holds loc at 0. Use floc= to set it.")
        run: Run = plan
        if "optimizer" in plan.options:
            run = partial(self._fit_generically, plan, plan.options.pop("optimizer"), guesses)
        if axis is None:
            params = fit_one(plan, run, data, nan_policy, self._preset.get("on_failure", "raise"))
        else:
            params = fit_many(plan, run, data, axis, nan_policy)
        return tuple([params[column] for column in self._columns])

    fit.__doc__ = FIT_HELP

    def _guesses(self, args: tuple[Any, ...], kwds: dict[str, Any]) -> dict[str, float]:
        """Take the starting values out of the arguments."""
        if len(args) > self.numargs:
            raise TypeError(
                f"Too many input arguments: only starting values for {self.shapes} may follow the data. "
                "Pass method=, loc= and scale= by keyword."
            )
        guesses = dict(zip(PARAMETERS, args, strict=False))
        guesses.update({name: kwds.pop(name) for name in ("loc", "scale") if name in kwds})
        for name, value in guesses.items():
            if not isinstance(value, Real) and np.asarray(value).dtype.kind not in "iuf":
                raise TypeError(
                    f"The starting value for {name} must be a number, not {value!r}. Pass method= by keyword."
                )
        return guesses

    def _fit_generically(self, plan: Plan, optimizer: Any, guesses: dict[str, float], batch: Batch) -> Estimates:
        """Run scipy's search with the caller's optimiser, from our estimates where no start was given."""
        estimates = plan(batch)
        names = [PARAMETERS[column] for column in self._columns]
        for row in np.flatnonzero(estimates.status & causes.FAILED == 0):
            start = {**dict(zip(PARAMETERS, estimates.params[row], strict=True)), **guesses}
            data = batch.x[row]
            if batch.upper is not None:
                data = CensoredData.interval_censored(data, batch.upper[row])
            try:
                estimates.params[row, self._columns] = rv_continuous.fit(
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
        shapes = {} if args is None else dict(zip(("fc", "fd"), args, strict=False))
        plan = make_plan("mle", shapes, "fd" in shapes)
        batch = one_sample(plan, data, "raise")
        assert batch is not None
        params, status = plan(batch)
        return super()._fitstart(data, args) if status[0] & causes.FAILED else tuple(params[0, self._columns])

    def using(self, method: str, *, on_failure: str = "raise", **options: Any) -> "Family":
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
        checked.update({k: 1.0 for k, v in checked.items() if k in FIXING_KEYS and hasattr(v, "dims")})
        make_plan(method, checked, self.numargs == 2)
        preset = {"method": method.lower(), "on_failure": on_failure, **options}
        return type(self)(**{**self._updated_ctor_param(), "preset": preset})

    def with_preset(self, method: str, kwds: dict[str, Any]) -> tuple[str, dict[str, Any]]:
        """The method and keywords that a call of ``fit`` comes to, once those of `using` are added."""
        preset = {k: v for k, v in self._preset.items() if k not in ("method", "on_failure")}
        preset_method = self._preset.get("method", "mle")
        if isinstance(method, str) and method.lower() in ("mle", preset_method):
            method = preset_method
        else:  # another estimator was asked for by name: the model stays, the options do not
            preset = {k: v for k, v in preset.items() if k in FIXING_KEYS or k == "nan_policy"}
        overridden = {FIXING_KEYS[k] for k in kwds if k in FIXING_KEYS}
        return method, {**{k: v for k, v in preset.items() if FIXING_KEYS.get(k) not in overridden}, **kwds}
