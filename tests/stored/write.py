"""Store what users pickle, with the numbers that the installed release gives: python -m tests.stored.write

Run it once for each release. It never overwrites a file.
"""

import copy
import gzip
import pickle
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import llfit
from llfit import ExpLogLogistic, LogLogistic, LogLogisticAFT, datasets, expllogis, llogis

from ..samples import METHODS, P30, sample
from .extensions import Ridge, Squared, quartiles

NEW_ROWS = {"age": [50.0, 65.0], "arm": ["a", "c"], "dose (mg)": [1.0, 2.0], "o": [0.0, 0.1]}


def trial():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"age": rng.uniform(40, 75, 45), "arm": list("abc") * 15, "dose (mg)": rng.uniform(0, 3, 45)})
    life = sample(45) * np.exp(0.02 * (60 - frame["age"]) + 0.3 * (frame["arm"] == "b"))
    frame = frame.assign(t=np.minimum(life, 16), e=life < 16, w=np.arange(45) % 4, start=life.clip(upper=16) / 4)
    frame = frame.assign(low=np.floor(frame["t"]), high=np.where(frame["e"], np.floor(frame["t"]) + 1, np.inf))
    return frame.set_axis([f"p{i}" for i in range(45)])


def with_cured(frame):
    """A third more units, which are still running long after the last failure."""
    return pd.concat([frame, frame.iloc[::2][:15].assign(t=60.0, e=False)], ignore_index=True)


def one_sample_results():
    x = sample(30, c=5)
    frame = trial()
    cured = with_cured(frame)
    results = {method: LogLogistic(x).fit(method=method, rng=1) for method in METHODS}
    results["published"] = LogLogistic(x).fit(method="cmle", published=True)
    results["options"] = LogLogistic(x).fit(method="gm", orders=(0.75, 0.35), n_resamples=300)
    results["labelled"] = LogLogistic(pd.Series(x, name="hours"), fc=4).fit(cov_type="HC1")
    results["right"] = LogLogistic(frame["t"], event=frame["e"]).fit(cov_type="sandwich")
    results["left"] = LogLogistic(np.where(x < 8, -np.inf, x), upper=np.maximum(x, 8)).fit()
    results["interval"] = LogLogistic(frame["low"], frame["w"], upper=frame["high"]).fit(method="mps")
    results["truncated"] = LogLogistic(frame["t"], entry=frame["start"], event=frame["e"]).fit()
    results["CensoredData"] = LogLogistic(stats.CensoredData(x, left=[6], right=[12], interval=[[9, 11]])).fit()
    results["dropped"] = LogLogistic(np.append(x, np.nan), missing="drop", floc=1).fit()
    results["free loc"] = LogLogistic(stats.fisk.ppf(P30, 4, 5), floc=None).fit()
    results["free loc, lmom"] = LogLogistic(x, floc=None).fit(method="lmom", n_resamples=200)
    results["no interior"] = LogLogistic(datasets.insulating_fluid(), floc=None).fit()
    results["logistic limit"] = LogLogistic(-x, floc=None).fit()
    results["exponentiated"] = ExpLogLogistic(datasets.repair_times(), fscale=1).fit(method="cmle")
    results["exponentiated, free"] = ExpLogLogistic(stats.burr.ppf(P30, 4, 0.7)).fit()
    results["power-law limit"] = ExpLogLogistic([0.62, 2.7, 6.2, 8.8, 9.3, 12, 14, 44, 140, 140]).fit()
    results["used"] = LogLogistic(x).fit(method="rm")
    results["used"].summary(method="pivot", n_resamples=99, rng=0)
    results["used"].bootstrap(20, rng=0)
    results["used"].dist.mean()
    results["glo"] = llfit.GeneralizedLogistic(-x).fit()
    results["glo, lmom"] = llfit.GeneralizedLogistic(x).fit(method="lmom", n_resamples=200)
    results["right-truncated"] = LogLogistic(x, rtrunc=x + 15).fit()
    results["censored cmle"] = LogLogistic(frame["t"], event=frame["e"], censoring="type1").fit(method="cmle")
    results["cure"] = LogLogistic(cured["t"], event=cured["e"], cure=True).fit()
    results["glo"].median(method="auto")  # which leaves the posterior in its cache
    return results


def regressions():
    frame = trial()
    gappy = frame.assign(age=frame["age"].mask(np.arange(45) == 3), arm=frame["arm"].astype("category"))
    exog = np.column_stack([np.ones(45), frame["age"]])
    centre = 55  # noqa: F841  (a formula reads it)
    formula = LogLogisticAFT.from_formula
    models = {
        "arrays": LogLogisticAFT(frame["t"].to_numpy(), exog, event=frame["e"].to_numpy()),
        "frame": LogLogisticAFT(frame["t"], frame[["age", "dose (mg)"]], event=frame["e"], fc=3),
        "formula": formula("t ~ age + C(arm)", gappy, event="e"),
        "transforms": formula("t ~ bs(age, df=3) + np.log1p(Q('dose (mg)'))", frame, event="e", entry="start"),
        "intervals": formula("low ~ I(age - centre) * arm", frame, upper="high", weights="w"),
        "cure regression": formula("t ~ age", with_cured(frame), event="e", cure="age"),
        "exponentiated regression": ExpLogLogistic.from_formula("t ~ age", frame, event="e", fd=2),
        "glo regression": llfit.GeneralizedLogistic.from_formula("t ~ age", frame, event="e", scale="age"),
    }
    results = {name: model.fit(cov_type="HC0" if name == "formula" else "nonrobust") for name, model in models.items()}
    strata = formula("t ~ age", frame.assign(o=frame["dose (mg)"] / 9), event="e", shape="0 + arm", offset="o")
    results["strata"] = strata.fit(cov_type="cluster", cov_kwds={"groups": np.arange(45) // 3})
    return results


def numbers_of(result):
    """What a result says, as plain values."""
    new = ()
    if result.model.exog is not None:
        new = ([[1, 50], [1, 65]] if result.model.exog_names[0] == "const" else pd.DataFrame(NEW_ROWS),)
    return {
        "params": np.asarray(result.params),
        "bse": np.asarray(result.bse),
        "conf_int": np.asarray(result.conf_int()),
        "criteria": np.array([result.llf, result.aic, result.bic, result.nobs]),
        "quantile": result.quantile([0.1, 0.9], *new).to_numpy(),
        "sf": result.sf(9, *new).to_numpy(),
        "pb": np.asarray(result.conf_int(method="pb", n_resamples=39, rng=0)),
        "text": [result.method, result.cov_type, *result.model.exog_names, type(result.params).__name__],
    }


def episodes():
    """The trial as start-stop rows, cut at time 8, where some patients change their dose."""
    frame = trial().reset_index(names="id")
    early = frame.assign(start=0.0, t=frame["t"].clip(upper=8), e=frame["e"] & (frame["t"] <= 8), dose=0)
    late = frame[frame["t"] > 8].assign(start=8.0, dose=lambda rows: rows.index % 2)
    return pd.concat([early, late], ignore_index=True)


def feature_results():
    """A result for each thing that a pickle has held since release 1.0.0."""
    x = sample(30, c=5)
    frame, rows = trial(), episodes()
    contaminated = frame.assign(t=frame["t"].mask(np.arange(45) % 20 == 1, 1e-4))
    formula = LogLogisticAFT.from_formula
    by_subject = formula("t ~ age + dose", rows, event="e", entry="start", subject="id")
    censored = LogLogistic(frame["t"], event=frame["e"])
    clusters = {"cov_type": "cluster", "cov_kwds": {"groups": np.arange(45) // 3}}
    return {
        "subjects": by_subject.fit(cov_type="cluster", use_t=True),
        "interval": censored.fit(interval="auto"),
        "resampled interval": LogLogistic(x).fit(interval="cpb", rng=3),
        "rank regression": censored.fit(method="ls", plotting_position=0.3, regress="x", n_resamples=99),
        "rmle": LogLogistic(np.append(x, [900, 1000])).fit(method="rmle", fdr=0.02),
        "rmle regression": formula("t ~ age", contaminated, event="e", weights="w").fit(method="rmle", **clusters),
        "function": LogLogistic(x).fit(method=quartiles, n_resamples=99),
        "subclass": Ridge.from_formula("t ~ age", frame, event="e", strength=5000).fit(),
        "dropped columns": formula("t ~ age + C(arm)", frame, event="e", drop_cols=["C(arm)[T.b]"]).fit(),
        "computed response": formula("I(t / 7) ~ center(age)", frame, event="e", entry=0.01).fit(),
    }


def answers_of(name, result):
    """What one of the `feature_results` says, by default and of its own feature."""
    new = (pd.DataFrame(NEW_ROWS).assign(dose=1),) if isinstance(result.model, LogLogisticAFT) else ()
    answers = {"table": result.parameter_table(), "sf": result.sf(9, *new), "criteria": [result.llf, result.nobs]}
    if name in ("dropped columns", "computed response"):
        answers["evaluate"] = result.evaluate(trial()[::2])
    if result.model.endog is not None:
        if name == "subjects":
            answers["forecast"] = result.forecast(5, method="log")
        if name.startswith("rmle"):
            answers["outliers"] = result.outliers()
        if name == "subclass":
            answers["refitted"] = result.model.fit().params
    return {question: np.asarray(answer, dtype=float) for question, answer in answers.items()}


def stored_features():
    """Each of the `feature_results`, whole and without its data: its name, its pickle, and its answers."""
    features = []
    for name, result in feature_results().items():
        features.append((name, pickle.dumps(result), answers_of(name, result)))
        without_data = copy.deepcopy(result)
        without_data.remove_data()
        features.append((name, pickle.dumps(without_data), answers_of(name, without_data)))
    return features


def stored_distributions():
    """Frozen distributions that a pickle has held since release 1.0.0, each with its cdf at 9."""
    result = llfit.GeneralizedLogistic(sample(30, c=5)).fit()
    frozen = {
        "using a function": llogis.using(quartiles)(3, scale=10),
        "subclass": Squared(a=0.0, name="squared")(3, scale=10),
        "rival": result.get_distribution(family="gno"),
    }
    return {name: (dist, dist.cdf(9)) for name, dist in frozen.items()}


def stored_objects():
    results = {**one_sample_results(), **regressions()}
    return {
        "results": {name: pickle.dumps(result) for name, result in results.items()},
        "numbers": {name: numbers_of(result) for name, result in results.items()},
        "models": {name: results[name].model for name in ("right", "free loc", "exponentiated", "arrays", "formula")},
        "test": results["mle"].gof("ks", 99, rng=0),
        "summary": results["formula"].summary(),
        "using": llogis.using("pe", quantiles=(0.2, 0.8), floc=-1, nan_policy="omit"),
        "using, frozen": expllogis.using("mps", floc=0)(3, 2, scale=10),
        "distributions": (llogis, expllogis),
        "method": llogis.fit,
        "glo": llfit.glo.using("lmom")(0.2, 10, 2),
        "features": stored_features(),
        "frozen": stored_distributions(),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", llfit.FitWarning)
    content = gzip.compress(pickle.dumps(stored_objects(), protocol=4), mtime=0)
    with (Path(__file__).parent / f"{llfit.__version__}.pickle.gz").open("xb") as file:
        file.write(content)
