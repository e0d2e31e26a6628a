"""`Fit`: the estimates of a batch, with their status, scores and covariance, from which all inference starts.

After the class come the caveats of its standard errors. `stored_fit` has its form in a pickle.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Integral
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .. import _status
from .._data.arguments import seed_from
from .._data.batch import Batch
from .._data.episodes import last_rows
from .._data.spec import Spec
from .._estimation.bias_corrected import corrected_params, is_complete_sample
from .._estimation.outliers import kept_only
from .._estimation.plan import Plan
from .._mle.likelihood import Derivatives, contributions, derivatives, inverse_root, loglikelihood
from .._types import Array, Index, Seed
from . import covariance

Derived = TypeVar("Derived")
COV_TYPES = ("nonrobust", "sandwich", "hc0", "hc1", "cluster")
MAXIMA = ("mle", "rmle")  # the estimators that maximize the likelihood of the fit's batch
HESSIAN_BASED = (*MAXIMA, "cmle", "boot")
_NO_ERRORS = _status.FAILED | _status.AT_LIMIT
_STEP = 1e-5  # of a standard error: near the cube root of the rounding error, the best for a central difference


@dataclass(frozen=True)
class ErrorOptions:
    """Where standard errors come from."""

    cov_type: str = "nonrobust"
    use_correction: bool = True  # the small-sample factor for clusters
    n_resamples: int = 2000  # behind a bootstrap standard error, which they make accurate to about 2%
    seed: int = 0
    interval_seed: int = 0  # the `rng` of a resampling interval that the fit makes the default

    @classmethod
    def seeded(cls, rng: Seed, batch: Batch) -> "ErrorOptions":
        """The defaults for these data. Without `rng` the seed is fixed, so that standard errors are repeatable."""
        cov_type = "nonrobust" if batch.sampling_weights is None else "sandwich"
        if rng is None:
            return cls(cov_type)
        seed = seed_from(rng) // 2  # halved, not to be the estimator's own
        return cls(cov_type, seed=seed, interval_seed=int(rng) if isinstance(rng, Integral) else seed)

    @property
    def is_robust(self) -> bool:
        return self.cov_type != "nonrobust"


class OwnLikelihood(NamedTuple):
    """The likelihood of a user's subclass of a model, which was maximized in place of the built-in one."""

    owner: str  # the name of the subclass
    converged: bool


class Selection(NamedTuple):
    """All the observations that an estimator was given, and which of them it set aside as outliers."""

    whole_batch: Batch
    set_aside: Array  # (rows, n)


@dataclass(eq=False)
class Fit:
    """Every array has a first axis of rows. Whatever resamples, bootstrap standard errors too, takes one row.

    If the estimator sets outliers aside, `batch` has only the observations that it kept, and so all inference rests on
    those. `whole_batch` has them all.
    """

    batch: Batch
    plan: Plan
    params: Array
    status: Array
    errors: ErrorOptions = field(default_factory=ErrorOptions)
    own_likelihood: OwnLikelihood | None = None  # if there is one, `loglik` and `factor` are given, and not computed
    selection: Selection | None = None
    _remembered: dict[Callable, tuple[Any, Any]] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, plan: Plan, batch: Batch, errors: ErrorOptions | None = None) -> "Fit":
        errors = errors or ErrorOptions()
        rejection = plan.rejection(batch)
        if rejection is None:
            return cls(batch, plan, *plan(batch), errors)
        return cls(batch, plan, *rejection.estimates, errors).without(~rejection.kept)

    def without(self, set_aside: Array) -> "Fit":
        """The same estimates, as those of the batch without the observations that were set aside, (rows, n)."""
        kept = kept_only(self.batch, ~set_aside)
        if len(kept) == 1 and set_aside.any():
            kept = _at_mean_weight_one(kept)
        return replace(self, batch=kept, selection=Selection(self.batch, set_aside))

    @property
    def whole_batch(self) -> Batch:
        return self.batch if self.selection is None else self.selection.whole_batch

    @property
    def set_aside(self) -> Array | None:
        """Which observations of `whole_batch` were set aside, (rows, n); None if the estimator never sets any aside."""
        return None if self.selection is None else self.selection.set_aside

    @classmethod
    def of_own_likelihood(
        cls,
        plan: Plan,
        batch: Batch,
        params: Array,
        loglik: float,
        cov_params: Array,
        converged: bool,
        owner: str,
        errors: ErrorOptions,
    ) -> "Fit":
        """The fit of one row by a subclass's likelihood. `cov_params` is the covariance of the reported parameters."""
        fit = cls(batch, plan, params, np.zeros(1, dtype=np.int64), errors, OwnLikelihood(owner, converged))
        fit.loglik = np.array([loglik])
        fit.factor = (batch.spec.embedding @ covariance.factor_of(cov_params))[None]
        return fit

    def require_built_in(self, what: str) -> None:
        """Refuse `what`, which rests on the built-in likelihood, if the estimates maximize another."""
        if self.own_likelihood is not None:
            raise ValueError(
                f"{what} rests on the built-in likelihood, which {self.own_likelihood.owner} overrides. Use the "
                "summary, Wald tests, the AIC, and limits by method 'wald' or 'log', which follow the subclass."
            )

    @property
    def spec(self) -> Spec:
        return self.batch.spec

    @property
    def method(self) -> str:
        return self.plan.estimator.name

    @property
    def estimates(self) -> Array:
        """The reported parameters, (rows, k), in a new array."""
        return self.spec.reported(self.params)

    def take(self, rows: Index) -> "Fit":
        part = Fit(self.whole_batch.take(rows), self.plan, self.params[rows], self.status[rows], self.errors)
        return part if self.set_aside is None else part.without(self.set_aside[rows])

    def remembered(self, function: Callable[..., Derived], *arguments: object) -> Derived:
        """``function(self, *arguments)``. Each function's last result is kept, for the next call that is the same."""
        last_arguments, result = self._remembered.get(function, (None, None))
        if last_arguments != arguments:
            result = function(self, *arguments)
            self._remembered[function] = arguments, result
        return result

    def by(self, method: str) -> "Fit":
        """The same data fitted by an estimator on which this one builds."""
        self.require_built_in("Inference from the data's likelihood")
        return self if method == self.method else self.remembered(_refitted, method)

    def respecified(self, spec: Spec) -> "Fit":
        """Another model of the same data, by maximum likelihood."""
        self.require_built_in("Fitting another model of the same data")
        return Fit.of(replace(self.plan.base("mle"), spec=spec), self.batch.with_spec(spec))

    def messages(self) -> list[str]:
        """The caveats of the one row in words. A failure is raised instead."""
        return self.plan.messages(self.batch, int(self.status[0])) if self.status[0] else []

    def why_not_a_likelihood(self, robust_too: bool = False) -> str | None:
        """The feature of the sampling, such as "clusters", that only the sandwich allows for; or None.

        `robust_too` counts a sandwich that was asked for on independent, unweighted rows, out of doubt of the model.
        """
        if self.errors.cov_type == "cluster":
            return "clusters"
        if self.batch.sampling_weights is not None:
            return "sampling weights"
        return "a robust covariance" if robust_too and self.errors.is_robust else None

    @cached_property
    def loglik(self) -> Array:
        """The log-likelihood, with sampling weights at mean one."""
        return loglikelihood(self.batch, self.params)

    @cached_property
    def derivatives(self) -> Derivatives:
        return derivatives(self.batch, self.params)

    def independent_scores(self) -> Array:
        """The `independent` scores at the estimates, in the coordinates."""
        return self.independent(contributions(self.batch, self.params).scores)

    def independent(self, scores: Array) -> Array:
        """From the unweighted scores, (rows, n, k), some whose outer products add up to the variance of their total.

        A cluster gives one, its total. Otherwise an observation that stands for f units of sampling weight s gives
        the score of one unit times s sqrt(f), and a subject gives the total of that over its episodes.
        """
        batch = self.batch
        if batch.clusters is not None:
            return _totals(scores * batch.weights_or_ones[:, :, None], batch.clusters)
        sampling_weights = 1.0 if batch.sampling_weights is None else batch.sampling_weights
        of_observations = scores * np.sqrt(batch.weights_or_ones * sampling_weights)[:, :, None]
        return of_observations if batch.subjects is None else _totals(of_observations, batch.subjects)

    def subject_count(self) -> Array:
        """The number of units in each row, in which a subject counts once however many episodes it has."""
        batch = self.batch
        if batch.subjects is None:
            return batch.unit_count()
        return batch.take_observations(last_rows(batch)).unit_count()

    def cluster_count(self) -> Array:
        """The number of clusters in each row. If none are given, the subjects are the clusters."""
        if self.batch.clusters is None:
            return self.subject_count()
        return np.array([len(np.unique(labels)) for labels in self.batch.clusters])

    @cached_property
    def information_root(self) -> Array:
        """The factor of the inverse observed information, (rows, k, k), in the coordinates at `params`."""
        return inverse_root(-self.derivatives.hessian)

    def _in_row_units(self, factor: Array) -> Array:
        """A factor in the coordinates, as one of whole parameter rows: (rows, width, k)."""
        whole = np.zeros((len(factor), self.spec.width, factor.shape[2]))
        whole[:, self.spec.free_columns] = factor * self.spec.units(self.params)[:, :, None]
        return whole

    def as_reported(self, factor: Array) -> Array:
        """A factor in the coordinates, (k, k), as one of the reported parameters of the one row."""
        return self.spec.reported(self._in_row_units(factor[None])[0].T).T

    @property
    def at_limit(self) -> Array:
        return self.status & _status.AT_LIMIT != 0

    @property
    def has_converged(self) -> bool:
        """Whether the estimate of the one row is a regular one, away from every boundary."""
        if self.own_likelihood is not None:
            return self.own_likelihood.converged
        return not self.status[0] & (_status.NO_INTERIOR | _status.AT_LIMIT)

    @property
    def uses_bootstrap(self) -> Array:
        """The rows whose standard errors come from resamples, and not from the Hessian."""
        return (self.status & _status.NO_INTERIOR != 0) | (self.method not in HESSIAN_BASED)

    @cached_property
    def has_error_resamples(self) -> Array:
        """The rows that use the bootstrap and can have one: with an interior estimate, and counts that can be drawn."""
        has_them = self.uses_bootstrap & (self.status & _NO_ERRORS == 0) & self.batch.counts_are_whole()
        if self.batch.weights is not None:
            for row in np.flatnonzero(has_them):
                one = slice(row, row + 1)
                has_them[row] = covariance.fits_in_memory(self.batch.take(one), self.plan, self.params[one])
        return has_them

    @cached_property
    def factor(self) -> Array:
        """L, (rows, width, k), such that L L' is the covariance of `params`. It is nan where there is none."""
        if self.has_error_resamples.any():
            return self._in_row_units(covariance.sample_factor(self._resampled_steps()))
        has_none = self.uses_bootstrap | (self.status & _NO_ERRORS != 0)
        if has_none.all():
            return np.full((*self.params.shape, len(self.spec.free_columns)), np.nan)
        with np.errstate(all="ignore"):
            factor = self._of_maximum() if self.method in MAXIMA else self._through_correction(self.by("mle"))
        factor[has_none] = np.nan
        return factor

    def _resampled_steps(self) -> Array:
        """The deviations of the resamples of the one row, (resamples, k), in the coordinates.

        Plain differences make the standard errors the standard deviations of the resamples, as in the papers. But
        under censoring, a line through a few close failures can put the scale so far off that one resample makes up all
        its variance. So for the estimators that take right-censoring alone, the variance is that of the logs, carried
        back by the delta method at the resamples' geometric mean.
        """
        spec, replicates = self.spec, self.error_replicates
        steps = (replicates - self.params)[:, spec.free_columns] / spec.units(self.params)
        if self.batch.upper is not None and not self.plan.estimator.censored:
            for coordinate, column, link in spec.linked:
                logs = link.of(replicates[:, column])
                centre = link.inverse(logs.mean())
                steps[:, coordinate] = (logs - logs.mean()) * link.slope(centre) / link.slope(self.params[0, column])
        return steps

    def _of_maximum(self) -> Array:
        """The factor of the MLE, from the information or the sandwich."""
        root = self.information_root
        if self.errors.is_robust:
            root = covariance.sandwich(root, self.independent_scores())
            root *= np.sqrt(self.small_sample_factor())[:, None, None]
            # With a parameter for each unit there is no residual from which to estimate a variance.
            units = np.maximum(self.batch.unit_count(), self.batch.n)
            root[units <= len(self.spec.free_columns)] = np.nan
        return self._in_row_units(root)

    def small_sample_factor(self) -> Array:
        """The factor by which statsmodels multiplies the sandwich.

        It is n / (n - k) for HC1, and g / (g - 1) (n - 1) / (n - k) for g clusters. In the first a subject counts once.
        """
        k = len(self.spec.free_columns)
        if self.errors.cov_type == "hc1":
            n = self.subject_count()
            return n / np.maximum(n - k, 1)
        if self.errors.cov_type == "cluster" and self.errors.use_correction:
            n, groups = self.batch.unit_count(), self.cluster_count()
            return groups / (groups - 1) * (n - 1) / np.maximum(n - k, 1)
        return np.ones(len(self.batch))

    def _through_correction(self, mle: "Fit") -> Array:
        """The MLE's factor, carried through a bias correction by the delta method.

        Only the correction of a complete sample by `cmle` is a function of the MLE alone. Any other is taken as
        given: as a ratio for a positive parameter, and as a shift for a coefficient.
        """
        ratio = np.divide(self.params, mle.params, out=np.ones_like(mle.params), where=self.spec.is_positive)
        factor = mle.factor * ratio[:, :, None]
        rows = is_complete_sample(self.batch) & np.isfinite(factor).all(axis=(1, 2))
        if self.method != "cmle" or not rows.any():
            return factor
        batch = self.batch.take(rows)
        for column in range(factor.shape[2]):
            step = _STEP * mle.factor[rows, :, column]
            up = corrected_params(batch, mle.params[rows] + step, **self.plan.options)
            down = corrected_params(batch, mle.params[rows] - step, **self.plan.options)
            factor[rows, :, column] = (up - down) / (2 * _STEP)
        return factor

    @property
    def coordinate_factor(self) -> Array:
        """The factor of the one row in the coordinates, (k, k)."""
        return self.factor[0, self.spec.free_columns] / self.spec.units(self.params).T

    @property
    def reported_factor(self) -> Array:
        """The factor of the covariance of the reported parameters, (rows, k, k)."""
        return self.spec.reported(self.factor.swapaxes(1, 2)).swapaxes(1, 2)

    @property
    def standard_errors(self) -> Array:
        """The standard errors of the reported parameters, (rows, k)."""
        return covariance.lengths(self.reported_factor)

    @property
    def has_singular_covariance(self) -> bool:
        """Whether the factor of the one row has a column of zeros, as that of a singular sandwich has."""
        return bool((self.factor[0] == 0).all(axis=0).any())

    def deficient_rank(self, constraints: Array) -> int | None:
        """The rank of the covariance of some constraints, if a singular sandwich makes it too low for a joint test.

        Otherwise it is None. The constraints, (m, k), are on the reported parameters of one row.
        """
        if not self.has_singular_covariance:
            return None
        to_reported = self.as_reported(np.eye(constraints.shape[1]))
        return covariance.deficient_rank(constraints @ to_reported, self.coordinate_factor)

    @cached_property
    def error_replicates(self) -> Array:
        """The resampled estimates behind bootstrap standard errors."""
        replicates = _resampled(self, self.errors.n_resamples, self.errors.seed)
        at_limit = replicates.status & _status.AT_LIMIT != 0
        if caveat := covariance.extreme_resamples(self.spec, self.params, replicates.values, at_limit):
            _status.warn(caveat)
        return replicates.announced()

    def replicates(self, count: int, seed: int) -> Array:
        """The estimates of parametric resamples. The last are kept, for the next interval with the same seed."""
        return self.remembered(_resampled, count, seed).announced()


def _at_mean_weight_one(batch: Batch) -> Batch:
    """Some of the observations of one sample, with any sampling weights brought back to a mean of one."""
    if batch.sampling_weights is None:
        return batch
    mean = float(batch.total_weight()[0] / batch.unit_count()[0])
    return replace(
        batch,
        weights=batch.weights_or_ones / mean,
        sampling_weights=batch.sampling_weights / mean,
        weight_scale=batch.weight_scale * mean,
    )


def _totals(scores: Array, labels: Array) -> Array:
    """The sum of the scores, (rows, n, k), for each of the labels, (rows, n), which count from zero."""
    totals = np.zeros((len(scores), int(labels.max()) + 1, scores.shape[2]))
    np.add.at(totals, (np.arange(len(scores))[:, None], labels), scores)
    return totals


def _refitted(fit: Fit, method: str) -> Fit:
    if method == "mle" and fit.method in MAXIMA:  # which is known already
        return Fit(fit.batch, fit.plan.base(method), fit.params, fit.status, fit.errors)
    return Fit.of(fit.plan.base(method), fit.batch, fit.errors)


def _resampled(fit: Fit, count: int, seed: int) -> covariance.Replicates:
    assert len(fit.params) == 1
    fit.require_built_in("Resampling")
    return covariance.replicate(fit.batch, fit.plan, fit.params, count, seed)


# The caveats of standard errors

_BOUNDARY = (
    "The estimate is on a boundary of the parameters, so its standard errors are nan, and its default limits are those "
    "of method 'auto'."
)
_SINGULAR = (
    "The Hessian is singular, or a sandwich has no more units than parameters, so the standard errors are nan: the "
    "data do not determine every parameter. {}, or supply more data."
)
_NOT_RESAMPLED = (
    "The standard errors of this estimate come from resamples, and fractional or sampling weights do not count units "
    "that could be resampled, so they are nan. Use whole counts, or limits by method 'profile'."
)
_TOO_MANY = (
    "The standard errors of this estimate come from resamples, and these counts are too large to be resampled unit by "
    "unit, so they are nan. Use limits by method 'auto'."
)
_IRREGULAR = (
    "With the end of the support estimated and c (times d) at most 2, or |k| at least 1/2, the likelihood is not "
    "regular, and standard errors from the Hessian are unreliable. Use limits by method 'auto', or give the model {}."
)


def is_irregular(fit: Fit) -> Array:
    """The rows in which an estimated end of the support is too sharp for the usual asymptotics (Smith, 1985)."""
    if fit.spec.is_anchored:
        return np.zeros(len(fit.params), dtype=bool)
    return fit.spec.family.edge_power(fit.spec.values(fit.params))[:, 0] <= 2


def error_caveats(fit: Fit) -> list[str]:
    """Why the standard errors of the one row are missing or unreliable, if they are."""
    spec = fit.spec
    if fit.at_limit[0]:
        return [_BOUNDARY]
    if fit.has_error_resamples[0]:
        return []
    if fit.uses_bootstrap[0]:
        return [_TOO_MANY if fit.batch.has_whole_counts else _NOT_RESAMPLED]
    if np.isnan(fit.factor).any():
        return [_SINGULAR.format("Drop a covariate" if spec.predictors else "Fix one of them")]
    if is_irregular(fit)[0]:
        return [_IRREGULAR.format("floc" if spec.family.starts_at_loc else "fk")]
    return []


def vanishing_errors(fit: Fit, names: Sequence[str]) -> list[str]:
    """A caveat that names the reported parameters to which a singular sandwich gives no variance at all."""
    if not fit.errors.is_robust or fit.uses_bootstrap[0] or not fit.has_singular_covariance:
        return []
    picks = np.eye(len(names))[:, None]  # for each parameter, the one constraint that picks it
    vanishing = [name for name, pick in zip(names, picks, strict=True) if fit.deficient_rank(pick) == 0]
    if not vanishing:
        return []
    return [
        f"The sandwich gives {', '.join(vanishing)} a standard error of zero, to rounding, as it does to any estimate "
        "that rests on one cluster or one row. Those errors, limits and p-values mean nothing; the others stand. "
        "Use cov_type='nonrobust' for them."
    ]


def describe_errors(fit: Fit) -> str:
    """Where the standard errors come from."""
    if fit.has_error_resamples[0]:
        return f"parametric bootstrap, {fit.errors.n_resamples} resamples"
    if fit.uses_bootstrap[0]:
        return "none, on a boundary" if fit.at_limit[0] else "none, since these weights cannot be resampled"
    name = fit.errors.cov_type.replace("hc", "HC")
    if fit.batch.subjects is not None and fit.batch.clusters is None:
        name += ", by subject"
    source = f"sandwich ({name})" if fit.errors.is_robust else "observed information (Hessian)"
    if fit.own_likelihood is not None:
        return f"{source} of the likelihood of {fit.own_likelihood.owner}"
    return source if fit.method in MAXIMA else f"{source} of the MLE, through the bias correction"
