"""`compare`: one sample fitted by many estimators, in one table."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from types import EllipsisType

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.stats import CensoredData, FitError

from .. import _status
from .._data.arguments import fraction, labelled_methods, repeatable
from .._data.batch import Batch
from .._data.observations import Observations, batch_of, weighted_rows
from .._distributions.classes import Distribution, family_of, llogis
from .._distributions.fitting import with_preset
from .._estimation.plan import make_plan, plan_for, read_sample
from .._estimation.table import ESTIMATORS
from .._families.family import Family
from .._postestimation.fit import ErrorOptions, Fit, error_caveats
from .._postestimation.goodness_of_fit import STATISTICS, edf_statistic, has_edf, naive_ks_pvalue
from .._postestimation.intervals import limits, make_request
from .._postestimation.quantities import parameters
from .._postestimation.wald import Request
from .._resources import with_progress
from .._types import Numbers, Options, Seed

Methods = str | Sequence[str] | Mapping[str, Mapping[str, object]]

_MEASURES = ("loglik", "ks", "ks_naive_pvalue", "ad", "cvm")


def family_without_preset(dist: Distribution) -> Family:
    """The family of ``dist``, which must not bring an estimator or options that would go unused."""
    family = family_of(dist)
    if with_preset(dist, "mle", {}) != ("mle", {}):
        raise ValueError(
            f"dist has an estimator or options from using(), and here methods sets those. Pass dist={family.name}, "
            "and name the estimator in methods."
        )
    return family


def read_one_sample(data: ArrayLike | CensoredData, family: Family, arguments: Options) -> tuple[Batch, Observations]:
    """The batch of a model's arguments, which are used up. An Ellipsis for ``floc`` is the family's default."""
    censoring = arguments.pop("censoring", None)
    if arguments.get("floc", ...) is ...:
        arguments["floc"] = 0 if family.starts_at_loc else None
    observations, spec = read_sample(data, family, arguments)
    return batch_of(observations, spec, weighted_rows(observations), censoring), observations


def _requests(
    interval: str | Mapping[str, str] | None, labels: list[str], alpha: float, seed: int
) -> dict[str, Request]:
    if interval is None:
        return {}
    chosen = interval if isinstance(interval, Mapping) else dict.fromkeys(labels, interval)
    if unknown := [label for label in chosen if label not in labels]:
        raise ValueError(f"interval names {unknown[0]!r}, which is not among the methods {labels}.")
    return {label: make_request(alpha, method, rng=seed) for label, method in chosen.items()}


def _fill(row: dict[str, float], fit: Fit, request: Request | None) -> None:
    """Add what can be computed, in the order in which it may fail."""
    batch = fit.batch
    for message in fit.messages() + error_caveats(fit):
        _status.warn(message)
    row.update(zip(batch.family.parameters, fit.params[0], strict=True), loglik=fit.loglik[0] * batch.weight_scale)
    if has_edf(batch) and batch.has_whole_counts:
        row.update({name: edf_statistic(name, batch, fit.params)[0] for name in STATISTICS})
        row["ks_naive_pvalue"] = naive_ks_pvalue(batch, row["ks"])
    if request is not None:
        bounds = limits(fit, parameters(fit.spec), request).bounds
        for name, (lower, upper) in zip(fit.spec.free, bounds.T, strict=True):
            row.update({f"{name}_lower": lower, f"{name}_upper": upper})


def compare(
    data: ArrayLike | CensoredData,
    methods: Methods | None = None,
    rng: Seed = None,
    *,
    dist: Distribution = llogis,
    floc: float | EllipsisType | None = ...,
    published: bool = False,
    interval: str | Mapping[str, str] | None = None,
    alpha: float = 0.05,
    **model: Numbers,
) -> pd.DataFrame:
    """Fit one distribution to one sample by several estimators.

    Parameters
    ----------
    data : array_like or scipy.stats.CensoredData
        The sample.
    methods : str, sequence of str or mapping, optional
        The estimators, by default all that the distribution has. A mapping from labels to the keywords of ``fit``
        sets options, as in ``{"gm": {"orders": (0.75, 0.35)}, "wide": {"method": "sa", "trim": 0.3}}``.
    rng : int or numpy.random.Generator, optional
        For the estimators and intervals that resample.
    dist : {llogis, expllogis, glo}, default llogis
        The distribution.
    floc : float or None, optional
        The fixed loc: by default 0, or for `glo` None. None estimates it, which only some methods can.
    published : bool, default False
        Compute each estimator as in its paper's printed numbers.
    interval : str or mapping, optional
        A method of ``conf_int``, or one for each label, to add the limits of the parameters.
    alpha : float, default 0.05
        One minus their confidence level.
    **model
        Further arguments of `LogLogistic`, such as ``event``, ``weights`` and ``missing``.

    Returns
    -------
    pandas.DataFrame
        A row per method. The columns are the parameters, ``loglik``, the distances ``ks``, ``ad``
        and ``cvm``, ``ks_naive_pvalue`` (which treats the parameters as known, as the papers do; ``gof`` has a
        calibrated one) and ``note``, which holds any caveat, or the reason why the row is nan. The distances
        need complete or right-censored data. ``attrs["n_dropped"]`` counts the rows left out as missing.

    See Also
    --------
    plot_methods : Draws the same fits.
    simulate : Compares estimators over many samples.

    Notes
    -----
    With F the fitted cdf and G the empirical one, or Kaplan and Meier's under censoring, the distances are those of
    Kolmogorov and Smirnov, Cramér and von Mises, and Anderson and Darling::

        ks  = max abs(G - F)
        cvm = n * integral of (G - F)**2 dF
        ad  = n * integral of (G - F)**2 / (F * (1 - F)) dF

    Examples
    --------
    >>> import llfit
    >>> table = llfit.compare(llfit.datasets.insulating_fluid(), ["mle", "rm"], published=True)
    >>> print(table[["c", "scale", "ks"]].round(4).to_numpy())
    [[1.1735 6.2537 0.1338]
     [1.0153 6.0318 0.1069]]
    """
    family = family_without_preset(dist)
    if methods is None:
        methods = [name for name, estimator in ESTIMATORS.items() if family.name in estimator.families]
    calls = labelled_methods(methods, {"published": published})
    for method, options in calls.values():  # a mistake in the call is an error, not a note
        make_plan(method, options, family)
        if fixing := [key for key in options if key in family.fixing_keys]:
            raise ValueError(f"Pass {fixing[0]} to compare itself: every method fits the same model.")
    seed = repeatable(rng)
    requests = _requests(interval, list(calls), fraction("alpha", alpha), seed)
    batch, observations = read_one_sample(data, family, {**model, "floc": floc})
    with suppress(FitError):  # so are data that no method can take
        Fit.of(plan_for("mle", {}, batch), batch).messages()

    rows = []
    for label, (method, options) in with_progress(calls.items(), len(calls), "compare"):
        row = dict.fromkeys((*family.parameters, *_MEASURES), np.nan)
        with _status.collected() as notes:
            try:
                plan = plan_for(method, {"rng": seed, **options}, batch)
                _fill(row, Fit.of(plan, batch, ErrorOptions.seeded(seed, batch)), requests.get(label))
            except (ValueError, FitError) as error:
                notes.append(str(error))
        rows.append({**row, "note": " ".join(notes)})
    table = pd.DataFrame(rows, pd.Index(list(calls), name="method"))
    table = table[[*table.columns.drop("note"), "note"]]
    table.attrs["n_dropped"] = observations.n_dropped
    return table
