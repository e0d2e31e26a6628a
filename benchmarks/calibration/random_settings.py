"""Settings drawn at random, so that the coverage of intervals is not measured only where it was expected to hold.

The five models take turns. Everything else is drawn from the setting's number, as `draw_setting` shows.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from llfit import ExpLogLogistic, GeneralizedLogistic, LogLogistic, LogLogisticAFT

from .settings import Question, Setting

COUNT = 48
MODELS = ("llogis", "regression", "free loc", "expllogis", "glo")
TWO_PARAMETERS = ("llogis", "regression")
CENSORING = ("complete", "complete", "Type I", "Type II", "random", "detection limit", "inspections")
TRUNCATION = ("none", "none", "none", "none", "late entry", "late entry", "right truncation")
_UNITS_PER_COVARIATE = 4  # on top of the eight that one sample has at least
_INSPECTIONS = 6


@dataclass(frozen=True)
class Study:
    model: str
    shapes: dict[str, float]
    n: int
    censoring: str
    censored: float  # the share of the distribution that one-sided censoring hides
    truncation: str
    cut: float  # each unit's truncation hides a share of the distribution that is uniform up to this
    coefficients: np.ndarray  # of normal covariates

    @property
    def title(self):
        parts = [self.model, *(f"{name} = {value:.2f}" for name, value in self.shapes.items()), f"n = {self.n}"]
        if count := len(self.coefficients):
            parts.append(f"{count} covariate{'s' * (count > 1)}")
        is_one_sided = self.censoring not in ("complete", "inspections")
        parts.append(f"{self.censoring} {self.censored:.0%}" if is_one_sided else self.censoring)
        if self.truncation != "none":
            parts.append(f"{self.truncation} up to {self.cut:.0%}")
        return ", ".join(parts)

    def quantile(self, p):
        """At covariates of zero, with loc 0 and scale 1."""
        with np.errstate(divide="ignore"):
            if self.model == "glo":
                return -np.expm1(-self.shapes["k"] * special.logit(p)) / self.shapes["k"]
            return np.exp(special.logit(p ** (1 / self.shapes.get("d", 1))) / self.shapes["c"])

    def _bounds(self, x, scale, rng):
        """The bounds between which each value is known to lie."""
        if self.censoring == "complete":
            return x, x
        if self.censoring == "inspections":
            inner = self.quantile(np.arange(1, _INSPECTIONS + 1) / (_INSPECTIONS + 1))
            edges = np.concatenate([[-np.inf], inner, [np.inf]])
            bracket = np.searchsorted(edges, x)
            return edges[bracket - 1], edges[bracket]
        if self.censoring == "detection limit":
            limit = self.quantile(self.censored)
            return np.where(x < limit, -np.inf, x), np.maximum(x, limit)
        if self.censoring == "Type I":
            end = self.quantile(1 - self.censored)
        elif self.censoring == "Type II":
            end = np.sort(x)[round((1 - self.censored) * self.n) - 1]
        else:
            end = scale * self.quantile(rng.uniform(1 - 2 * self.censored, 1, self.n))
        return np.minimum(x, end), np.where(x > end, np.inf, x)

    def draw(self, rng):
        """The model of a new sample. A unit that is censored outside its own window would not be in it."""
        exog = np.column_stack([np.ones(self.n), rng.normal(size=(self.n, len(self.coefficients)))])
        scale = np.exp(exog[:, 1:] @ self.coefficients)
        hidden = rng.uniform(0, self.cut, self.n)
        first = hidden * (self.truncation == "late entry")
        last = 1 - hidden * (self.truncation == "right truncation")
        low, high = self._bounds(scale * self.quantile(rng.uniform(first, last)), scale, rng)
        columns = {"upper": high}
        is_seen = np.ones(self.n, dtype=bool)
        if self.truncation == "late entry":
            columns["entry"] = scale * self.quantile(first)
            is_seen = (high < np.inf) | (low > columns["entry"])
        elif self.truncation == "right truncation":
            columns["rtrunc"] = scale * self.quantile(last)
            is_seen = (low > -np.inf) | (high < columns["rtrunc"])
        columns = {name: values[is_seen] for name, values in columns.items()}
        if self.model == "regression":
            return LogLogisticAFT(low[is_seen], exog[is_seen], **columns)
        model = {"expllogis": ExpLogLogistic, "glo": GeneralizedLogistic}.get(self.model, LogLogistic)
        return model(low[is_seen], floc=None if self.model in ("free loc", "glo") else 0, **columns)


def _log_uniform(low, high, rng):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def draw_study(number):
    rng = np.random.default_rng([0, number])
    model = MODELS[number % len(MODELS)]
    shapes = {"k": rng.uniform(-0.45, 0.3)} if model == "glo" else {"c": _log_uniform(0.8, 10, rng)}
    if model == "expllogis":
        shapes["d"] = _log_uniform(0.25, 6, rng)
    covariates = rng.integers(1, 4) if model == "regression" else 0
    study = Study(
        model=model,
        shapes=shapes,
        n=round(_log_uniform(8 + _UNITS_PER_COVARIATE * covariates, 100, rng)),
        censoring=str(rng.choice(CENSORING)),
        censored=rng.uniform(0.1, 0.45),
        truncation=str(rng.choice(TRUNCATION)),
        cut=rng.uniform(0.2, 0.5),
        coefficients=rng.normal(size=covariates) / shapes.get("c", 1),
    )
    return study, [rng.choice([0.01, 0.05, 0.1]), 0.5, rng.choice([0.9, 0.95, 0.99])]


def draw_setting(number):
    """A study, with a low, a middle and a high quantile. A regression's are at half a standard deviation of each."""
    study, probabilities = draw_study(number)
    row = np.full(len(study.coefficients), 0.5)
    rows = ([[1.0, *row]],) if len(row) else ()
    scale = np.exp(row @ study.coefficients)
    truths = {f"{p:.0%} quantile": (j, scale * study.quantile(p)) for j, p in enumerate(probabilities)}
    group = "two parameters" if study.model in TWO_PARAMETERS else "three parameters"
    questions = (Question("quantile", (probabilities, *rows), truths),)
    return Setting(study.title, study.draw, questions, group, methods=("auto",), as_groups=study.model == "llogis")


RANDOM_SETTINGS = {f"drawn-{number}": draw_setting(number) for number in range(COUNT)}
