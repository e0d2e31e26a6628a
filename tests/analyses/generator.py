"""Valid analyses drawn at random, in which every feature meets every other.

`analysis(seed)` draws a `Design`, true parameters, and a table from that model. Keywords set features, as in
``analysis(7, model="regression", size=200)``, and the rest are still drawn. `other_analysis(seed)` draws one with a
cure fraction, or a regression of another family, and `hard_analysis(seed)` one with outliers, huge counts, split
episodes or many parameters.

To add a feature, give it a field in `Design`, a line in `_design`, and a step in `analysis`. Each feature has a random
stream of its own, so a new one leaves the others as they were.
"""

import zlib
from dataclasses import asdict, dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

import llfit

MODELS = {"llogis": llfit.LogLogistic, "expllogis": llfit.ExpLogLogistic, "glo": llfit.GeneralizedLogistic}
CENSORING = ("none", "right", "type1", "type2", "left", "rounded", "visits", "current status", "mixed")
PER_ROW = ("event", "upper", "weights", "sampling_weights", "entry", "rtrunc", "offset", "subject")
TIMES = ["t", "upper", "entry", "rtrunc"]
# What may be held, by model. The usual choices are listed more than once.
FIXED = {
    "llogis": [("loc",), ("loc",), ("loc",), (), (), ("c", "loc"), ("loc", "scale"), ("c",), ("scale",)],
    "expllogis": [("loc",), ("loc",), ("loc",), (), ("d", "loc"), ("c", "loc"), ("loc", "scale"), ("d",)],
    "glo": [(), (), (), ("k",), ("loc",), ("scale",), ("k", "scale")],
    "regression": [("loc",), ("loc",), ("loc",), ("c", "loc")],
}
ROBUST = ("rmle", "rm", "rmle", "sm_mad", "rmle", "hl_shamos")


@dataclass(frozen=True)
class Design:
    model: str  # a family for one sample, or "regression"
    fixed: tuple[str, ...]  # the parameters that are held at their true values
    censoring: str  # one of CENSORING
    truncation: str  # "none", "entry", "rtrunc" or "both"
    on_edge: bool  # whether some rows are moved onto their own entry or rtrunc
    weights: str  # "none", "counts", "fractional", "sampling", or "both" for counts and sampling weights
    clusters: bool
    offset: bool
    shape: str | None  # the right side of the formula for log c
    unit: float  # what the times are multiplied by
    size: int  # the number of rows
    family: str = "llogis"  # of a regression. For "glo", `shape` is the formula of log(scale).
    cure: bool | str = False  # the argument of that name
    method: str = "mle"  # the estimator
    outliers: float = 0.0  # the share of the values that are moved far into a tail
    count_factor: int = 1  # what the counts are multiplied by
    episodes: bool = False  # whether most units are split into two start-stop rows
    extra: int = 0  # the number of covariates z1, z2 and so on, beside x and arm


@dataclass(frozen=True, eq=False)
class Analysis:
    """A table and its model. The table has ``t``, those of `PER_ROW` that apply, the covariates and ``cluster``.

    With outliers, its column ``is_outlier`` tells which they are.
    """

    seed: int
    design: Design
    table: pd.DataFrame
    truth: dict[str, float]  # every parameter, fixed or free, under the model's name for it

    def __repr__(self):
        return f"analysis({self.seed}): {self.design}"

    @property
    def is_regression(self):
        return self.design.model == "regression"

    @property
    def family(self):
        return self.design.family if self.is_regression else self.design.model

    @property
    def dist(self):
        return getattr(llfit, self.family)

    @property
    def has_free_end(self):
        """Whether the end of the support is estimated."""
        return "loc" not in self.design.fixed or self.family == "glo"

    @property
    def needs_sandwich(self):
        return self.design.clusters or self.design.weights in ("sampling", "both")

    @property
    def first_row(self):
        """The argument that asks a regression about its first row. One sample takes none."""
        return (self.table.iloc[:1],) if self.is_regression else ()

    @property
    def names(self):
        """The free parameters, in the order of ``params``."""
        return [name for name in self.truth if name not in self.design.fixed]

    @property
    def true_params(self):
        return np.array([self.truth[name] for name in self.names])

    @property
    def follows_model(self):
        """Whether the table is a draw from the model that is fitted, so that limits should cover `true_params`.

        Frequencies are drawn apart from the values, and so claim more information than the rows have.
        """
        return self.design.weights in ("none", "sampling") and not (self.design.on_edge or self.design.outliers)

    @property
    def fixing(self):
        """The keywords that hold the fixed parameters, and ask for any cure fraction."""
        keywords = {f"f{name}": self.truth[name] for name in self.design.fixed}
        keywords |= {"cure": self.design.cure} if self.design.cure else {}
        if self.is_regression:
            return {key: value for key, value in keywords.items() if key != "floc"}
        return {"floc": None} | keywords

    @property
    def per_row(self):
        return {name: self.table[name].to_numpy() for name in PER_ROW if name in self.table}

    @property
    def bounds(self):
        """The lower and the upper bound of each row, as they were recorded. An open one is infinite."""
        table = self.table
        low = table["t"].fillna(-np.inf).to_numpy()
        if "event" in table:
            return low, np.where(table["event"], low, np.inf)
        return low, table.get("upper", table["t"]).fillna(np.inf).to_numpy()

    def column(self, name, default):
        return self.table[name].fillna(default).to_numpy() if name in self.table else np.full(len(self.table), default)

    def model(self, subclass=None):
        build = subclass or MODELS[self.family]
        if not self.is_regression:
            return build(self.table["t"].to_numpy(), **self.per_row, **self.fixing)
        design = self.design
        columns = {name: name for name in self.per_row} | {"scale" if design.family == "glo" else "shape": design.shape}
        formula = "t ~ " + " + ".join(["x", "arm", *extra_names(self.table)])
        return build.from_formula(formula, self.table, **columns, **self.fixing)

    def fit(self, model=None, **options):
        """The results of its own model, or of another of the same rows, with errors by cluster if it has any."""
        if self.design.clusters:
            options = {"cov_type": "cluster", "cov_kwds": {"groups": self.table["cluster"].to_numpy()}} | options
        return (model or self.model()).fit(**{"method": self.design.method} | options)

    def with_features(self, **features):
        """The analysis of the same seed, with these fields of its design changed."""
        return analysis(self.seed, **asdict(self.design) | features)

    def with_table(self, table):
        return replace(self, table=table.reset_index(drop=True))

    def in_units(self, factor):
        """The same analysis with every time multiplied by a factor."""
        times = [*TIMES, "offset"] if self.design.family == "glo" else TIMES
        table = self.table.assign(**{name: self.table[name] * factor for name in times if name in self.table})
        design = replace(self.design, unit=self.design.unit * factor)
        return replace(self, design=design, table=table, truth=rescaled(self.truth, factor))


def with_unit(parameters):
    """The names of those that are in the unit of the times. Beside a k, the coefficients are those of loc."""
    if "k" in parameters:
        return ("loc", "scale", "Intercept", "arm[T.b]", "x", *extra_names(parameters))
    return ("loc", "scale")


def extra_names(names):
    return [name for name in names if name.startswith("z")]


def rescaled(parameters, factor):
    """Parameters by name, for times that are multiplied by a factor."""
    changed = {name: value * factor for name, value in parameters.items() if name in with_unit(parameters)}
    for name in {"Intercept", "log_scale:Intercept"} & parameters.keys() - changed.keys():
        changed[name] = parameters[name] + np.log(factor)
    return parameters | changed


def covariates(table):
    """The columns of a regression's design, by the names of their coefficients."""
    x = np.asarray(table["x"])
    columns = {"Intercept": np.ones(len(x)), "arm[T.b]": np.asarray(table["arm"] == "b", dtype=float), "x": x}
    return columns | {name: np.asarray(table[name]) for name in extra_names(table)}


def row_parameters(parameters, table):
    """The family's parameters at each row, from the model's."""
    if "Intercept" not in parameters:
        return parameters
    columns = covariates(table)

    def linear(prefix):
        return sum(parameters.get(prefix + name, 0.0) * column for name, column in columns.items())

    main = linear("") + (np.asarray(table["offset"]) if "offset" in table else 0.0)
    if "k" in parameters:
        return {"k": parameters["k"], "loc": main, "scale": parameters.get("scale", np.exp(linear("log_scale:")))}
    shapes = {name: parameters[name] for name in ("d", "cure") if name in parameters}
    if "logit_cure:Intercept" in parameters:
        shapes["cure"] = special.expit(linear("logit_cure:"))
    return {"c": parameters.get("c", np.exp(linear("log_c:"))), **shapes, "loc": 0.0, "scale": np.exp(main)}


def _stream(seed, feature):
    return np.random.default_rng([seed, zlib.crc32(feature.encode())])


def _design(seed, given):
    chosen = {}

    def draw(feature, choices):
        chosen[feature] = given.pop(feature, choices[_stream(seed, feature).integers(len(choices))])
        return chosen[feature]

    model = draw("model", ["llogis", "llogis", "expllogis", "glo", "regression", "regression"])
    is_regression = model == "regression"
    fixed = draw("fixed", FIXED[model])
    draw("censoring", ["none", *CENSORING])
    truncation = draw("truncation", ["none", "none", "none", "entry", "rtrunc", "both"])
    draw("on_edge", [False, False, truncation != "none"])
    draw("weights", ["none", "none", "counts", "counts", "fractional", "sampling", "both"])
    draw("clusters", [False, False, True])
    draw("offset", [False, is_regression])
    draw("shape", [None, None, "x", "arm"] if is_regression and "c" not in fixed else [None])
    draw("unit", [1.0, 1.0, 1e-6, 1 / 24, 365.25, 1e9])
    draw("size", [8, 15, 30, 30, 80, 250])
    return Design(**chosen, **given)


def _truth(design, rng):
    c = float(np.exp(rng.uniform(np.log(0.8), np.log(8))))
    scale = rng.uniform(1, 5)
    if design.model == "regression":
        coefficients = {"Intercept": np.log(scale), "arm[T.b]": rng.normal() / c, "x": rng.normal() / c}
        coefficients |= {f"z{j + 1}": 0.2 * rng.normal() / c for j in range(design.extra)}
        if design.shape is None:
            return coefficients | {"c": c, "loc": 0.0}
        term = {"x": "x", "arm": "arm[T.b]"}[design.shape]
        return coefficients | {"log_c:Intercept": np.log(c), f"log_c:{term}": rng.uniform(-0.3, 0.3), "loc": 0.0}
    loc = float(rng.choice([0.0, 0.0, -3.0, 10.0]))
    if design.model == "glo":
        return {"k": rng.uniform(-0.4, 0.4), "loc": loc, "scale": scale}
    exponent = {"d": float(np.exp(rng.uniform(-1, 1)))} if design.model == "expllogis" else {}
    return {"c": c, **exponent, "loc": loc, "scale": scale}


def _other_truth(design, truth, rng):
    """The log-logistic's parameters, turned into those of another family's regression, or with a cure fraction."""
    if design.family == "expllogis":
        return truth | {"d": float(np.exp(rng.uniform(-1, 1)))}
    if design.family == "glo":
        coefficients = {name: truth[name] for name in ("Intercept", "arm[T.b]", "x", *extra_names(truth))}
        spread = {name.replace("log_c", "log_scale"): -value for name, value in truth.items() if "log_c" in name}
        return coefficients | {"k": rng.uniform(-0.4, 0.4)} | (spread or {"scale": 1 / truth["c"]})
    if design.cure == "arm":
        return truth | {"logit_cure:Intercept": rng.uniform(-1, 0.5), "logit_cure:arm[T.b]": rng.uniform(-1, 1)}
    return truth | ({"cure": rng.uniform(0.1, 0.7)} if design.cure else {})


def _quantile(p, parameters):
    logit = special.logit(p ** (1 / parameters.get("d", 1.0)))
    if "k" in parameters:
        return parameters["loc"] - parameters["scale"] * np.expm1(-parameters["k"] * logit) / parameters["k"]
    return parameters["loc"] + parameters["scale"] * np.exp(logit / parameters["c"])


def _units(design, rng):
    """What is known of each unit beforehand."""
    n = design.size
    table = pd.DataFrame({"x": rng.normal(size=n), "arm": rng.permutation(np.resize(["a", "b"], n))})
    table["cluster"] = rng.permutation(np.arange(n) % max(n // 4, 4))
    offset = rng.uniform(-0.5, 0.5, n)
    table = table.assign(**{f"z{j + 1}": rng.normal(size=n) for j in range(design.extra)})
    return table.assign(offset=offset) if design.offset else table


def _window(design, rng):
    """The probabilities between which each unit had to fall: the same for all, or each its own and some open."""
    n = design.size
    start = rng.uniform(0.02, 0.4, n) * (rng.random(n) < 0.7)
    end = 1 - rng.uniform(0.02, 0.3, n) * (rng.random(n) < 0.7)
    if rng.random() < 0.4:
        start, end = np.full(n, 0.2), np.full(n, 0.9)
    has_entry = design.truncation in ("entry", "both")
    has_rtrunc = design.truncation in ("rtrunc", "both")
    return start if has_entry else np.zeros(n), end if has_rtrunc else np.ones(n)


def _ranks(design, clusters, rng):
    """Uniform numbers, which within a cluster have a Gaussian copula with correlation 0.3."""
    shared = 0.3 if design.clusters else 0.0
    own, common = rng.normal(size=(2, design.size))
    return special.ndtr(np.sqrt(1 - shared) * own + np.sqrt(shared) * common[clusters])


def _censored(kind, values, time_at, rng):
    """Lower and upper bounds. `time_at` gives each row's quantiles, so that no bound depends on the row's value.

    The visits take no notice of the truncation, so an interval may contain its entry or its rtrunc.
    """
    n = len(values)

    def between(visits):
        edges = np.vstack([np.full(n, -np.inf), *visits, np.full(n, np.inf)])
        return np.where(edges < values, edges, -np.inf).max(0), np.where(edges >= values, edges, np.inf).min(0)

    def followed_until(end):
        return np.minimum(values, end), np.where(values <= end, values, np.inf)

    if kind == "none":
        return values, values
    if kind == "right":
        return followed_until(time_at(rng.uniform(0.4, 0.999, n)))
    if kind == "type1":
        return followed_until(time_at(np.full(n, 0.7)))
    if kind == "type2":
        return followed_until(np.sort(values)[int(0.7 * n)])
    if kind == "left":
        limit = time_at(np.full(n, 0.3))
        return np.where(values < limit, -np.inf, values), np.maximum(values, limit)
    if kind == "rounded":
        return between([time_at(np.full(n, p)) for p in np.linspace(0.05, 0.95, 8)])
    if kind == "visits":
        return between([time_at(rng.uniform(0.02, 0.98, n)) for _ in range(4)])
    if kind == "current status":
        return between([time_at(rng.uniform(0.1, 0.9, n))])
    kinds = [_censored(one, values, time_at, rng) for one in ("none", "right", "left", "visits")]
    return tuple(np.choose(rng.integers(4, size=n), np.array(kinds)))


def _onto_edges(low, high, entry, rtrunc, rng):
    """Truncation times of which some are moved to the row's own bound, as when a loss equals its deductible."""
    lot = rng.random(len(low))
    at_entry = (lot < 0.15) & (entry > -np.inf) & (low > entry)
    at_rtrunc = (lot > 0.85) & (rtrunc < np.inf) & (high < rtrunc)
    return np.where(at_entry, low, entry), np.where(at_rtrunc, high, rtrunc)


def _response(design, low, high, rng):
    """The columns that record the bounds, in one of the ways that users have."""
    if design.censoring == "none":
        return {"t": low}
    if design.censoring in ("right", "type1", "type2"):
        return {"t": low, "event": low == high}
    if rng.random() < 0.5:
        return {"t": low, "upper": high}
    return {"t": np.where(low > -np.inf, low, np.nan), "upper": np.where(high < np.inf, high, np.nan)}


def _weights(design, rng):
    n = design.size
    counts = {"weights": rng.choice([0, 1, 1, 1, 1, 2, 2, 3, 7], n).astype(float)}
    if counts["weights"].max() == 1:  # which would rightly be questioned as event flags
        counts["weights"] *= 2
    counts["weights"] *= design.count_factor
    sampling = {"sampling_weights": rng.uniform(0.5, 3, n) * rng.choice([1, 1000])}
    fractional = {"weights": rng.uniform(0.3, 2.5, n)}
    kinds = {"none": {}, "counts": counts, "fractional": fractional, "sampling": sampling, "both": counts | sampling}
    return kinds[design.weights]


def _with_outliers(design, values, parameters, rng):
    """The values with some moved 25 to 40 logistic units from their median, and which those are.

    Censoring would hide a late outlier, so under censoring all are early.
    """
    is_outlier = rng.permutation(design.size) < round(design.outliers * design.size)
    side = rng.choice([-1, 1]) if design.censoring == "none" else -1
    residuals = side * rng.uniform(25, 40, design.size)
    far = parameters["loc"] + parameters["scale"] * np.exp(residuals / parameters["c"])
    return np.where(is_outlier, far, values), is_outlier


def _in_episodes(whole, rng):
    """The table with most units split at a time that they are known to have outlived, and its rows shuffled.

    The first row of such a unit is censored at that time, and the second enters at it.
    """
    table = whole.table.assign(subject=[f"unit {i}" for i in range(len(whole.table))])
    table["entry"] = whole.column("entry", -np.inf)
    if "event" not in table and "upper" not in table:
        table["event"] = True
    start = np.maximum(table["entry"], whole.truth["loc"])
    low = whole.bounds[0]
    is_split = (low > start) & (rng.random(len(table)) < 0.7)
    cut = (start + rng.uniform(0.1, 0.9, len(table)) * (low - start))[is_split]
    censored = {"event": False} if "event" in table else {"upper": np.inf}
    first = table[is_split].assign(t=cut, **censored)
    second = table[is_split].assign(entry=cut)
    return pd.concat([table[~is_split], first, second]).sample(frac=1, random_state=rng)


def analysis(seed, **features):
    """The analysis of a seed. Keywords set fields of its `Design`."""
    design = _design(seed, features)
    truth = _other_truth(design, _truth(design, _stream(seed, "truth")), _stream(seed, "other truth"))
    table = _units(design, _stream(seed, "units"))
    parameters = row_parameters(truth, table)

    def time_at(p):
        return _quantile(p, parameters)

    start, end = _window(design, _stream(seed, "window"))
    values = time_at(start + (end - start) * _ranks(design, table["cluster"].to_numpy(), _stream(seed, "values")))
    if design.outliers:
        values, table["is_outlier"] = _with_outliers(design, values, parameters, _stream(seed, "outliers"))
    cure = parameters.get("cure", 0.0) * (end == 1)  # a right-truncated unit has failed
    values[_stream(seed, "cured").random(design.size) < cure / (cure + (1 - cure) * (1 - start))] = np.inf
    with np.errstate(divide="ignore"):
        entry = np.where(start > 0, time_at(start), -np.inf)
        rtrunc = np.where(end < 1, time_at(end), np.inf)
    low, high = _censored(design.censoring, values, time_at, _stream(seed, "bounds"))
    low = np.where(high == np.inf, np.maximum(low, entry), low)  # a survivor was seen at least when it entered
    if design.on_edge:
        entry, rtrunc = _onto_edges(low, high, entry, rtrunc, _stream(seed, "edges"))

    columns = _response(design, low, high, _stream(seed, "response")) | _weights(design, _stream(seed, "counts"))
    if design.truncation in ("entry", "both"):
        columns["entry"] = entry
    if design.truncation in ("rtrunc", "both"):
        columns["rtrunc"] = rtrunc
    drawn = Analysis(seed, replace(design, unit=1.0), table.assign(**columns), truth)
    if design.episodes:
        drawn = drawn.with_table(_in_episodes(drawn, _stream(seed, "episodes")))
    return drawn.in_units(design.unit)


def other_analysis(seed, **features):
    """An analysis with a cure fraction, or a regression of expllogis or glo. The seeds take the kinds in turn."""
    rng = _stream(seed, "other")
    followed = {"censoring": str(rng.choice(["right", "right", "type1", "rounded", "visits", "current status"]))}
    kinds = [
        {"model": "regression", "family": "glo", "fixed": ()},
        {"model": "regression", "family": "expllogis"},
        {"model": "llogis", "cure": True, "fixed": [("loc",), ("loc",), ("c", "loc")][rng.integers(3)], **followed},
        {"model": "regression", "cure": [True, "arm"][rng.integers(2)], **followed},
    ]
    return analysis(seed, **kinds[seed % len(kinds)] | {"size": int(rng.choice([30, 80, 250]))} | features)


def _contaminated(method, rng):
    """The features of an analysis with outliers, of a kind that this robust estimator takes."""
    features = {"model": "llogis", "censoring": "none", "weights": str(rng.choice(["none", "none", "counts"]))}
    if method in ("rm", "rmle"):
        features["censoring"] = str(rng.choice(["none", "right", "type1", "type2"]))
    if method == "rmle":
        features["model"] = str(rng.choice(["llogis", "regression"]))
    regular = {"fixed": ("loc",), "truncation": "none", "on_edge": False, "clusters": False, "shape": None}
    return (
        features | regular | {"method": method, "outliers": rng.uniform(0.04, 0.12), "size": int(rng.choice([40, 80]))}
    )


def hard_analysis(seed, **features):
    """An analysis with outliers, counts up to 1e9, split episodes or up to 50 parameters, by turns."""
    rng = _stream(seed, "hard")
    extra = [44, 8, 20, 3][seed // 4 % 4]
    kinds = [
        _contaminated(ROBUST[seed // 4 % len(ROBUST)], rng),
        {"weights": "counts", "clusters": False, "count_factor": 143 * 10 ** int(rng.integers(1, 7)), "size": 80},
        {"model": str(rng.choice(["llogis", "regression"])), "fixed": ("loc",), "episodes": True, "size": 80},
        {"model": "regression", "extra": extra, "size": 15 * (extra + 5)},
    ]
    return analysis(seed, **kinds[seed % len(kinds)] | features)
