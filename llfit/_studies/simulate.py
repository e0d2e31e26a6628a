"""`simulate`: the bias, error and coverage of estimators, by Monte Carlo. This checks the call and runs its `Study`."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import product
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from .. import _status
from .._data.arguments import (
    OptionError,
    checked_points,
    float_array,
    fraction,
    one_of,
    resample_count,
    seed_from,
    whole_number,
)
from .._distributions.classes import Distribution, llogis
from .._estimation.plan import Plan, make_plan
from .._families.family import Family
from .._postestimation.intervals import make_request, require_method
from .._postestimation.wald import Request
from .._resources import BLOCK, TooLargeError, progress_bars, require_memory, with_progress
from .._types import Array, Options
from .arguments import Methods, family_without_preset, labelled_methods, may_resample
from .processes import Map, mapped, mapper_for
from .study import RandomSource, Shapes, Study, Tally, Task, Totals, contaminated_rows, run_task

# Enough to fit as a batch, and few enough to share among processes. Seeded results depend on it.
_SAMPLES_PER_TASK = 500
_MOST_SAMPLES = 5 * 10**9  # which take hours even for the quickest estimator


def _shapes(family: Family, **shapes: ArrayLike | None) -> list[Shapes]:
    """Every combination of the true shapes. `c` stands for the first, whatever its name, and any other is 1."""
    first, *others = family.shapes
    given: Options = dict.fromkeys(others, 1.0)
    given.update((name, values) for name, values in shapes.items() if values is not None)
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
    which = one_of("replace", which or "random", ("random", "smallest", "largest"))
    return partial(contaminated_rows, source, share, which)


def _censoring(rule: float | RandomSource | None, censor_by: str | None) -> tuple[float | RandomSource | None, str]:
    """The checked share or distribution of the censoring, and whether a share is reached by time or by count."""
    if isinstance(rule, Real) and rule == 0:
        rule = None
    if rule is not None and not isinstance(rule, RandomSource):
        rule = fraction("censoring", rule)
    elif censor_by is not None:
        raise ValueError("censor_by needs censoring to be the share of the values that is censored.")
    return rule, one_of("censor_by", censor_by or "time", ("time", "count"))


def _plans(methods: Methods, published: bool, resamples: int, family: Family, is_censored: bool) -> dict[str, Plan]:
    """A plan for each label, checked against the study's censoring."""
    shared = {"published": published, "floc": 0 if family.starts_at_loc else None}
    like_the_samples = np.ones((1, 1)), np.full((1, 1), np.inf) if is_censored else None
    plans = {}
    for label, (method, options) in labelled_methods(methods, shared).items():
        plan = make_plan(method, options, family)
        if plan.estimator.name == "boot":
            plan.options.setdefault("n_resamples", resamples)
        if "optimizer" in plan.options or "rng" in options:
            raise ValueError("A method's options cannot include optimizer or rng here. Pass rng to simulate itself.")
        plan.require_support_for(plan.batch(*like_the_samples))
        plans[label] = plan
    return plans


def _requests(interval: Any, alpha: float, resamples: int, plans: Iterable[Plan]) -> list[Request]:
    """A request for each interval method, which every estimator's model must be able to have."""
    if interval is None:
        return []
    names = [interval] if isinstance(interval, str) or not isinstance(interval, Iterable) else list(interval)
    if not names:
        raise ValueError("interval is empty. Name one or more methods of conf_int, or leave it out.")
    requests = [make_request(alpha, name, max(resamples, 2)) for name in names]
    for request, plan in product(requests, plans):
        require_method(request.method, plan)
    return list({request.method: request for request in requests}.values())


def _require_use_of_resamples(study: Study) -> None:
    for plan in study.plans.values():
        estimator = plan.estimator
        if estimator.name == "boot" or any(may_resample(request.method, estimator) for request in study.intervals):
            return
    raise ValueError("n_resamples is for method 'boot' and for intervals that resample, and there are none here.")


def _totals(study: Study, sizes: list[int], settings: list[Shapes], n_samples: int, workers: int | Map) -> Totals:
    """Cut the study into tasks, run them, and add up their tallies."""
    per_task = {size: max(1, min(_SAMPLES_PER_TASK, 16 * BLOCK // size)) for size in sizes}
    tasks = (
        Task(study, size, shapes, position, min(per_task[size], n_samples - start))
        for size, shapes in product(sizes, settings)
        for position, start in enumerate(range(0, n_samples, per_task[size]))
    )
    n_tasks = len(settings) * sum(math.ceil(n_samples / count) for count in per_task.values())
    totals: dict[tuple[int, Shapes], dict[str, Tally]] = {}
    with mapper_for(workers, n_tasks, study) as mapper:
        for task, tallies in with_progress(mapped(mapper, run_task, tasks), n_tasks, "simulate", slow_steps=True):
            if task.position == 0:
                totals[task.n, task.shapes] = tallies
                continue
            for label, total in totals[task.n, task.shapes].items():
                total.add(tallies[label])
    return totals


def _warn_of_gaps(totals: Totals) -> None:
    """Say why fits failed, and why an interval method gave some target no limits in any sample."""
    failures = Counter[str]()
    refusals = {}
    for tallies in totals.values():
        for label, tally in tallies.items():
            failures += tally.failures
            for method, coverage in tally.coverage.items():
                if coverage.refusal:
                    refusals[label, method] = coverage.refusal
    if failures:
        _status.warn(f"Some fits failed and are counted in the column 'failed': {_status.describe_counts(failures)}.")
    for (label, method), refusal in refusals.items():
        _status.warn(f"After {label!r}, the interval {method!r} gave some targets no limits in any sample. {refusal}")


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
    interval: str | Sequence[str] | None = None,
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
    methods : str, function, sequence of those, or mapping
        The estimators: names, or functions of your own as ``fit`` takes them, each listed under its ``__name__``. A
        mapping gives labels, and may set options, as in `compare`.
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
    interval : str or list of str, optional
        A method of ``conf_int`` whose coverage to measure, or several. Those that resample share each sample's
        resamples, so they cost little more together than one alone, and each gives what it would give alone.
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
        counts the others, and ``caveats`` the fits that would have warned.

        With `interval` there are also, over the number of ``intervals`` found: ``coverage`` and ``coverage_se``;
        ``miss_lower``, the share whose lower limit is above the truth, and ``miss_upper``, the share whose upper limit
        is below it; and the median ``width``, of the first 100,000. A list of methods adds the column ``interval``.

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

    In small samples, the default lower limit of c misses too often, and that of "auto" does not.

    >>> table = llfit.simulate("mle", n=8, c=2, n_samples=400, interval=["log", "auto"], rng=0)
    >>> table[table.target == "c"].set_index("interval").miss_lower.round(2).to_dict()
    {'log': 0.07, 'auto': 0.02}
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
    plans = _plans(methods, published, resamples, family, censoring is not None)
    requests = _requests(interval, alpha, resamples, plans.values())
    probabilities = checked_points(quantiles, "quantiles", 0, 1)
    times = checked_points(hazards, "hazards", 0 if family.starts_at_loc else -np.inf)
    study = Study(family, scale, outliers, censoring, censor_by, plans, probabilities, times, requests, seed_from(rng))
    if n_resamples is not None:
        _require_use_of_resamples(study)

    with progress_bars(progress):
        totals = _totals(study, sizes, settings, n_samples, workers)
    _warn_of_gaps(totals)
    with np.errstate(all="ignore"):
        return study.table(totals, lists_intervals=not isinstance(interval, str))
