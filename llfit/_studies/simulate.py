"""`simulate`: the bias, error and coverage of estimators, by Monte Carlo.

A `Study` says what is drawn and measured. It is cut into tasks, each some samples of one size and shape with random
numbers of its own, so that no result depends on which process runs it. A task returns only sums over its samples, so
that memory does not grow with their number. `simulate` itself, at the end, checks the call and builds the study.
"""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from numbers import Real
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special, stats
from scipy.stats import FitError

from .. import _status
from .._data.arguments import (
    OptionError,
    checked_points,
    float_array,
    fraction,
    labelled_methods,
    one_of,
    resample_count,
    seed_from,
    whole_number,
)
from .._distributions.classes import Distribution, llogis
from .._estimation.plan import Plan, make_plan
from .._estimation.series import fit_blocks
from .._families.family import Family
from .._postestimation.fit import ErrorOptions, Fit
from .._postestimation.intervals import RESAMPLED, limits, make_request
from .._postestimation.quantities import HAZARD, QUANTILE, Target, parameters
from .._postestimation.wald import Request
from .._resources import BLOCK, TooLargeError, progress_bars, require_memory, with_progress
from .._types import Array, Options
from .compare import Methods, family_without_preset
from .processes import Map, mapped, mapper_for

Shapes = tuple[float, ...]


@runtime_checkable
class RandomSource(Protocol):
    """A frozen scipy distribution, or anything else that draws as one does."""

    def rvs(self, *, size: tuple[int, ...], random_state: np.random.Generator) -> Array: ...


def _rounded_share(n: int, share: float) -> int:
    """n * share, with a half rounded up whatever the rounding of the product."""
    return int(n * share + 0.5 + 1e-9)


def _contaminate(outliers: RandomSource | Array, share: float, which: str, x: Array, rng: np.random.Generator) -> Array:
    """The rows with a share of each replaced by outliers, drawn or repeated as needed. It may overwrite `x`."""
    count = _rounded_share(x.shape[1], share)
    x = x if which == "random" else np.sort(x, axis=1)
    x = x[:, ::-1] if which == "largest" else x
    if isinstance(outliers, np.ndarray):
        x[:, :count] = np.resize(outliers, count)
    else:
        x[:, :count] = outliers.rvs(size=(len(x), count), random_state=rng)
    return rng.permuted(x, axis=1)


@dataclass(frozen=True)
class Study:
    """The samples come from a family at loc = 0. The targets are its parameters, some quantiles and some hazards."""

    family: Family
    scale: float
    contaminate: Callable[[Array, np.random.Generator], Array] | None
    censoring: (
        float | RandomSource | None
    )  # the share that is right-censored, or the distribution of the censoring times
    censor_by: str
    plans: dict[str, Plan]
    quantiles: Array
    hazards: Array
    interval: Request | None
    seed: int

    def draw(self, rng: np.random.Generator, count: int, n: int, shapes: Shapes) -> tuple[Array, Array | None]:
        """Values or lower bounds, (count, n), and upper bounds if there is censoring."""
        x = self.family.from_log_odds(rng.logistic(size=(count, n)), *shapes, 0.0, self.scale)
        x = x if self.contaminate is None else self.contaminate(x, rng)
        if self.censoring is None:
            return x, None
        if isinstance(self.censoring, RandomSource):
            end = self.censoring.rvs(size=x.shape, random_state=rng)
        elif self.censor_by == "time":
            end = self.family.from_log_odds(-special.logit(self.censoring), *shapes, 0.0, self.scale)
        else:
            failures = max(n - _rounded_share(n, self.censoring), 1)
            end = np.sort(x, axis=1)[:, failures - 1, None]
        return np.minimum(x, end), np.where(x > end, np.inf, x)

    @property
    def parameters(self) -> list[str]:
        """The parameters that are among the targets. A loc that starts the support is usually held, and is left out."""
        return [name for name in self.family.parameters if name != "loc" or not self.family.starts_at_loc]

    def targets(self, params: Array) -> Array:
        """(rows, targets) from rows of parameters."""
        values = dict(zip(self.family.parameters, params.T[:, :, None], strict=True))
        quantiles = self.family.ppf(self.quantiles, *values.values())
        hazards = self.family.hazard(self.hazards, *values.values())
        return np.hstack([*(values[name] for name in self.parameters), quantiles, hazards])

    def truth(self, shapes: Shapes) -> tuple[Array, Array]:
        """Each target's true value, and the unit in which its errors are summed, so that their powers stay in range.

        That unit is the truth, unless the truth may be zero or negative.
        """
        truth = self.targets(np.array([[*shapes, 0.0, self.scale]]))[0]
        natural = [1.0 if name in self.family.shapes else self.scale for name in self.parameters]
        natural += [self.scale] * len(self.quantiles) + [1 / self.scale] * len(self.hazards)
        if self.family.starts_at_loc:
            return truth, np.where(truth > 0, truth, natural)
        return truth, np.maximum(np.abs(truth), natural)

    def limits(self, fit: Fit, request: Request) -> Array:
        """The limits, (2, targets), that a user would get from one sample's model. A held parameter has none."""
        found = dict(zip(fit.spec.free, limits(fit, parameters(fit.spec), request).bounds.T, strict=True))
        bounds = [found.get(name, np.full(2, np.nan)) for name in self.parameters]
        for quantity, points in ((QUANTILE, self.quantiles), (HAZARD, self.hazards)):
            if points.size:
                bounds.append(limits(fit, Target(quantity, fit.spec, points), request).bounds)
        return np.column_stack(bounds)

    def sums(self, fits: Fit, shapes: Shapes, seed: int) -> Array:
        """Eight sums over some samples, (8, targets), in the order in which `table` takes them."""
        truth, units = self.truth(shapes)
        fitted = np.flatnonzero(fits.status & _status.FAILED == 0)
        counts = len(fitted), len(fits.status) - len(fitted), np.count_nonzero(fits.status[fitted])
        errors = self.targets(fits.params[fitted]) / units - truth / units
        squares = errors**2
        powers = [power.sum(axis=0) for power in (errors, squares, squares**2)]
        covered, found = np.zeros((2, len(truth)))
        if self.interval is not None:
            for row in fitted.tolist():
                own_seed = seed + row + 1
                fit = replace(fits.take(slice(row, row + 1)), errors=ErrorOptions(seed=own_seed))
                with _status.collected(), suppress(FitError, ValueError):  # the sample then has no interval
                    lower, upper = self.limits(fit, replace(self.interval, rng=own_seed))
                    covered += (lower <= truth) & (truth <= upper)
                    found += lower <= upper
        return np.array(np.broadcast_arrays(*counts, *powers, covered, found))

    def table(self, totals: Mapping[tuple[int, Shapes], Array]) -> pd.DataFrame:
        """The result of `simulate`, from the sums, (8, methods, targets), for each sample size and shapes."""
        names = self.parameters + [f"quantile({p:g})" for p in self.quantiles]
        names += [f"hazard({t:g})" for t in self.hazards]
        cells = [(label, n, *shapes, name) for label in self.plans for n, shapes in totals for name in names]
        settings = pd.DataFrame(cells, columns=["method", "n", *self.family.shapes, "target"])
        truth, units = np.tile(np.hstack([self.truth(shapes) for _, shapes in totals]), len(self.plans))
        fitted, failed, caveats, *powers, covered, found = np.dstack(list(totals.values())).reshape(8, -1)
        mean, square, fourth = np.array(powers) / fitted
        variance_of_mean = np.maximum(square - mean**2, 0) / (fitted - 1)
        variance_of_square = np.maximum(fourth - square**2, 0) / (fitted - 1)
        rows = {"truth": truth, "bias": units * mean}
        rows["bias_se"] = units * np.sqrt(variance_of_mean)
        rows["rmse"] = units * np.sqrt(square)
        rows["rmse_se"] = units * np.sqrt(variance_of_square / np.maximum(square, 1e-300)) / 2
        if self.interval is not None:
            rows["coverage"] = coverage = covered / found
            rows["coverage_se"] = np.sqrt(coverage * (1 - coverage) / found)
            rows["intervals"] = found.astype(int)
        rows.update(fitted=fitted.astype(int), failed=failed.astype(int), caveats=caveats.astype(int))
        return pd.concat([settings, pd.DataFrame(rows)], axis=1)


class Task(NamedTuple):
    study: Study
    n: int
    shapes: Shapes
    position: int  # among the tasks of this n and these shapes
    n_samples: int


def _run_task(task: Task) -> tuple[Array, Counter[str]]:
    """The sums, (8, methods, targets), and a count of the causes of failures.

    The random numbers depend on the seed, n and the task's position alone.
    """
    study, n, shapes, position, n_samples = task
    rng = np.random.default_rng([study.seed, n, position])
    seed = int(rng.integers(2**61))
    sums = []
    failures = Counter[str]()
    with np.errstate(all="ignore"), progress_bars(False):  # `simulate` has the one bar
        low, high = study.draw(rng, n_samples, n, shapes)
        for plan in study.plans.values():
            if plan.estimator.seeded:
                plan = replace(plan, options={**plan.options, "seed": seed})
            batch = plan.batch(low, upper=high)
            fits = Fit(batch, plan, *fit_blocks(plan, batch))
            sums.append(study.sums(fits, shapes, seed))
            failures.update(_status.count_causes(fits.status[fits.status & _status.FAILED != 0]))
    return np.stack(sums, axis=1), failures


# Enough to fit as a batch, and few enough to share among processes. Seeded results depend on it.
_SAMPLES_PER_TASK = 500
_MOST_SAMPLES = 5 * 10**9  # which take hours even for the quickest estimator


def _shapes(family: Family, **shapes: ArrayLike | None) -> list[Shapes]:
    """Every combination of the true shapes. `c` stands for the first, whatever its name, and any other is 1."""
    first, *others = family.shapes
    given: Options = dict.fromkeys(others, 1.0) | {name: own for name, own in shapes.items() if own is not None}
    if first not in given:
        given[first] = given.pop("c", [])
    if unknown := [name for name in given if name not in family.shapes]:
        raise OptionError(
            f"{family.name} has no shape {unknown[0]}. Pass c for llogis, c and d with dist=expllogis, or k with "
            "dist=glo."
        )
    if empty := [name for name in family.shapes if not np.size(given[name])]:
        raise OptionError(f"{empty[0]} needs at least one value: the true shape from which to draw.")
    points = [checked_points(given[name], name, family.link(name).low).tolist() for name in family.shapes]
    return list(dict.fromkeys(product(*points)))


def _contamination(
    outliers: str | RandomSource | ArrayLike | None, share: float | None, which: str | None, scale: float
) -> Callable[[Array, np.random.Generator], Array] | None:
    """The function that puts outliers in the samples, from the arguments of `simulate`; or None."""
    if outliers is None:
        if share is not None or which is not None:
            raise ValueError("contaminated and replace describe the outliers, so they need contamination.")
        return None
    # Those of Ma, Wang and Park, who give them for scale = 1.
    scenarios = {"ma1": llogis(0.1, 0, scale), "ma2": llogis(10, 0, 4 * scale), "ma3": stats.uniform(0, 20 * scale)}
    scenarios["ma4"] = np.array([50 * scale])
    source = scenarios[one_of("contamination", outliers, scenarios)] if isinstance(outliers, str) else outliers
    if not isinstance(source, RandomSource):
        source = float_array(source, "contamination").ravel()
        if not (source.size and np.isfinite(source).all()):
            raise ValueError(f"contamination must be one of {(*scenarios,)}, a frozen distribution, or finite values.")
    share = 0.1 if share is None else fraction("contaminated", share)
    return partial(_contaminate, source, share, one_of("replace", which or "random", ("random", "smallest", "largest")))


def _censoring(rule: float | RandomSource | None, censor_by: str | None) -> tuple[float | RandomSource | None, str]:
    """The checked share or distribution of the censoring, and whether a share is reached by time or by count."""
    if isinstance(rule, Real) and rule == 0:
        rule = None
    if rule is not None and not isinstance(rule, RandomSource):
        rule = fraction("censoring", rule)
    elif censor_by is not None:
        raise ValueError("censor_by needs censoring to be the share of the values that is censored.")
    return rule, one_of("censor_by", censor_by or "time", ("time", "count"))


def _plans(
    methods: Methods, published: bool, resamples: int, family: Family, is_censored: bool, interval: str | None
) -> dict[str, Plan]:
    """A plan for each label, checked against the study's censoring and interval."""
    shared = {"published": published, "floc": 0 if family.starts_at_loc else None}
    plans = {}
    for label, (method, options) in labelled_methods(methods, shared).items():
        plan = make_plan(method, options, family)
        if plan.estimator.name == "boot":
            plan.options.setdefault("n_resamples", resamples)
        if "optimizer" in plan.options or "rng" in options:
            raise ValueError("A method's options cannot include optimizer or rng here. Pass rng to simulate itself.")
        if interval == "pivot" and (not family.is_logistic_in_logs or "loc" in plan.spec.free):
            raise ValueError(
                "Pivot intervals are not available with a free loc, or a family other than llogis. Use interval "
                "'profile' or 'cpb'."
            )
        nothing = np.empty((0, 0))
        plan.require_support_for(plan.batch(nothing, nothing if is_censored else None))
        plans[label] = plan
    return plans


def simulate(
    methods: Methods,
    n: ArrayLike,
    c: ArrayLike | None = None,
    scale: float = 1,
    n_samples: int = 10_000,
    rng: int | np.random.Generator | None = None,
    workers: int | Map = 1,
    *,
    dist: Distribution = llogis,
    d: ArrayLike | None = None,
    k: ArrayLike | None = None,
    quantiles: ArrayLike = (),
    hazards: ArrayLike = (),
    interval: str | None = None,
    alpha: float = 0.05,
    n_resamples: int | None = None,
    contamination: str | RandomSource | ArrayLike | None = None,
    contaminated: float | None = None,
    replace: str | None = None,
    censoring: float | RandomSource | None = None,
    censor_by: str | None = None,
    published: bool = False,
    progress: bool = True,
) -> pd.DataFrame:
    """Measure the bias, error and coverage of estimators on simulated samples.

    Every method sees the same samples, and every shape the same random numbers. The true loc is 0. Fits of `llogis`
    and `expllogis` hold it there, unless a method's options say ``floc=None``; those of `glo` estimate it.

    Parameters
    ----------
    methods : str, sequence of str or mapping
        The estimators. A mapping from labels to the keywords of ``fit`` sets options, as in `compare`.
    n : int or sequence of int
        The sample sizes. Every combination of a size and the shapes is run.
    c : float or sequence of float, optional
        True values of the first shape, which for `glo` is k. It is needed unless `k` is given.
    scale : float, default 1
        The true scale.
    n_samples : int, default 10_000
        Samples for each combination, at most 5e9. Memory does not grow with their number.
    rng : int or numpy.random.Generator, optional
        A seed gives the same numbers whatever `workers` is.
    workers : int or callable, default 1
        A number of processes (-1 for all cores), a ``joblib.Parallel``, or a map such as ``Pool.map`` or a
        Dask ``Client.map``. A script that asks for processes must make its call under ``if __name__ == "__main__":``.
    dist : {llogis, expllogis, glo}, default llogis
        The distribution that is drawn from and fitted.
    d : float or sequence of float, default 1
        The second shape of `expllogis`.
    k : float or sequence of float, optional
        The shape of `glo` by its own name, in place of `c`.
    quantiles, hazards : sequence of float, optional
        Further targets: the quantiles at these probabilities, and the hazards at these times.
    interval : str, optional
        A method of ``conf_int`` whose coverage to measure. It costs a few milliseconds a sample.
    alpha : float, default 0.05
        One minus the interval's level.
    n_resamples : int, default 999
        For "boot" and for intervals that resample.
    contamination : str, distribution or array_like, optional
        The outliers: a frozen distribution, fixed values, or a scenario of Ma, Wang and Park in units of `scale`:
        "ma1" (c = 0.1), "ma2" (c = 10 at four times the scale), "ma3" (uniform up to 20) and "ma4" (50).
    contaminated : float, default 0.1
        The share of each sample that they replace, rounded half up.
    replace : {"random", "smallest", "largest"}, default "random"
        Which values they replace.
    censoring : float or distribution, optional
        The share that is right-censored, or a frozen distribution of independent censoring times.
    censor_by : {"time", "count"}, default "time"
        Whether that share is censored at a fixed time (Type I) or after a fixed number of failures (Type II).
    published : bool, default False
        Compute each estimator as in its paper's printed numbers.
    progress : bool, default True
        Show a progress bar, on a terminal or in a notebook, once a run has lasted two seconds.

    Returns
    -------
    pandas.DataFrame
        A row for each ``method``, ``n``, shape and ``target``, with its ``truth``, ``bias`` and ``rmse`` and
        their Monte Carlo errors ``bias_se`` and ``rmse_se``. These are over the ``fitted`` samples; ``failed``
        counts the others, and ``caveats`` the fits that would have warned. With `interval` there are also
        ``coverage`` and ``coverage_se``, over the number of ``intervals`` found.

    Notes
    -----
    With ``e = estimate - truth`` in each of the m fitted samples, the measures and their Monte Carlo errors are::

        bias = mean(e)                        bias_se = sd(e) / sqrt(m)
        rmse = sqrt(mean(e**2))               rmse_se = sd(e**2) / (2 * rmse * sqrt(m))
        coverage = covering / intervals       coverage_se = sqrt(coverage * (1 - coverage) / intervals)

    The error of the RMSE is that of the mean squared error, carried over by the delta method.

    References
    ----------
    Morris, White and Crowther (2019), Using simulation studies to evaluate statistical methods. Statistics in Medicine
    38, 2074-2102.

    Ma, Wang and Park, Robust explicit estimation of the log-logistic distribution with applications.

    Examples
    --------
    The MLE of c is biased upward in small samples, and "cmle" corrects it.

    >>> import llfit
    >>> table = llfit.simulate(["mle", "cmle"], n=8, c=1.5, n_samples=2000, rng=0)
    >>> table[table.target == "c"].bias.abs().round(1).tolist()
    [0.3, 0.0]
    >>> table = llfit.simulate("lmom", n=30, dist=llfit.glo, k=[-0.2, 0], n_samples=1000, rng=0)
    >>> table[table.target == "k"].rmse.round(2).tolist()
    [0.11, 0.1]
    """
    sizes = [whole_number("n", size, 1) for size in dict.fromkeys(np.atleast_1d(n).tolist())]
    family = family_without_preset(dist)
    settings = _shapes(family, c=c, d=d, k=k)
    scales = checked_points(scale, "scale", 0)
    if not sizes or len(scales) != 1:
        raise ValueError("n needs at least one value, and scale exactly one: results scale with it.")
    n_samples = whole_number("n_samples", n_samples, 2)
    if n_samples > _MOST_SAMPLES:
        raise TooLargeError(
            f"n_samples = {n_samples:,} is over the limit of {_MOST_SAMPLES:,}. Ask for fewer: a million leave a Monte "
            "Carlo error of 0.1% of a standard deviation."
        )
    resamples = resample_count(999 if n_resamples is None else n_resamples)
    require_memory(16 * max(sizes), f"A sample of {max(sizes):,} values", "Lower n.")
    scale = float(scales[0])
    outliers = _contamination(contamination, contaminated, replace, scale)
    censoring, censor_by = _censoring(censoring, censor_by)
    request = None if interval is None else make_request(alpha, interval, max(resamples, 2))
    interval = None if request is None else request.method
    plans = _plans(methods, published, resamples, family, censoring is not None, interval)
    bootstraps = any(plan.estimator.name == "boot" for plan in plans.values())
    if n_resamples is not None and not bootstraps and interval not in RESAMPLED:
        raise ValueError("n_resamples is for method 'boot' and for intervals that resample, and there are none here.")
    probabilities = checked_points(quantiles, "quantiles", 0, 1)
    times = checked_points(hazards, "hazards", 0 if family.starts_at_loc else -np.inf)
    study = Study(family, scale, outliers, censoring, censor_by, plans, probabilities, times, request, seed_from(rng))

    per_task = {size: max(1, min(_SAMPLES_PER_TASK, 16 * BLOCK // size)) for size in sizes}
    tasks = (
        Task(study, size, shapes, position, min(per_task[size], n_samples - start))
        for size, shapes in product(sizes, settings)
        for position, start in enumerate(range(0, n_samples, per_task[size]))
    )
    n_tasks = len(settings) * sum(math.ceil(n_samples / count) for count in per_task.values())
    totals: dict[tuple[int, Shapes], Array] = {}
    failures = Counter[str]()
    with progress_bars(progress), mapper_for(workers, n_tasks, study) as mapper:
        outcomes = mapped(mapper, _run_task, tasks)
        for task, (sums, causes) in with_progress(outcomes, n_tasks, "simulate", slow_steps=True):
            totals[task.n, task.shapes] = totals.get((task.n, task.shapes), 0) + sums
            failures += causes
    if failures:
        _status.warn(f"Some fits failed and are counted in the column 'failed': {_status.describe_counts(failures)}.")
    with np.errstate(all="ignore"):
        return study.table(totals)
