"""What a user writes. It must pass basedpyright's standard mode, with each result known by its own type."""

import numpy as np
import pandas as pd
from typing_extensions import assert_type

from llfit import ExpLogLogistic, GeneralizedLogistic, LogLogistic, LogLogisticAFT, datasets, expllogis, glo, llogis

floods = datasets.scotland_flood()
c, loc, scale = llogis.fit(floods, floc=0)
print(llogis.sf(200, c, loc, scale), llogis.ppf([0.1, 0.9], c, scale=scale), llogis.hazard(200, c, loc, scale))
print(expllogis.cdf(1.0, 2, 3), glo.fit(floods, method="lmom"), llogis.gini(c))

res = LogLogistic(floods).fit(method="cmle")
print(res, res.params, res.bse, res.aic + res.llf, res.conf_int(method="auto"), res.summary().as_text())
assert_type(res.quantile([0.1, 0.5], 0.1, "auto"), pd.DataFrame)
assert_type(res.sf(np.array([10, 20]), given=150, remaining=True), pd.DataFrame)
assert_type(res.derive(lambda dist: dist.gini(), bounds=(0, 1)), pd.DataFrame)
assert_type(res.gof("ks", n_resamples=19, rng=0).pvalue, float)
print(res.get_distribution().hazard(200), res.get_distribution(family="weibull").sf(200), res.prediction_interval())
assert_type(ExpLogLogistic(floods, fd=2).fit().mean(), pd.DataFrame)
assert_type(GeneralizedLogistic(floods).fit().return_level(100), pd.DataFrame)

patients = datasets.heart_failure()
aft = LogLogisticAFT.from_formula("time ~ age + anaemia", patients, event="died").fit()
new = pd.DataFrame({"age": [60, 70], "anaemia": [0, 1], "time": [10, 40]})
assert_type(aft.quantile(0.1, new, 0.1), pd.DataFrame)
assert_type(aft.cdf(90, new, given="time", remaining=True), pd.DataFrame)
assert_type(aft.rmst("time", new), pd.DataFrame)
assert_type(aft.standardize("rmst", 250, at={"anaemia": [0, 1]}, contrast="difference"), pd.DataFrame)
assert_type(aft.forecast(90, method="log"), pd.DataFrame)
assert_type(aft.time_ratios(), pd.DataFrame)
assert_type(aft.odds_ratios(), pd.DataFrame)
assert_type(aft.anova(), pd.DataFrame)
assert_type(aft.concordance, float)
print(aft.get_distribution(new).sf(90), aft.predict(new), aft.residuals("deviance"))
aft.plot("sf", exog=new).set_title("Survival")

assert_type(LogLogistic.from_formula("time ~ age", patients, event="died"), LogLogisticAFT)
assert_type(ExpLogLogistic.from_formula("time ~ age", patients, fd=2).fit().time_ratios(), pd.DataFrame)
assert_type(GeneralizedLogistic.from_formula("time ~ age", patients, fk=0).fit().return_level(10, new), pd.DataFrame)
