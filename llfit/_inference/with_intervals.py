"""The choice among the interval methods, for any target of a fitted model."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .. import _causes as causes
from .._fitting.options import fraction, one_of, resample_count, seed_from
from .._fitting.plan import Plan
from .._resampling.censoring import Scheme
from .._types import Array
from . import covariance, intervals, targets
from .fitted import Fitted
from .profile import profile_limits
from .replicates import replicate

DEFAULT_RESAMPLES = 9999

INTERVAL_OPTIONS = """alpha : float, default 0.05
            One minus the confidence level.
        method : str
            "wald"; "log", a Wald interval on a scale that keeps it in range; "profile", from the likelihood
            ratio; "sb", "pb" or "cpb", the standard, percentile and bias-corrected percentile parametric
            bootstrap; or "pivot", which is exact for complete and Type II censored samples. "profile" is always
            built on the MLE, and so is "pivot" for cmle, boot, gm, pe, mm and lmom; for csa and caml it is
            built on sa and aml.
        n_resamples : int, default 9999
            For the bootstrap and pivot intervals. The others have no Monte Carlo error to reduce.
        rng : int or numpy.random.Generator, optional
            The source of those resamples."""


def with_interval_options(method: Any) -> Any:
    """Fill in the part of a docstring that every method with an interval shares."""
    if method.__doc__:
        method.__doc__ = method.__doc__.replace("%(interval options)s", INTERVAL_OPTIONS)
    return method


class WithIntervals(Fitted):
    """The intervals of `Results`."""

    def _resample(self, plan: Plan, full: Array, count: int, rng: Any) -> Array:
        """Parametric replicates. The last are kept, for the next interval with the same integer seed."""
        seed = seed_from(rng)
        key = (plan.estimator.name, count, seed)
        if self._replicates is None or self._replicates[0] != key:
            self._replicates = key, replicate(self.model._batch, plan, full, count, seed)
        return self._replicates[1]

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_replicates": None}

    def _pivot_caveat(self, target: targets.Target) -> str | None:
        """Why a pivot interval is only approximate, if it is."""
        batch = self.model._batch
        if batch.exponentiated or "loc" not in batch.fixed:
            raise ValueError(
                "Pivot intervals are not available with a free loc or for the exponentiated family, which are no "
                "location-scale families in log x. Use method 'profile' or 'cpb'."
            )
        if batch.entry is not None or (batch.upper is not None and not Scheme(batch).by_count):
            return "it is exact only for complete and Type II censored samples without truncation"
        return None if target.pivotal else "the hazard is not a function of one quantile"

    def _limits(self, target: targets.Target, alpha: Any, method: Any, n_resamples: Any, rng: Any) -> tuple[Array, str]:
        """Limits, (2, m), and the estimator on which they are built."""
        alpha, method = fraction("alpha", alpha), one_of("interval method", method, intervals.METHODS)
        count = DEFAULT_RESAMPLES if n_resamples is None else resample_count(n_resamples, 2)
        if method in ("wald", "log"):
            return intervals.normal_limits(
                target, target(self._full)[0], self._raw_errors(target), alpha, method == "log"
            ), self.method
        if method == "profile":
            _, mle, status = self._refit("mle")
            factor = None if status else covariance.hessian_factor(self.model, mle, "nonrobust")
            if factor is None:
                raise ValueError(
                    "Profile intervals need a regular maximum of the likelihood, and there is none. Use method 'pb'."
                )
            if self.cov_type != "nonrobust":
                causes.warn("Profile intervals assume that the model is right; only 'wald' and 'log' use the sandwich.")
            return profile_limits(self.model, mle, factor, target, alpha), "mle"
        if (count + 1) * alpha < 2 - 1e-9 and method != "sb":
            causes.warn(f"{count} resamples cannot reach this level, so the interval is too narrow. Raise n_resamples.")
        if self.cov_type != "nonrobust":
            causes.warn(
                "Parametric resampling assumes that the model is right; only 'wald' and 'log' use the sandwich."
            )
        if method != "pivot":
            replicates = self._resample(self._plan, self._full, count, rng)
            return intervals.resampled_limits(method, target, self._full, replicates, alpha), self.method
        if reason := self._pivot_caveat(target):
            causes.warn(f"This pivot interval is approximate, not exact: {reason}.")
        plan, full, _ = self._refit(self._plan.estimator.pivot_on or self.method)
        draws = intervals.pivotal_draws(
            full, self._resample(plan, full, count, rng), self.model._batch.design is not None
        )
        return intervals.resampled_limits("pb", target, full, draws, alpha), plan.estimator.name

    def _raw_errors(self, target: targets.Target) -> Array:
        # With loc or d free, resampled estimates lie along a curved ridge that a covariance cannot describe.
        ridged = self._plan.exponentiated or "loc" not in self._plan.fixed
        if ridged and not self._from_hessian and not self._status & causes.AT_LIMIT:
            spread = partial(intervals.resampled_errors, full=self._full, replicates=self._se_replicates)
            return intervals.in_blocks(spread, target, self._se_resamples)
        errors = partial(
            intervals.raw_errors, full=self._full, factor=self._factor, positive=self.model._batch.positive
        )
        return intervals.in_blocks(errors, target, 2 * len(self._full))

    def _table(
        self, target: targets.Target, index: Any, alpha: Any, method: Any, n_resamples: Any, rng: Any
    ) -> pd.DataFrame:
        with np.errstate(all="ignore"):
            (lower, upper), base = self._limits(target, alpha, method, n_resamples, rng)
            raw, error = target(self._full)[0], self._raw_errors(target)
            se = np.where(error == 0, 0.0, error * target.slope(raw))
            table = pd.DataFrame({"estimate": target.report(raw), "se": se, "lower": lower, "upper": upper}, index)
        table.attrs.update(interval=method.lower(), alpha=alpha, built_on=base)
        return table

    def _parameter_limits(self, alpha: Any, method: Any, n_resamples: Any, rng: Any) -> tuple[Array, str]:
        positive = ~self._is_coefficient & (np.array(self.model.exog_names) != "loc")
        with np.errstate(all="ignore"):
            limits, base = self._limits(
                targets.parameters(self.model._reduce, positive), alpha, method, n_resamples, rng
            )
        return limits.T, base

    @with_interval_options
    def conf_int(
        self, alpha: float = 0.05, method: str = "wald", n_resamples: int | None = None, rng: Any = None
    ) -> Any:
        """Confidence intervals for `params`, by default Wald's.

        Parameters
        ----------
        %(interval options)s

        Returns
        -------
        ndarray or DataFrame
            The lower and upper limit, a row per parameter.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> LogLogistic(datasets.scotland_flood()).fit().conf_int().round(2)
        array([[  3.39,   6.24],
               [112.23, 144.96]])
        """
        return self._label(self._parameter_limits(alpha, method, n_resamples, rng)[0])
