"""Each remedy that a message names is followed, as a user would, and the same call must accept it."""

import re
import warnings
from dataclasses import dataclass, field, replace

import numpy as np
import pytest
from scipy import optimize, stats

import llfit
from llfit import _status as causes
from llfit._estimation.plan import Plan

from ..samples import P30, G, sample
from .generator import MODELS

ONE_SAMPLE = ("fit", "model")
EVERY_CALLER = (*ONE_SAMPLE, "regression")
PER_ROW = ("event", "upper", "weights", "entry", "rtrunc", "sampling_weights")


@dataclass(frozen=True)
class Call:
    caller: str  # "fit", "model" or "regression"
    family: str
    x: np.ndarray
    keywords: dict = field(default_factory=dict)

    def changed(self, **keywords):
        return replace(self, keywords=self.keywords | keywords)

    def by(self, method):
        """Another method, without the options of this one."""
        kept = {key: value for key, value in self.keywords.items() if key in PER_ROW or key.startswith("f")}
        quick = {"n_resamples": 20, "rng": 0} if method == "boot" else {}
        return replace(self, keywords=kept | quick | {"method": method})

    def run(self):
        if self.caller == "fit":
            return getattr(llfit, self.family).fit(self.x, **self.keywords)
        with_data = {key: value for key, value in self.keywords.items() if key in PER_ROW or key.startswith("f")}
        options = {key: value for key, value in self.keywords.items() if key not in with_data}
        if self.caller == "model":
            return MODELS[self.family](self.x, **with_data).fit(**options)
        return llfit.LogLogisticAFT(self.x, np.ones((len(self.x), 1)), **with_data).fit(**options)

    def told(self):
        """The text of its error or of its warnings, and whether it was an error."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", llfit.FitWarning)
            try:
                self.run()
            except (TypeError, ValueError, stats.FitError) as error:
                return str(error), True
        return " ".join(str(warning.message) for warning in caught), False


def _value(keyword, call):
    x = np.asarray(call.x, dtype=float)
    low, middle = x[np.isfinite(x)].min(), np.median(x)
    floc = middle if call.family == "glo" else min(low - 1, 0.0) if low <= 0 else 0.0
    return {"fc": 4.0, "fd": 1.5, "fk": 0.1, "floc": floc, "fscale": 1.3 * abs(middle)}[keyword]


def _followed(clause, call):
    """The calls that one remedy asks for."""
    methods = re.findall(r"'(\w+)'", clause)
    calls = [call.by(method) for method in methods] or [call]
    ways = []
    if held := re.findall(r"\w with (f\w+),", clause):
        values = {keyword: _value(keyword, call) for keyword in held}
        ways = [{key: value} for key, value in values.items()] if ", or " in clause else [values]
    elif "pass floc with" in clause:
        ways = [{"floc": _value("floc", call)}]
    elif given := re.findall(r"(f\w+)=([-+\de.]+)", clause.replace("with floc=0", "")):
        ways = [{key: float(value) for key, value in given}]
    elif "floc=None" in clause or "rop floc" in clause:
        ways = [{"floc": None}]
    elif "et floc" in clause:
        ways = [{"floc": _value("floc", call)}]
    elif "parametric=True" in clause:
        ways = [{"parametric": True}]
    elif "quantiles=" in clause:
        ways = [{"quantiles": (0.1, 0.4)}]
    elif "orders=" in clause:
        ways = [{"orders": (0.1, -0.1)}]
    elif "rop published" in clause:
        ways = [{"published": False}]
    elif "rop optimizer" in clause:
        ways = [{"optimizer": None}]
    elif "upper=" in clause:
        below = call.x <= max(call.x.min(), 0)
        limit = call.x[~below].min()
        calls = [replace(one, x=np.where(below, -np.inf, call.x)) for one in calls]
        ways = [{"upper": np.where(below, limit, call.x)}]
    elif "event=" in clause:
        seen = call.x < np.inf
        calls = [replace(one, x=np.where(seen, call.x, call.x[seen].max())) for one in calls]
        ways = [{"event": seen}]
    elif not methods:
        assert not re.search(r"\bf(c|d|k|loc|scale)\b|=", clause), f"The test cannot follow {clause!r}"
        return []
    floc = {"floc": 0} if "with floc=0" in clause else {}
    return [one.changed(**floc | way) for one in calls for way in ways or [{}]]


def remedied(message, call):
    """The calls that the last sentence of a message asks for, one for each alternative."""
    sentence = re.split(r"(?<=\.) (?=[A-Z])", message)[-1]
    return [changed for clause in sentence.split("; ") for changed in _followed(clause, call)]


LEFT_SKEWED = 20 - G
STEEP = stats.fisk.ppf(P30, 0.5)
LATE = np.arange(30) < 25
TIED = np.array([2.0] * 9 + [1, 3])
TWO_HUMPS = np.r_[np.linspace(1, 2, 15), np.linspace(8, 9, 15)]
TOXICITY = np.array([0.62, 2.7, 6.2, 8.8, 9.3, 12, 14, 44, 140, 140])
PROVOKED = [
    ("non-finite", ["fit"], "llogis", np.append(G, np.inf), {}),
    ("non-finite", ["fit"], "llogis", np.append(G, np.inf), {"method": "rm"}),
    ("Too few", EVERY_CALLER, "llogis", G[:1], {"method": "mle"}),
    ("Too few", ONE_SAMPLE, "llogis", G[:3], {"method": "sa"}),
    ("Too few", ONE_SAMPLE, "glo", G[:2], {}),
    ("from the skewness", ONE_SAMPLE, "glo", G[:2], {"method": "lmom", "floc": 0.28}),
    ("at or below loc", EVERY_CALLER, "llogis", G - G[0], {"method": "cmle"}),
    ("at or below loc", ["regression"], "llogis", G - G[0], {}),
    ("at or below loc", ONE_SAMPLE, "llogis", G - G[0], {"method": "rm"}),
    ("at or below loc", ONE_SAMPLE, "expllogis", G - G[0], {"floc": 0, "fd": 1}),
    *[("are constant", ONE_SAMPLE, family, np.full(6, 2.0), {}) for family in MODELS],
    ("are constant", ONE_SAMPLE, "llogis", np.full(6, 2.0), {"method": "rm"}),
    ("are constant", ONE_SAMPLE, "llogis", np.full(6, 2.0), {"fc": 2, "floc": None}),
    ("are constant", ONE_SAMPLE, "glo", np.full(6, 2.0), {"method": "lmom"}),
    *[("One single value", ONE_SAMPLE, family, G, {"upper": G + 9}) for family in MODELS],
    ("same side", EVERY_CALLER, "llogis", G, {"event": G < 0}),
    ("are tied", ONE_SAMPLE, "llogis", TIED, {"method": "sm_mad"}),
    ("no maximum", ["regression"], "llogis", np.full(6, 2.0), {}),
    ("right-truncated", ["model", "regression"], "llogis", np.exp(-stats.gamma.ppf(P30, 0.6)), {"rtrunc": 1}),
    ("no solution", ONE_SAMPLE, "llogis", G, {"method": "mm", "fc": 0.5}),
    ("not positive", EVERY_CALLER[:2], "llogis", STEEP[::9] ** 2, {"method": "cmle", "published": True}),
    *[("no interior", ONE_SAMPLE, family, STEEP, {"floc": None}) for family in MODELS],
    ("optimizer stopped", ["fit"], "llogis", STEEP, {"optimizer": optimize.fmin}),
    ("optimizer ended", ["fit"], "llogis", G, {"optimizer": lambda *_, **__: -np.ones(3)}),
    ("logistic limit", ONE_SAMPLE, "llogis", LEFT_SKEWED, {"floc": None}),
    ("Fréchet", ONE_SAMPLE, "expllogis", stats.invweibull.ppf(P30, 2) ** 1.2 + 1, {"floc": 0}),
    ("power law", ONE_SAMPLE, "expllogis", P30, {"floc": 0}),
    ("damped", ONE_SAMPLE, "llogis", STEEP[::9] ** 2, {"method": "cmle"}),
    ("tenth of the bootstrap", ONE_SAMPLE, "llogis", np.array([1.0, 1, 2]),
     {"method": "boot", "n_resamples": 50, "rng": 0}),
    ("highest moment order", ONE_SAMPLE, "llogis", STEEP, {"method": "mm", "floc": 0}),
    ("highest moment order", ONE_SAMPLE, "llogis", STEEP**4, {"method": "gm"}),
    ("nearest that was found", ONE_SAMPLE, "expllogis", TWO_HUMPS, {"method": "mm", "floc": None}),
    ("no maximum", ["model"], "llogis", np.exp(stats.gamma.ppf(P30, 0.6)), {"entry": 1}),
    ("highest regular", ONE_SAMPLE, "expllogis", TOXICITY, {"floc": 0}),
    ("highest regular", ONE_SAMPLE, "expllogis", TOXICITY, {"method": "cmle"}),
    ("above the smallest", ONE_SAMPLE, "llogis", np.append(STEEP + 5, 0.1), {"method": "lmom", "floc": None}),
    ("leaves out a value", ONE_SAMPLE, "glo", np.append(STEEP + 5, 0.1), {"method": "lmom"}),
    ("one side of floc", ONE_SAMPLE, "glo", G, {"method": "lmom", "floc": 0}),
    ("equally likely", ONE_SAMPLE, "llogis", np.repeat([-np.inf, 1, 2], 3),
     {"upper": np.repeat([1, 2, np.inf], 3), "floc": None}),
    ("cannot use censored", ONE_SAMPLE, "llogis", G, {"method": "sa", "event": LATE}),
    ("no left- or interval-censoring", ONE_SAMPLE, "llogis", G, {"method": "rm", "upper": G + 0.01}),
    ("two failures", ONE_SAMPLE, "llogis", G, {"method": "ls", "event": np.arange(30) == 5}),
    ("does not reach", ONE_SAMPLE, "llogis", np.sort(G), {"method": "pe", "event": np.arange(30) < 15}),
    ("cannot use truncated", EVERY_CALLER[1:], "llogis", G, {"method": "rmle", "entry": 0.1}),
    ("cannot use censored", ONE_SAMPLE, "glo", G, {"method": "lmom", "event": LATE}),
    ("cannot use censored", ONE_SAMPLE, "llogis", G,
     {"method": "mm", "event": LATE, "weights": 0.5 + P30, "floc": None}),
    ("cannot use truncated", ["model"], "llogis", G, {"method": "rm", "entry": 0.1}),
    ("do not count units", ONE_SAMPLE, "llogis", G, {"method": "boot", "weights": 0.5 + P30}),
    ("do not count units", ["model"], "llogis", G, {"method": "rm", "sampling_weights": 0.5 + P30}),
    ("sampling weights", EVERY_CALLER[1:], "llogis", G, {"method": "cmle", "sampling_weights": 0.5 + P30}),
    ("for one sample", ["regression"], "llogis", G, {"method": "rm", "fc": 2}),
    ("for one sample", ["regression"], "llogis", G, {"method": "mps", "sampling_weights": 0.5 + P30}),
    ("llogis only", ONE_SAMPLE, "glo", G, {"method": "rm", "fscale": 0.3}),
    ("llogis only", ONE_SAMPLE, "expllogis", G, {"method": "rm", "fd": 2}),
    ("cannot hold", ONE_SAMPLE, "llogis", G, {"method": "rm", "fc": 4}),
    ("cannot hold", ONE_SAMPLE, "glo", G, {"method": "lmom", "fscale": 0.3}),
    ("cannot estimate loc", ["model"], "llogis", G, {"method": "cmle", "floc": None, "event": LATE}),
    ("Unknown method", EVERY_CALLER, "llogis", G, {"method": "best"}),
    ("Unknown method", ONE_SAMPLE, "glo", G, {"method": "best"}),
]  # fmt: skip
CASES = [(phrase, Call(caller, *rest)) for phrase, callers, *rest in PROVOKED for caller in callers]


@pytest.mark.parametrize(("phrase", "call"), CASES, ids=lambda value: getattr(value, "caller", value))
def test_each_remedy_gives_a_fit(phrase, call):
    message, _ = call.told()
    assert phrase in message
    # A model goes on to speak of its standard errors.
    message = re.split(r" (The estimate is on a boundary|With the end of the support)", message)[0]
    for changed in remedied(message, call):
        refusal, is_refused = changed.told()
        assert not is_refused, f"{message}\n{changed.keywords}\n{refusal}"


SETTINGS = [
    Call("fit", "llogis", G, {"method": "rm"}),
    Call("fit", "llogis", G, {"method": "lmom", "fc": 4}),
    Call("fit", "glo", G, {"fk": 0.1, "fscale": 0.3}),
    Call("fit", "expllogis", G, {"floc": 0, "fc": 4}),
    Call("model", "llogis", G, {"fscale": 1}),
    Call("model", "llogis", G, {"method": "mps", "sampling_weights": 0.5 + P30}),
    Call("model", "glo", G, {"entry": 0.1}),
    Call("regression", "llogis", G),
    Call("regression", "llogis", G, {"method": "cmle", "fc": 4}),
]


@pytest.mark.parametrize("call", SETTINGS, ids=lambda call: f"{call.caller} {call.family} {list(call.keywords)}")
def test_no_cause_names_what_its_caller_refuses(call, monkeypatch):
    """Causes that no known sample provokes from a caller are forced on a sound one."""
    # These come only with a keyword that the settings lack, or with a limit that a sound sample does not have.
    others = causes.OPTIMIZER_FAILED | causes.OPTIMIZER_UNBOUNDED | causes.LIMIT_IS_HIGHER
    requests = []
    with monkeypatch.context() as patch:
        estimate = Plan.__call__
        patch.setattr(Plan, "__call__", lambda plan, batch: requests.append((plan, batch)) or estimate(plan, batch))
        call.told()
    plan, batch = requests[0]
    if not batch.spec.is_anchored:
        others |= causes.OUTSIDE_SUPPORT
    asked = {}
    for bit, cause in causes._CAUSES.items():
        if cause.remedies and not bit & others:
            try:
                (message,) = plan.messages(batch, bit)
            except (ValueError, stats.FitError) as error:
                message = str(error)
            problem_length = len(re.split(r"(?<=\.) (?=[A-Z])", cause.problem))
            if len(re.split(r"(?<=\.) (?=[A-Z])", message)) > problem_length:
                asked |= {str(changed.keywords): (message, changed) for changed in remedied(message, call)}
    assert asked
    for message, changed in asked.values():
        refusal, is_refused = changed.told()
        assert not is_refused, f"{message}\n{changed.keywords}\n{refusal}"


def test_a_regression_is_advised_to_fix_only_what_it_can():
    x = np.full(8, 2.0)
    exog = np.column_stack([np.ones(8), np.arange(8) % 2])
    with pytest.raises(stats.FitError, match=r"Fix c with fc, passed with the data; drop a covariate"):
        llfit.LogLogisticAFT(x, exog).fit()
    with pytest.raises(stats.FitError, match=r"all\. Drop a covariate"):
        llfit.LogLogisticAFT(x, exog, shape_exog=exog).fit()


def test_advice_to_change_the_method_keeps_loc_at_zero():
    with pytest.raises(ValueError, match=r"Fix c with fc, passed with the data, and use method 'mle' with floc=0"):
        llfit.llogis.fit([2, 2, 2], method="rm")


@pytest.mark.parametrize(("family", "method"), [("llogis", "rm"), ("llogis", "lmom"), ("glo", "mle")])
def test_the_keywords_listed_as_valid_are_taken(family, method):
    call = Call("fit", family, sample(30), {"method": method})
    values = {"published": False, "rng": 0, "loc": 0, "scale": 1, "method": method, "axis": 0, "nan_policy": "omit"}
    values |= {"event": call.x > 0, "upper": call.x, "weights": np.ones(30), "workers": 1, "optimizer": None}
    message, _ = call.changed(penalizer=0.1).told()
    for keyword in message.removesuffix(".").split("ones are ")[1].split(", "):
        assert not call.changed(**{keyword: values[keyword] if keyword in values else _value(keyword, call)}).told()[1]


@pytest.mark.parametrize("caller", EVERY_CALLER)
def test_zeros_are_first_advised_to_be_kept_beside_the_fit(caller):
    keywords = {"floc": 0} if caller == "fit" else {}
    of_zeros, _ = Call(caller, "llogis", np.append(G, [0, 0]), keywords).told()
    of_negatives, _ = Call(caller, "llogis", np.append(G, [0, -1]), keywords).told()
    assert "loc = 0). If they are true zeros" in of_zeros
    assert "zeros" not in of_negatives


@pytest.mark.parametrize("fixed", [{}, {"fc": 2}])
@pytest.mark.parametrize("caller", EVERY_CALLER)
def test_a_test_without_failures_is_pointed_to_a_bound(caller, fixed):
    fixed = fixed | {"floc": 0} if caller == "fit" else fixed
    assert "A test without failures" in Call(caller, "llogis", G, {"event": G < 0, **fixed}).told()[0]
    message, is_error = Call(caller, "llogis", np.full(30, -np.inf), {"upper": G, **fixed}).told()
    assert is_error
    assert "without failures" not in message


def test_the_power_law_warns_of_burr_with_a_remedy_that_works():
    with pytest.warns(llfit.FitWarning, match=r"burr overflows.*expllogis\(\*params\)\.cdf"):
        params = llfit.expllogis.fit(P30, floc=0)
    c, d, _, scale = params
    expected = stats.kstest(P30, stats.powerlaw(c * d, scale=scale).cdf).pvalue
    assert stats.kstest(P30, llfit.expllogis(*params).cdf).pvalue == pytest.approx(expected, abs=1e-4)
