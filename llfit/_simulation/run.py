"""`simulate`."""

import os
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from .. import _causes as causes
from .._fitting.options import fraction, labelled_methods, one_of, resample_count, seed_from, whole_number
from .._fitting.plan import make_plan
from .._inference.intervals import METHODS, RESAMPLED
from .._inference.targets import checked_points
from .._memory import BLOCK, blocks, require_memory
from .samples import Sampler
from .task import Study, Tally, run_task

_SAMPLES_PER_TASK = 500
_QUIET_SECONDS = 2


def _results(workers: Any, tasks: list[Any]) -> Iterator[list[Tally]]:
    """The tasks' results, in order."""
    if type(workers).__module__.startswith("joblib"):  # a Parallel takes (function, args, kwargs)
        yield from workers((run_task, (task,), {}) for task in tasks)
    elif callable(workers):
        for outcome in workers(run_task, tasks):
            yield outcome.result() if hasattr(outcome, "result") else outcome  # Dask's map gives futures
    elif (count := (os.cpu_count() or 1) if workers == -1 else whole_number("workers", workers, 1)) == 1:
        yield from map(run_task, tasks)
    else:
        with ProcessPoolExecutor(count) as pool:
            yield from pool.map(run_task, tasks)


def _rows(study: Study, label: str, n: int, c: float, tally: Tally) -> pd.DataFrame:
    truth, m = study.truth(c), tally.fitted
    with np.errstate(all="ignore"):
        mean, square, fourth = tally.sums[:3] / m
        columns = {
            "method": label, "n": n, "c": c, "target": study.target_names(), "truth": truth,
            "bias": truth * mean,
            "bias_se": truth * np.sqrt(np.maximum(square - mean**2, 0) / (m - 1)),
            "rmse": truth * np.sqrt(square),
            "rmse_se": truth * np.sqrt(np.maximum(fourth - square**2, 0) / (m - 1) / np.maximum(square, 1e-300)) / 2,
        }  # fmt: skip
        if study.interval:
            covered, found = tally.sums[3:]
            share = covered / found
            columns.update(
                coverage=share, coverage_se=np.sqrt(share * (1 - share) / found), intervals=found.astype(int)
            )
    return pd.DataFrame({**columns, "fitted": m, "failed": tally.failures.total(), "caveats": tally.caveats})


def simulate(
    methods: Any,
    n: Any,
    c: Any,
    scale: float = 1,
    n_samples: int = 10_000,
    rng: Any = None,
    workers: Any = 1,
    *,
    quantiles: Any = (),
    hazards: Any = (),
    interval: str | None = None,
    alpha: float = 0.05,
    n_resamples: int | None = None,
    contamination: Any = None,
    contaminated: float | None = None,
    replace: str | None = None,
    censoring: Any = None,
    censor_by: str | None = None,
    published: bool = False,
    progress: bool = True,
) -> pd.DataFrame:
    """Measure the bias, error and coverage of estimators on simulated log-logistic samples.

    Every method sees the same samples, and every c the same random numbers. Fits hold loc at 0, unless a
    method's options say ``floc=None``.

    Parameters
    ----------
    methods : str, sequence of str or mapping
        The estimators. A mapping from labels to the keywords of ``fit`` sets options, as in `compare`.
    n, c : number or sequence
        Sample sizes and shapes. Every combination is run.
    scale : float, default 1
        The true scale.
    n_samples : int, default 10_000
        Samples for each combination.
    rng : int or numpy.random.Generator, optional
        A seed gives the same numbers whatever `workers` is.
    workers : int or callable, default 1
        A number of processes (-1 for all cores), a ``joblib.Parallel``, or a map such as ``Pool.map`` or a
        Dask ``Client.map``.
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
        A row for each ``method``, ``n``, ``c`` and ``target``, with its ``truth``, ``bias`` and ``rmse`` and
        their Monte Carlo errors ``bias_se`` and ``rmse_se``. These are over the ``fitted`` samples; ``failed``
        counts the others, and ``caveats`` the fits that would have warned. With `interval` there are also
        ``coverage`` and ``coverage_se``, over the number of ``intervals`` found.

    Examples
    --------
    >>> import llfit
    >>> table = llfit.simulate(["mle", "cmle"], n=8, c=1.5, rng=0)
    >>> print(table[table.target == "c"].bias.round(1).tolist())
    [0.3, 0.0]
    """
    sizes = [whole_number("n", size, 1) for size in dict.fromkeys(np.atleast_1d(n).tolist())]
    shapes = list(dict.fromkeys(checked_points(c, "c", 0).tolist()))
    scales = checked_points(scale, "scale", 0)
    if not sizes or not shapes or len(scales) != 1:
        raise ValueError("n and c need at least one value each, and scale exactly one: results scale with it.")
    n_samples, count = (
        whole_number("n_samples", n_samples, 2),
        resample_count(999 if n_resamples is None else n_resamples),
    )
    require_memory(16 * max(sizes) + n_samples * len(sizes) * len(shapes) / 10, "This study", "Lower n or n_samples.")
    sampler = Sampler.checked(float(scales[0]), contamination, contaminated, replace, censoring, censor_by)
    limits: dict[str, Any] | None = None
    if interval is not None:
        limits = {"alpha": fraction("alpha", alpha), "method": one_of("interval method", interval, METHODS)}
        limits["n_resamples"] = max(count, 2)
    plans = {}
    for label, (method, options) in labelled_methods(methods, {"published": published, "floc": 0}).items():
        plan = plans[label] = make_plan(method, options)
        if plan.estimator.name == "boot":
            plan.options.setdefault("n_resamples", count)
        if "optimizer" in plan.options or "rng" in options:
            raise ValueError("A method's options cannot include optimizer or rng here. Pass rng to simulate itself.")
        if "loc" not in plan.fixed and limits and limits["method"] == "pivot":
            raise ValueError("Pivot intervals are not available with a free loc. Use interval 'profile' or 'cpb'.")
        plan.require_support_for(plan.batch(None, upper=sampler.censoring))
    resampling = any(plan.estimator.name == "boot" for plan in plans.values()) or (
        limits and limits["method"] in RESAMPLED
    )
    if n_resamples is not None and not resampling:
        raise ValueError("n_resamples is for method 'boot' and for intervals that resample, and there are none here.")
    points = checked_points(quantiles, "quantiles", 0, 1), checked_points(hazards, "hazards", 0)
    study = Study(plans, sampler, *points, limits, seed_from(rng))

    tasks = [
        (study, size, shape, index, part.stop - part.start)
        for size in sizes
        for shape in shapes
        for index, part in enumerate(blocks(n_samples, size, min(_SAMPLES_PER_TASK * size, 16 * BLOCK)))
    ]
    totals: dict[tuple[str, int, float], Tally] = {}
    outcomes = tqdm(
        _results(workers, tasks), "simulate", len(tasks), leave=False, delay=_QUIET_SECONDS, disable=not progress
    )
    for tallies, (_, size, shape, _, _) in zip(outcomes, tasks, strict=True):
        for label, tally in zip(plans, tallies, strict=True):
            key = label, size, shape
            totals[key] = totals[key] + tally if key in totals else tally
    if failures := sum((tally.failures for tally in totals.values()), Counter[str]()):
        causes.warn(f"Some fits failed and are counted in the column 'failed': {causes.describe_counts(failures)}.")
    keys = [(label, size, shape) for label in plans for size in sizes for shape in shapes]
    return pd.concat([_rows(study, *key, totals[key]) for key in keys], ignore_index=True)
