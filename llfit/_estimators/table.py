"""The one list of estimators. Dispatch, error messages, `help` and the docs' table all come from it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from .._batch import Estimates
from .._types import Array
from . import bias_corrected, likelihood, moments, order_statistics, robust, shortcuts


@dataclass(frozen=True)
class Estimator:
    name: str
    function: Callable[..., Estimates]
    title: str
    options: tuple[str, ...] = ()
    free_loc: bool = False
    censored: bool = False  # and left truncation
    fixable: tuple[str, ...] = ()  # besides loc
    exponentiated: bool = False
    least_n: int = 1  # or the number of free parameters, if that is more
    has_published: bool = False  # whether published=True changes anything
    seeded: bool = False
    counts: bool = False  # whether it reads weights itself, and need not have the values repeated
    # Exact intervals need an estimator that is equivariant on the log scale: this one's name if None.
    pivot_on: str | None = None
    shortcut: Callable[[Array], tuple[float, float] | None] | None = None


_ALL = ("c", "d", "scale")

ESTIMATORS = {
    row.name: row
    for row in (
        Estimator("mle", likelihood.mle, "maximum likelihood", ("optimizer",),
                  free_loc=True, censored=True, fixable=_ALL, exponentiated=True, counts=True,
                  shortcut=shortcuts.mle),
        Estimator("cmle", bias_corrected.corrected_mle, "Cox-Snell bias-corrected maximum likelihood",
                  fixable=_ALL, exponentiated=True, least_n=2, has_published=True, counts=True,
                  pivot_on="mle", shortcut=shortcuts.corrected_mle),
        Estimator("boot", bias_corrected.bootstrap_mle, "bootstrap bias-corrected maximum likelihood",
                  ("n_resamples", "parametric"),
                  censored=True, fixable=_ALL, exponentiated=True, least_n=3, seeded=True, pivot_on="mle"),
        Estimator("gm", moments.generalized_moments, "generalized moments", ("orders",), pivot_on="mle"),
        Estimator("aml", order_statistics.approximate_mle, "approximate maximum likelihood", has_published=True),
        Estimator("sa", order_statistics.smooth_adaptive, "smooth adaptive", ("trim",), least_n=5),
        Estimator("csa", bias_corrected.corrected_sa, "bias-corrected smooth adaptive", ("trim", "n_resamples"),
                  least_n=5, has_published=True, seeded=True, pivot_on="sa"),
        Estimator("caml", bias_corrected.corrected_aml, "bias-corrected approximate maximum likelihood",
                  ("n_resamples",), least_n=3, has_published=True, seeded=True, pivot_on="aml"),
        Estimator("pe", robust.percentiles, "percentiles", ("quantiles",), pivot_on="mle"),
        Estimator("pe1", partial(robust.percentiles, quantiles=(0.05, 0.95)), "percentiles 5 and 95", pivot_on="mle"),
        Estimator("pe2", partial(robust.percentiles, quantiles=(0.1, 0.9)), "percentiles 10 and 90", pivot_on="mle"),
        Estimator("pe3", robust.percentiles, "percentiles 33 and 67", pivot_on="mle"),
        Estimator("ls", order_statistics.least_squares, "least squares on probability paper"),
        Estimator("rm", robust.repeated_median, "repeated median", has_published=True),
        Estimator("sm_mad", robust.median_and_mad, "median and median absolute deviation", has_published=True),
        Estimator("hl_shamos", robust.hodges_lehmann_and_shamos, "Hodges-Lehmann and Shamos", has_published=True),
        Estimator("mm", moments.ordinary_moments, "moments", ("optimizer",),
                  free_loc=True, fixable=_ALL, exponentiated=True, pivot_on="mle"),
        Estimator("lmom", moments.l_moments, "L-moments", free_loc=True, fixable=("c",), pivot_on="mle"),
        Estimator("mps", likelihood.mps, "maximum product of spacings",
                  free_loc=True, censored=True, fixable=_ALL, exponentiated=True),
    )
}  # fmt: skip


def supporting(test: Callable[[Estimator], bool]) -> str:
    """The methods that pass a test, listed for an error message."""
    return ", ".join(repr(name) for name, row in ESTIMATORS.items() if test(row))


def overview() -> list[list[str]]:
    """The table for people, with a header row."""
    rows = [["method", "Estimator", "loc", "Censoring", "Can fix", "expllogis", "Least n", "Options"]]
    for e in ESTIMATORS.values():
        options = [*e.options, *["rng"] * e.seeded, *["published"] * e.has_published]
        rows.append([
            e.name, e.title, "free" if e.free_loc else "fixed", "yes" * e.censored,
            "any" if e.fixable == _ALL else ", ".join(e.fixable), "yes" * e.exponentiated,
            str(max(e.least_n, 2)), ", ".join(options),
        ])  # fmt: skip
    return rows
