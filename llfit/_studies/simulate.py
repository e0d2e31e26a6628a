"""`simulate`: the bias, error and coverage of estimators, by Monte Carlo. This module checks the call."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._data.arguments import OptionError, checked_points, labelled_methods, resample_count, seed_from, whole_number
from .._distributions.classes import Distribution, llogis
from .._estimation.plan import Plan, make_plan
from .._families.family import Family
from .._postestimation.intervals import RESAMPLED, make_request
from .._resources import BLOCK, TooLargeError, require_memory, with_progress
from .compare import Methods, family_without_preset
from .replications import (
    Cell,
    Censoring,
    Contamination,
    Map,
    Sampler,
    Shapes,
    Source,
    Study,
    Tally,
    Task,
    report,
    run_tasks,
)

_SAMPLES_PER_TASK = (
    500  # enough to fit as a batch, and few enough to share among processes; seeded results depend on it
)
_QUIET_SECONDS = 2
_MOST_SAMPLES = 5 * 10**9  # which take hours even for the quickest estimator


def _sample_count(value: int) -> int:
    count = whole_number("n_samples", value, 2)
    if count > _MOST_SAMPLES:
        raise TooLargeError(
            f"n_samples = {count:,} is over the limit of {_MOST_SAMPLES:,}. Ask for fewer: a million leave a Monte "
            "Carlo error of 0.1% of a standard deviation."
        )
    return count


def _shapes(family: Family, c: ArrayLike | None, d: ArrayLike | None, k: ArrayLike | None) -> list[Shapes]:
    """Every combination of the true shapes."""
    given = {"c": c, "d": d, "k": k}
    if "k" in family.shapes and k is None:
        given = {"d": d, "k": c}
    if "d" in family.shapes and d is None:
        given["d"] = 1.0
    for name, values in given.items():
        if values is not None and name not in family.shapes:
            raise OptionError(
                f"{family.name} has no shape {name}. Pass c for llogis, c and d with dist=expllogis, or k with "
                "dist=glo."
            )
    axes = []
    for name in family.shapes:
        values = given[name]
        if values is None or not np.size(values):
            raise OptionError(f"{name} needs at least one value: the true shape from which to draw.")
        points = checked_points(values, name, 0 if name in family.positive else -np.inf)
        axes.append(dict.fromkeys(points.tolist()))
    return list(product(*axes))


def _plans(
    methods: Methods, published: bool, resamples: int, sampler: Sampler, interval: str | None
) -> dict[str, Plan]:
    """A plan for each label, checked against the study's censoring and interval."""
    family = sampler.family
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
        plan.require_support_for(plan.batch(nothing, None if sampler.censoring is None else nothing))
        plans[label] = plan
    return plans


def _samples_per_task(n: int) -> int:
    return max(1, min(_SAMPLES_PER_TASK, 16 * BLOCK // n))


def _tasks(study: Study, sizes: list[int], settings: list[Shapes], n_samples: int) -> Iterator[Task]:
    for n, shapes in product(sizes, settings):
        step = _samples_per_task(n)
        for position, start in enumerate(range(0, n_samples, step)):
            yield Task(study, n, shapes, position, min(step, n_samples - start))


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
    contamination: str | Source | ArrayLike | None = None,
    contaminated: float | None = None,
    replace: str | None = None,
    censoring: float | Source | None = None,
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
    n, c : number or sequence
        Sample sizes, and values of the first shape, which for `glo` is k. Every combination is run.
    scale : float, default 1
        The true scale.
    n_samples : int, default 10_000
        Samples for each combination, at most 5e9. Memory does not grow with their number.
    rng : int or numpy.random.Generator, optional
        A seed gives the same numbers whatever `workers` is.
    workers : int or callable, default 1
        A number of processes (-1 for all cores), a ``joblib.Parallel``, or a map such as ``Pool.map`` or a
        Dask ``Client.map``.
    dist : {llogis, expllogis, glo}, default llogis
        The distribution that is drawn from and fitted.
    d : number or sequence, default 1
        The second shape of `expllogis`.
    k : number or sequence
        The shape of `glo` by its own name, in place of `c`.
    quantiles, hazards : sequence of float, optional
        Further targets: the quantiles at these probabilities, and the hazards at these times.
    interval : str, optional
        A method of ``conf_int`` whose coverage to measure. It costs a few milliseconds a sample.
    alpha : float, default 0.05
        One minus the interval's level.
    n_resamples : int, optional
        For "boot" and for intervals that resample; default 999.
    contamination : str, distribution or array_like, optional
        The outliers: a frozen distribution, fixed values, or one of Ma et al.'s scenarios in units of `scale`:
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
        Show a progress bar once a run has lasted two seconds.

    Returns
    -------
    DataFrame
        A row for each ``method``, ``n``, shape and ``target``, with its ``truth``, ``bias`` and ``rmse`` and
        their Monte Carlo errors ``bias_se`` and ``rmse_se``. These are over the ``fitted`` samples; ``failed``
        counts the others, and ``caveats`` the fits that would have warned. With `interval` there are also
        ``coverage`` and ``coverage_se``, over the number of ``intervals`` found.

    Examples
    --------
    >>> import llfit
    >>> table = llfit.simulate(["mle", "cmle"], n=8, c=1.5, rng=0)
    >>> print(table[table.target == "c"].bias.round(1).tolist())
    [0.3, 0.0]
    >>> table = llfit.simulate("lmom", n=30, dist=llfit.glo, k=[-0.2, 0, 0.2], rng=0)
    >>> print(table[table.target == "k"].rmse.round(2).tolist())
    [0.12, 0.1, 0.12]
    """
    sizes = [whole_number("n", size, 1) for size in dict.fromkeys(np.atleast_1d(n).tolist())]
    family = family_without_preset(dist)
    settings = _shapes(family, c, d, k)
    scales = checked_points(scale, "scale", 0)
    if not sizes or len(scales) != 1:
        raise ValueError("n needs at least one value, and scale exactly one: results scale with it.")
    n_samples = _sample_count(n_samples)
    resamples = resample_count(999 if n_resamples is None else n_resamples)
    require_memory(16 * max(sizes), f"A sample of {max(sizes):,} values", "Lower n.")
    scale = float(scales[0])
    outliers = Contamination.checked(contamination, contaminated, replace, scale)
    sampler = Sampler(family, scale, outliers, Censoring.checked(censoring, censor_by))
    request = None if interval is None else make_request(alpha, interval, max(resamples, 2))
    interval = None if request is None else request.method
    plans = _plans(methods, published, resamples, sampler, interval)
    bootstraps = any(plan.estimator.name == "boot" for plan in plans.values())
    if n_resamples is not None and not bootstraps and interval not in RESAMPLED:
        raise ValueError("n_resamples is for method 'boot' and for intervals that resample, and there are none here.")
    probabilities = checked_points(quantiles, "quantiles", 0, 1)
    times = checked_points(hazards, "hazards", 0 if family.starts_at_loc else -np.inf)
    study = Study(plans, sampler, probabilities, times, request, seed_from(rng))

    outcomes = run_tasks(workers, _tasks(study, sizes, settings, n_samples))
    if progress:
        tasks_per_shape = sum(math.ceil(n_samples / _samples_per_task(size)) for size in sizes)
        outcomes = with_progress(outcomes, tasks_per_shape * len(settings), "simulate", _QUIET_SECONDS)
    totals: dict[Cell, Tally] = {}
    for task, tallies in outcomes:
        for label, tally in zip(plans, tallies, strict=True):
            cell = (label, task.n, task.shapes)
            totals[cell] = totals[cell] + tally if cell in totals else tally
    return report(study, totals)
