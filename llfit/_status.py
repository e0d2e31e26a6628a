"""Why a fit failed or needs a caveat, and what the user is told.

Estimators never raise for one sample's data, so that one bad series cannot end a batch. Each fit has a status, an
integer with a bit for each `Cause` that applies, and the public call turns it into an exception or a warning. A cause
lists every remedy that might help, and `Plan.messages` keeps those that the call in hand accepts.
"""

import contextlib
import functools
import inspect
import os
import warnings
from collections import Counter
from collections.abc import Iterator
from contextvars import ContextVar
from typing import NamedTuple

import numpy as np
from scipy.stats import FitError

from ._types import Array


class FitWarning(UserWarning):
    """A result is usable but has a caveat, or some series of a batch could not be fitted.

    The message names the cause and what to do about it. A call on many series warns once, and counts them by cause.
    To treat every caveat as a failure, use ``warnings.simplefilter("error", llfit.FitWarning)``.

    Examples
    --------
    >>> import warnings, llfit
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always")
    ...     params = llfit.llogis.fit([501, 503, 520, 600, 900])
    >>> caught[0].category is llfit.FitWarning
    True
    """


class InfeasibleError(ValueError, FitError):
    """Input that rules out every solution: bad data by our contract, a FitError by scipy's."""


class Remedy(NamedTuple):
    """Advice, and the change to the call that it asks for. It is given only if the changed call would be accepted."""

    text: str  # with {fix} and {methods} for those of the following that the call can take
    fix: tuple[str, ...] = ()  # parameters, any one of which is to be held
    fix_all: tuple[str, ...] = ()  # parameters that are to be held together
    methods: tuple[str, ...] = ()  # estimators, any one of which is to replace the call's own
    frees_loc: bool = False
    censors: bool = False
    # The calls that it is meant for: "sample" or "regression"; "positive" if the family starts at loc, or else "either
    # skew"; "cure"; "zeros" if the least value and loc are both zero; "no failures" if every unit is
    # right-censored; or the name of an option, for those whose estimator takes it.
    only: str | None = None

    @property
    def changes_model(self) -> bool:
        return bool(self.fix or self.fix_all or self.frees_loc or self.censors)


class Cause(NamedTuple):
    label: str  # what a series among many is told
    problem: str  # what a single fit is told, before the remedies
    remedies: tuple[Remedy, ...]
    error: type[Exception] | None


_CAUSES: dict[int, Cause] = {}


def _cause(error: type[Exception] | None, label: str, problem: str = "", *remedies: Remedy) -> int:
    """The next bit. Stored results hold these bits, so a new cause goes after all the others.

    A cause with only a label arises among many series. A single fit meets it earlier, where it is worded in full.
    """
    bit = 1 << len(_CAUSES)
    _CAUSES[bit] = Cause(label, problem, remedies, error)
    return bit


_bad_data = functools.partial(_cause, ValueError)
_no_solution = functools.partial(_cause, FitError)
_caveat = functools.partial(_cause, None)


def _fix(*parameters: str) -> Remedy:
    return Remedy("fix {fix}", fix=parameters)


def _use(*methods: str, only: str | None = None) -> Remedy:
    return Remedy("use {methods}", methods=methods, only=only)


_FIX_ANY = _fix("c", "d", "k", "loc", "scale")
_FIX_THE_END = (Remedy("if the lower bound is known, fix {fix}", fix=("loc",), only="positive"), _fix("k"))
# Values without spread determine one parameter at most: the centre, which is the scale, or for glo loc.
_FIX_ALL_BUT_CENTRE = (
    Remedy("fix {fix}", fix_all=("c", "d", "loc"), only="positive"),
    Remedy("fix {fix}", fix_all=("k", "scale"), only="either skew"),
)
_DROP_A_COVARIATE = Remedy("drop a covariate", only="regression")
_DROP_CURE = Remedy("drop cure=", only="cure")
_SUPPLY_MORE = Remedy("supply more data")
_FIX_D = Remedy("if it is known, fix {fix}", fix=("d",))
_OBSERVE_MORE = Remedy("supply more observed values")
_COVER_EVERY_VALUE = Remedy("for a fit that covers every value, use {methods}", methods=("mps", "mle"))

NOT_FINITE = _bad_data(
    "infinite values",
    "The data contains non-finite values: {infinite} infinite.",
    Remedy("remove them"),
    Remedy("censor them at the last time they were seen, with event=", censors=True),
)
TOO_FEW = _bad_data(
    "too few values",
    "Too few values: method {method!r} needs at least {least} here and the sample {size}.",
    _SUPPLY_MORE,
    _FIX_ANY,
    _use("mle"),
)
OUTSIDE_SUPPORT = _bad_data(
    "values at or below loc",
    "{outside} of {n} values are at or below loc = {loc:g}, but the data must be greater than loc "
    "(positive, for loc = 0).",
    Remedy(
        "if they are true zeros, as of dry months or a control dose, fit the positive values and keep the share of "
        'zeros beside the fit (see "A share of zeros" in the manual)',
        only="zeros",
    ),
    Remedy("if values can lie below loc, estimate it, by passing floc=None with the data", frees_loc=True),
    Remedy("set floc below the minimum", only="sample"),
    Remedy("left-censor those values at a detection limit, with upper=", censors=True),
    Remedy("correct those rows if they are mistaken", only="regression"),
)
CONSTANT = _bad_data(
    "constant values",
    "The data are constant (all values are equal), so they have no spread from which to estimate {free}.",
    *_FIX_ALL_BUT_CENTRE,
    Remedy("supply values that differ"),
)
ONE_SIDED = _bad_data(
    "all censored on one side",
    "All values are censored on the same side, so the likelihood has no maximum.",
    Remedy("supply at least one value that is observed, or bounded from the other side"),
    Remedy(
        "if no unit has failed and c is known, find a lower bound for the scale in place of an estimate "
        '(see "A test without failures" in the manual)',
        only="no failures",
    ),
)
NO_OVERLAP = _bad_data(
    "censored values with no spread",
    "One single value is compatible with every observation and censoring bound, so the data have no spread "
    "from which to estimate {free}.",
    *_FIX_ALL_BUT_CENTRE,
    _OBSERVE_MORE,
)
NO_SPREAD = _bad_data(
    "too many ties", "So many values are tied that method {method!r} finds no spread.", _use("mle", "cmle")
)
NO_MAXIMUM = _no_solution(
    "no maximum of the likelihood",
    "The likelihood has no maximum at finite, positive parameters: the data do not determine them all.",
    _FIX_ANY,
    _DROP_A_COVARIATE,
    _OBSERVE_MORE,
)
NO_MATCH = _no_solution(
    "no matching moments",
    "No distribution of this family has the sample's moments, so method {method!r} has no solution.",
    _use("mle", "mps"),
)
NOT_POSITIVE = _no_solution(
    "correction not positive",
    "The published bias correction exceeds the estimate and leaves a parameter that is not positive.",
    Remedy("drop published=True for a correction that stays positive"),
)
OUT_OF_RANGE = _no_solution(
    "estimates out of floating-point range",
    "The estimates of method {method!r} lie outside the range of floating-point numbers.",
    Remedy("check the data for extreme values, or rescale them"),
)
OPTIMIZER_FAILED = _no_solution(
    "an optimizer that failed",
    "The optimizer ended outside the valid parameters.",
    Remedy("give it better starting values"),
    Remedy("drop optimizer="),
)
NO_INTERIOR = _caveat(
    "no interior maximum, so the 'mps' estimate",
    "The likelihood has no interior maximum: it grows as the end of the support, {end}, approaches the nearest value. "
    "This is the maximum product of spacings estimate ('mps').",
    *_FIX_THE_END,
    _use("lmom", only="either skew"),
)
OPTIMIZER_UNBOUNDED = _caveat(
    "no interior maximum for the optimizer",
    "The likelihood has no interior maximum: it grows as the end of the support, {end}, approaches the nearest value, "
    "so the result is only where the optimizer stopped.",
    Remedy("drop optimizer= for the maximum product of spacings estimate"),
    *_FIX_THE_END,
)
LOC_AT_MINIMUM = _caveat(
    "the end of the support at the nearest value",
    "The end of the support, {end}, is as close to the nearest value as floating point allows.",
    *_FIX_THE_END,
)
LOGISTIC_LIMIT = _caveat(
    "left skew, so near the logistic limit",
    "The data are skewed to the left, or symmetric, and this family is skewed to the right. The fit is close "
    "to its logistic limit (c to infinity, loc to minus infinity), which is symmetric: c, loc and scale mean "
    "little one by one, and a left skew is lost, so that both tails can be far off.",
    Remedy("use llfit.glo (the model GeneralizedLogistic), which takes either skew"),
)
FRECHET_LIMIT = _caveat(
    "near the Fréchet limit",
    "The likelihood rises as d goes to infinity, where the family becomes the Fréchet (Frechet, inverse Weibull, "
    "scipy's invweibull). The fit is close to that limit, and d and scale mean little one by one.",
    _fix("d", "scale"),
)
POWER_LIMIT = _caveat(
    "near the power-law limit",
    "The likelihood rises as d goes to zero and c to infinity, where the family becomes the power law (power-function "
    "distribution, scipy's powerlaw). The fit is close to that limit, and only the product c * d has meaning. "
    "scipy.stats.burr overflows at such a c, and then gives wrong probabilities: use expllogis itself, as in "
    "kstest(x, expllogis(*params).cdf).",
    _fix("c", "d"),
)
LARGE_CORRECTION = _caveat(
    "a large bias correction, damped",
    "The estimated bias is more than half of the estimate, so the correction is unreliable; where it would "
    "drive a parameter towards zero it was damped to keep it positive. The sample is too small for its spread.",
    Remedy("compare with {methods}", methods=("mle",)),
)
FEW_RESAMPLES = _caveat(
    "many resamples without an estimate",
    "More than a tenth of the bootstrap resamples have no regular estimate and were left out, so the bias "
    "correction is unreliable.",
    _use("cmle"),
    Remedy("pass parametric=True", only="parametric"),
)
HEAVY_TAIL = _caveat(
    "tail too heavy for the moments",
    "The estimate of {tail} is within a tenth of the highest moment order, below which method {method!r} cannot go, "
    "so the true {tail} may be much smaller.",
    _use("mle"),
    Remedy("use {methods}, which matches lower moments", methods=("gm",)),
    Remedy("pass smaller orders=", only="orders"),
)
NEAREST_MOMENTS = _caveat(
    "moments matched only roughly",
    "No distribution of this family has the sample's moments, and this is the nearest that was found.",
    _use("mle", "mps"),
)
LOC_ABOVE_DATA = _caveat(
    "loc above the smallest value",
    "Method {method!r} puts loc at or above the smallest value, to which the fit therefore gives no probability.",
    _COVER_EVERY_VALUE,
)
NO_MAXIMUM_BELOW_RTRUNC = _no_solution(
    "no maximum under right truncation",
    "The likelihood has no maximum: the right-truncated data show only the lower tail, and cannot tell how much "
    "of the distribution lies beyond their limits (rtrunc).",
    _fix("scale"),
    _DROP_A_COVARIATE,
    Remedy("supply values that were followed for longer"),
)
VALUE_BEYOND_BOUND = _caveat(
    "a value outside the fitted support",
    "Method {method!r} gives a fit whose support, which ends at loc + scale / k, leaves out a value of the sample: "
    "its cdf is exactly 0 or 1, and a standardised index of it is infinite.",
    _COVER_EVERY_VALUE,
)
MEDIAN_BEYOND_DATA = _caveat(
    "every value on one side of the fixed median",
    "Every value lies on one side of floc, which for glo is the median and not a bound. Method {method!r} takes k "
    "and the scale from the sample's skewness and spread alone, so the fit may lie far from the data.",
    Remedy("drop floc", frees_loc=True),
    Remedy("use llogis (the model LogLogistic) for a known lower bound"),
)
NO_SKEWNESS = _bad_data(
    "too few values for a skewness",
    "Too few values: method {method!r} takes k from the skewness, which needs at least 3, and the sample {size}.",
    _SUPPLY_MORE,
    _fix("k"),
)
MISSING = _bad_data("missing values")
BOUNDS_REVERSED = _bad_data("an upper bound below its value")
CENSORED_BELOW_LOC = _bad_data("a censoring time below loc")
INVALID_WEIGHTS = _bad_data("negative or infinite weights")
OUTSIDE_WINDOW = _bad_data("a value outside its truncation times")
FRACTIONAL_COUNTS = _bad_data("fractional weights where units must be counted")
NO_ERRORS = _caveat("no standard errors")
UNRELIABLE_ERRORS = _caveat("unreliable standard errors")
NO_CORRECTION = _caveat(
    "no estimate of the bias, so the MLE",
    "The information is singular, so the bias cannot be estimated, and this is the uncorrected MLE.",
    _FIX_ANY,
    _DROP_A_COVARIATE,
)
LIMIT_IS_HIGHER = _caveat(
    "a regular maximum, though a limit of the family is more likely",
    "This is the highest regular maximum. A limit of the family, {limit.name}, is higher by {limit.lead:.2g} in "
    "log-likelihood, which is too little to prefer it: that takes 1.92. The data say little about d, and far quantiles "
    "depend on it.",
    Remedy("to fit that limit, use {limit.keywords}"),
    _FIX_D,
)
UNDETERMINED = _caveat(
    "too few distinct values, so one of many equally likely fits",
    "The data have too few distinct values or bounds to determine every parameter. This is one of many fits that are "
    "equally likely, and they differ between and beyond those values.",
    _FIX_ANY,
)
NO_EXPOSURE = _bad_data("every value at its entry")
NO_REGULAR_MAXIMUM = _no_solution(
    "no maximum with |k| below 1",
    "No maximum of the likelihood was found with |k| below 1, and beyond that it grows without bound as the end of the "
    "support approaches a value.",
    _fix("k"),
    _DROP_A_COVARIATE,
    _SUPPLY_MORE,
)
D_IS_VAGUE = _caveat(
    "a regular maximum, though a limit of d is more likely",
    "This is the highest regular maximum. A limit of the family, with d at zero or infinity, is higher by less than "
    "1.92 in log-likelihood, which is too little to prefer it. The data say little about d, and far quantiles depend "
    "on it.",
    _FIX_D,
)
CURE_AT_BOUNDARY = _caveat(
    "a cure fraction on its boundary",
    "The likelihood is highest with a cure fraction of zero: the survival curve shows no plateau. With covariates on "
    "the fraction, it is zero or one in some rows, and coefficients that run to infinity mean nothing.",
    Remedy("drop cure=, or simplify its formula", only="cure"),
)
NO_PLATEAU = _caveat(
    "no clear plateau, so a poorly determined cure fraction",
    "The survival curve reaches no clear plateau, so the cure fraction is poorly determined: the data cannot tell "
    "cured units from ones that fail late.",
    Remedy("see its limits by cure_fraction(method='auto')", only="cure"),
    _DROP_CURE,
)
CURE_UNSEEN = _bad_data(
    "a cure fraction under right truncation",
    "Every unit is right-truncated, so is in the sample only because it failed, and the data say nothing of a cure "
    "fraction.",
    _DROP_CURE,
)
STEP_IS_HIGHER = _caveat(
    "a regular maximum, though a step in the cdf is more likely",
    "This is the highest regular maximum. A cdf that rises in one step, with c at infinity, was found to be higher, "
    "but by less than the 1.92 in log-likelihood that it takes to prefer it. The data say little about c.",
    Remedy("if it is known, fix {fix}", fix=("c",)),
    _SUPPLY_MORE,
)
FUNCTION_RAISED = _no_solution(
    "an exception in the function",
    "The function {method!r} raised an exception, but did not raise it again when given the same sample.",
    Remedy("make its result depend on the sample alone"),
)
FUNCTION_INVALID = _no_solution(
    "an invalid estimate from the function",
    "The function {method!r} returned an invalid estimate: {free} must be finite, and any c, d or scale positive.",
    Remedy("check the order in which it returns them"),
    _use("mle"),
)
TOO_FEW_FAILURES = _bad_data(
    "fewer than two distinct failures",
    "Method {method!r} needs at least two failures at different times, and the sample has fewer.",
    _use("aml", "mle"),
)
QUANTILE_NOT_REACHED = _bad_data(
    "too few failures to reach the upper quantile",
    "So many units are censored that the Kaplan-Meier estimate does not reach the upper quantile of method {method!r}.",
    Remedy("pass lower quantiles=", only="quantiles"),
    _use("rm", "mle"),
)
NO_ROBUST_START = _caveat(
    "no fit that resists outliers, so none sought",
    "The search for outliers starts from a fit with Cauchy errors, and these data have none, as when half of the "
    "values are tied or lie on one line. No value was set aside, and this is the ordinary MLE.",
    Remedy("if the values are rounded, give each as its interval, with upper=", censors=True),
)
NO_LIMITS = _caveat("no limits by the interval method")
DOUBTFUL_LIMITS = _caveat("a caveat on the limits")
FAILED = sum(bit for bit, cause in _CAUSES.items() if cause.error is not None)
AT_LIMIT = LOC_AT_MINIMUM | LOGISTIC_LIMIT | FRECHET_LIMIT | POWER_LIMIT | UNDETERMINED | CURE_AT_BOUNDARY

_COLLECTOR: ContextVar[list[str] | None] = ContextVar("collector", default=None)
# The files at which a warning does not point: this package, and the decorators through which it calls itself.
_OWN_FILES = (os.path.dirname(__file__) + os.sep, functools.__file__, contextlib.__file__)


@contextlib.contextmanager
def collected() -> Iterator[list[str]]:
    """Gather the caveats in a list in place of warning of them, without touching the warning filters."""
    messages: list[str] = []
    token = _COLLECTOR.set(messages)
    try:
        yield messages
    finally:
        _COLLECTOR.reset(token)


def warn(message: str) -> None:
    """Issue a FitWarning that points at the caller's line, outside this package."""
    if (messages := _COLLECTOR.get()) is not None:
        messages.append(message)
        return
    frame = inspect.currentframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_OWN_FILES):
        frame = frame.f_back
        level += 1
    warnings.warn(message, FitWarning, stacklevel=level)


def where(condition: Array | np.bool_, cause: int) -> Array:
    """A status for each row: the cause where the condition holds, and zero elsewhere."""
    return np.where(condition, np.int64(cause), np.int64(0))


def causes_of(status: int) -> list[Cause]:
    """The first failure if there is one, and otherwise every caveat."""
    found = [cause for bit, cause in _CAUSES.items() if status & bit]
    failures = [cause for cause in found if cause.error is not None]
    return failures[:1] if failures else found


def count_causes(status: Array) -> dict[str, int]:
    """How many samples have each cause, by its label."""
    counts: Counter[str] = Counter()
    for value, count in zip(*np.unique(status[status != 0], return_counts=True), strict=True):
        for cause in causes_of(int(value)):
            counts[cause.label] += int(count)
    return counts


def describe_counts(counts: dict[str, int]) -> str:
    return "; ".join(f"{count} with {label}" for label, count in counts.items())


def warn_of_batch(status: Array) -> None:
    """One warning that counts the failures and caveats of many series."""
    failed = (status & FAILED) != 0
    groups = ((status[failed], "could not be fitted and are nan"), (status[~failed], "have a caveat"))
    sentences = [
        f"{np.count_nonzero(part)} of {status.size} series {verdict}: {describe_counts(count_causes(part))}."
        for part, verdict in groups
        if part.any()
    ]
    if sentences:
        warn(" ".join(sentences) + " Fit one of them alone for the full message and the remedy.")
