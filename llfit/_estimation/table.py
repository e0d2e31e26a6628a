"""The table of estimators, from which dispatch, error messages and the manual's table come.

A row names the function that computes the estimates of a `Batch`, and that function cites its paper. A new estimator
is one function, one row, and its line in the docstring of ``llogis.fit``. A user's own function gets its row when it is
passed, from `estimator_for`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial

from .._data.batch import Batch, Estimates
from .._families.family import Family
from . import bias_corrected, likelihood, moments, order_statistics, outliers, robust
from .user_function import UserFunction, name_of

Method = str | Callable[..., object]  # what a user passes: a name, or a function

_POSITIVE_FAMILIES = ("llogis", "expllogis")
_EVERY_FAMILY = (*_POSITIVE_FAMILIES, "glo")
_ANY = ("c", "d", "k", "scale")


@dataclass(frozen=True)
class Estimator:
    """A value of ``method``: the function that computes it, and what it supports."""

    name: str
    function: Callable[..., Estimates]
    title: str
    options: tuple[str, ...] = ()
    families: tuple[str, ...] = ("llogis",)
    # The function for each of those families that has its own.
    by_family: Mapping[str, Callable[..., Estimates]] = field(default_factory=dict)
    free_loc: bool = False
    fixed_loc: bool = True
    right_censored: bool = False
    censored: bool = False  # in any way
    truncated: bool = False
    covariates: bool = False
    fixable: tuple[str, ...] = ()  # besides loc
    least_n: int = 1  # or the number of free parameters, if that is more
    has_published: bool = False  # whether published=True changes anything
    counts: bool = False  # whether it reads weights itself, and need not have the values repeated
    resamples_counts: bool = False  # whether it reads large counts itself, though it needs them to be whole
    counts_suspensions: bool = False  # whether it reads the counts of right-censored units, if not those of failures
    resists_outliers: bool = False  # whether it uses every value, and yet its breakdown point is above zero
    rejects_outliers: bool = False  # whether it sets values aside, and is the MLE of the others
    on_paper: bool = False  # whether it is fitted to the plotting positions of probability paper
    by_percentiles: bool = False  # whether it needs quantiles, which a censored sample may not reach
    # Pivot intervals need an estimator that is equivariant on the log scale: this one's name if None.
    pivot_on: str | None = None
    # The fit of one unscreened sample in scalars, or None to leave it to `function`.
    shortcut: Callable[[Batch], bias_corrected.Row | None] | None = None

    @property
    def user_function(self) -> Callable[..., object] | None:
        return self.function.function if isinstance(self.function, UserFunction) else None

    @property
    def method(self) -> Method:
        """The value of ``method`` that gives this estimator."""
        return self.name if self.user_function is None else self.user_function

    def reads_large_counts(self, batch: Batch) -> bool:
        """Whether it is worth drawing resamples of this batch as counts, since it would not write them all out."""
        return self.counts or self.resamples_counts or (self.counts_suspensions and batch.upper is not None)

    @property
    def seeded(self) -> bool:
        """Whether rng can change its result."""
        return "n_resamples" in self.options

    @property
    def keywords(self) -> tuple[str, ...]:
        """The options that can change its result, but for rng."""
        return (*self.options, "published") if self.has_published else self.options


# What maximizes a likelihood takes any censoring and any counts, and can hold any parameter fixed.
_by_likelihood = partial(
    Estimator,
    families=_POSITIVE_FAMILIES,
    right_censored=True,
    censored=True,
    truncated=True,
    fixable=_ANY,
    counts=True,
)
_on_paper = partial(Estimator, right_censored=True, counts_suspensions=True, on_paper=True)
_robust = partial(Estimator, resists_outliers=True)
_by_percentiles = partial(_robust, right_censored=True, counts_suspensions=True, by_percentiles=True, pivot_on="mle")

_ROWS = (
    _by_likelihood(
        "mle",
        likelihood.mle,
        "maximum likelihood",
        options=("optimizer",),
        families=_EVERY_FAMILY,
        free_loc=True,
        covariates=True,
        shortcut=bias_corrected.scalar_mle,
    ),
    _by_likelihood(
        "cmle",
        bias_corrected.corrected_mle,
        "Cox-Snell bias-corrected maximum likelihood",
        covariates=True,
        least_n=2,
        has_published=True,
        pivot_on="mle",
        shortcut=bias_corrected.scalar_corrected_mle,
    ),
    _by_likelihood(
        "boot",
        bias_corrected.bootstrap_mle,
        "bootstrap bias-corrected maximum likelihood",
        options=("n_resamples", "parametric"),
        least_n=3,
        counts=False,
        resamples_counts=True,
        pivot_on="mle",
    ),
    Estimator("gm", moments.generalized_moments, "generalized moments", options=("orders",), pivot_on="mle"),
    _on_paper("aml", order_statistics.approximate_mle, "approximate maximum likelihood", has_published=True),
    Estimator("sa", order_statistics.smooth_adaptive, "smooth adaptive", options=("trim",), least_n=5),
    Estimator(
        "csa",
        bias_corrected.corrected_sa,
        "bias-corrected smooth adaptive",
        options=("trim", "n_resamples"),
        least_n=5,
        has_published=True,
        pivot_on="sa",
    ),
    Estimator(
        "caml",
        bias_corrected.corrected_aml,
        "bias-corrected approximate maximum likelihood",
        options=("n_resamples",),
        least_n=3,
        has_published=True,
        pivot_on="aml",
    ),
    _by_percentiles("pe", robust.percentiles, "percentiles", options=("quantiles",)),
    _by_percentiles("pe1", partial(robust.percentiles, quantiles=(0.05, 0.95)), "percentiles 5 and 95"),
    _by_percentiles("pe2", partial(robust.percentiles, quantiles=(0.1, 0.9)), "percentiles 10 and 90"),
    _by_percentiles("pe3", robust.percentiles, "percentiles 33 and 67"),
    _on_paper(
        "ls",
        order_statistics.least_squares,
        "least squares on probability paper",
        options=("plotting_position", "regress"),
    ),
    _on_paper("rm", robust.repeated_median, "repeated median", has_published=True, resists_outliers=True),
    _robust("sm_mad", robust.median_and_mad, "median and median absolute deviation", has_published=True),
    _robust("hl_shamos", robust.hodges_lehmann_and_shamos, "Hodges-Lehmann and Shamos", has_published=True),
    Estimator(
        "mm",
        moments.log_logistic_moments,
        "moments",
        options=("optimizer",),
        families=_EVERY_FAMILY,
        by_family={"expllogis": moments.searched_moments, "glo": moments.generalized_logistic_moments},
        free_loc=True,
        fixable=_ANY,
        pivot_on="mle",
    ),
    Estimator(
        "lmom",
        moments.log_logistic_l_moments,
        "L-moments",
        families=("llogis", "glo"),
        by_family={"glo": moments.generalized_logistic_l_moments},
        free_loc=True,
        fixable=("c", "k"),
        pivot_on="mle",
    ),
    _by_likelihood("mps", likelihood.mps, "maximum product of spacings", families=_EVERY_FAMILY, free_loc=True),
    _by_likelihood(
        "rmle",
        outliers.reweighted_mle,
        "maximum likelihood without the outliers",
        options=("fdr",),
        families=("llogis",),
        truncated=False,
        covariates=True,
        rejects_outliers=True,
        pivot_on="mle",
    ),
)
ESTIMATORS = {row.name: row for row in _ROWS}


def method_label(method: object) -> str:
    """The name under which a method is listed. A function that is named as one of ours is told from it by "()"."""
    if not callable(method):
        return str(method).lower()
    name = name_of(method)
    return f"{name}()" if name.lower() in ESTIMATORS else name


def estimator_for(method: object, family: Family) -> Estimator | None:
    """The row for a name, in any case, or for a function. It is None for anything else."""
    if isinstance(method, str):
        return ESTIMATORS.get(method.lower())
    if not callable(method):
        return None
    function = UserFunction.of(method)
    return Estimator(
        method_label(method),
        function,
        f"the function {name_of(method)}",
        families=_EVERY_FAMILY,
        free_loc=not family.starts_at_loc,
        fixed_loc=family.starts_at_loc,
        right_censored=function.takes_event,
    )
